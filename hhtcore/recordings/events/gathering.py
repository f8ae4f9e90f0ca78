"""A recording's events, from its annotations, its trigger channels and the table beside it."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

import numpy as np

from hhtcore.core.errors import InputError
from hhtcore.core.messages import counted, listed
from hhtcore.recordings.channels.channel import Channel, find_channels
from hhtcore.recordings.events.event import GAP_MARKER_PATTERNS, Event, Marker, named_event
from hhtcore.recordings.events.onset_units import unit_warning
from hhtcore.recordings.events.selection import matching_events, prefer_stimuli
from hhtcore.recordings.events.settings import EventSettings
from hhtcore.recordings.events.tables import read_events_table, read_hypnogram
from hhtcore.recordings.events.trigger_codes import biosemi_codes, pause_markers
from hhtcore.recordings.events.triggers import trigger_events
from hhtcore.recordings.formats.stored import Stored
from hhtcore.recordings.formats.suffixes import format_of

_COMBINED_TRIGGER_CHANNELS = ("STI101", "STI 014")
"""Such a channel is the sum of the file's single trigger lines, and is used in their place."""
_SAME_TIME_SAMPLES = 1.5
"""Events that are at most one sample apart count as simultaneous."""
_FEWEST_COUNTER_CODES = 10


def _same_time_tolerance(stored: Stored) -> float:
    return _SAME_TIME_SAMPLES / stored.raw.info["sfreq"]


def _tags(stored: Stored, name: str) -> list[str]:
    """Return the parts of a name such as ``auditory/left``. As in MNE, each part selects it."""
    if not stored.states_types:  # in other formats, a slash follows the marker's type
        return []
    return [tag for tag in name.split("/") if tag]


def _events_of_stored_epochs(stored: Stored) -> list[Event]:
    """Return one event for each epoch of a file that holds epochs, in the file's order."""
    epochs = stored.epochs
    assert epochs is not None
    rows = zip(epochs.onsets.tolist(), epochs.names, epochs.codes or epochs.names, strict=True)
    events = [named_event(time, 0.0, name, code, *_tags(stored, name)) for time, name, code in rows]
    for i, cells in enumerate(epochs.cells):
        events[i] = events[i]._replace(cells=cells)
    return events


def _annotated_events(stored: Stored) -> list[Event]:
    annotations = stored.annotations
    if annotations is None:
        return []
    onsets = (annotations.onset - stored.raw.first_time).tolist()
    durations = np.nan_to_num(annotations.duration).tolist()
    texts = [str(text) for text in annotations.description]
    has_brainvision_stimuli = any(text.startswith("Stimulus/") for text in texts)
    events = []
    for onset, duration, text in zip(onsets, durations, texts, strict=True):
        event = named_event(onset, duration, text, *_tags(stored, text))
        # Beside BrainVision's stimuli, markers of any other type come from a scanner or an analyst.
        if has_brainvision_stimuli and "/" in text and not text.startswith("Stimulus/"):
            event = event._replace(is_stimulus=False)
        events.append(event)
    return sorted(events)


def _merge_simultaneous(
    events: list[Event], additions: list[Event], tolerance: float
) -> tuple[list[Event], list[Event]]:
    """Turn each addition that coincides with a stimulus of `events` into aliases of that stimulus.

    Return `events` with the new aliases, and the additions that coincide with no stimulus.
    """
    merged, unmatched = list(events), []
    stimuli = [i for i, event in enumerate(events) if event.is_stimulus]
    onsets = np.array([events[i].onset for i in stimuli])
    for addition in additions:
        place = int(np.searchsorted(onsets, addition.onset - tolerance))
        if place == len(onsets) or onsets[place] > addition.onset + tolerance:
            unmatched.append(addition)
            continue
        stimulus = merged[stimuli[place]]
        names = dict.fromkeys([*stimulus.aliases, *addition.names])
        aliases = tuple(name for name in names if name != stimulus.name)
        merged[stimuli[place]] = stimulus._replace(aliases=aliases)
    return merged, unmatched


def _count_codes(events: list[Event]) -> int:
    return len({event.name for event in events})


def _has_uninformative_codes(events: list[Event]) -> bool:
    """Whether a channel has one code, like a photodiode, or repeats no code, like a counter."""
    n_codes = _count_codes(events)
    is_counter = n_codes == len(events) and n_codes >= _FEWEST_COUNTER_CODES
    return n_codes == 1 or is_counter


def _named_by_channel(events: list[Event], channel: str, *, keeps_bare_codes: bool) -> list[Event]:
    """Name the events of one among several trigger channels, such as ``Target/2``.

    A channel with a single code is a plain line, and its events are named after the channel.
    """
    is_plain_line = _count_codes(events) == 1
    renamed = []
    for event in events:
        names = []
        if is_plain_line:
            names.append(channel)
        if keeps_bare_codes:
            names += event.names
        names += [f"{channel}/{name}" for name in event.names]
        renamed.append(event._replace(name=names[0], aliases=tuple(names[1:])))
    return renamed


def _combine_channels(by_channel: Mapping[str, list[Event]], tolerance: float) -> list[Event]:
    """Combine the trigger channels' events. A bare code means the first informative channel."""
    if len(by_channel) == 1:
        (events,) = by_channel.values()
        return sorted(events)
    events = []
    ranked = sorted(by_channel, key=lambda channel: _has_uninformative_codes(by_channel[channel]))
    for channel in ranked:
        is_first = channel == ranked[0]
        additions = _named_by_channel(by_channel[channel], channel, keeps_bare_codes=is_first)
        merged, unmatched = _merge_simultaneous(events, additions, tolerance)
        events = sorted(merged + unmatched)
    return events


def _trigger_channels(
    path: Path, channels: Sequence[Channel], settings: EventSettings
) -> list[int]:
    names = [channel.name for channel in channels]
    if settings.channel:
        return find_channels(settings.channel, names, f"{path}: events.channel")
    picks = [i for i, channel in enumerate(channels) if channel.kind == "trigger"]
    for i in picks:
        if names[i] in _COMBINED_TRIGGER_CHANNELS:
            return [i]
    return picks


def _triggered_events(
    stored: Stored, channels: Sequence[Channel], settings: EventSettings, notes: list[str]
) -> list[Event]:
    by_channel = {}
    for i in _trigger_channels(stored.path, channels, settings):
        channel = channels[i]
        (trace,) = stored.values([i], notes)
        if format_of(stored.path) == ".bdf" and channel.name.lower() == "status":
            trace = biosemi_codes(trace)
        events = trigger_events(trace, channel.sfreq, channel.name, settings, notes)
        if events:
            by_channel[channel.name] = events
    if len(by_channel) > 1 and not settings.channel:
        example = list(by_channel)[1]
        notes.append(
            f"Events come from {listed(by_channel, limit=8)}, and are told apart as "
            f"{example}/<code>. The key events.channel chooses among the channels."
        )
    return _combine_channels(by_channel, _same_time_tolerance(stored))


def _combine_annotations_and_triggers(
    annotated: list[Event],
    triggered: list[Event],
    tolerance: float,
    settings: EventSettings,
    notes: list[str],
) -> list[Event]:
    """Keep both. The stimuli are the triggers if the config names a channel or they are more."""
    n_annotated = sum(event.is_stimulus for event in annotated)
    if settings.channel or len(triggered) > n_annotated:
        primary, secondary, primary_name = triggered, annotated, "triggers"
    else:
        primary, secondary, primary_name = annotated, triggered, "annotations"
    secondary_stimuli = [event for event in secondary if event.is_stimulus]
    merged, unmatched = _merge_simultaneous(primary, secondary_stimuli, tolerance)
    if unmatched and not settings.channel:
        notes.append(
            f"The file has {counted(len(triggered), 'trigger')} and "
            f"{counted(n_annotated, 'annotation')}. The {primary_name} count as the stimuli; "
            "epochs.events can name either."
        )
    remarks = [event._replace(is_stimulus=False) for event in unmatched]
    remarks += [event for event in secondary if not event.is_stimulus]
    return sorted(merged + remarks)


def _renamed(events: list[Event], settings: EventSettings, notes: list[str]) -> list[Event]:
    """Apply `events.rename`. The old name stays as an alias; the new name decides `is_stimulus`."""
    renamed = list(events)
    absent = []
    for old_name, new_name in (settings.rename or {}).items():
        matches = prefer_stimuli(matching_events(events, old_name), events)
        if not matches:
            absent.append(old_name)
        for i in matches:
            event = events[i]
            new_event = named_event(event.onset, event.duration, new_name, *event.names)
            renamed[i] = new_event._replace(cells=event.cells)
    if absent:
        notes.append(f"These events of events.rename do not occur: {', '.join(absent)}.")
    return renamed


def _marks_gap(event: Event) -> bool:
    names = [event.name] if event.is_stimulus else event.names
    patterns = GAP_MARKER_PATTERNS.values()
    return any(pattern.fullmatch(name) for name in names for pattern in patterns)


def shifted_events(
    stored: Stored,
    events: list[Event],
    shift: float,
    notes: list[str],
    trials: Collection[Event] = (),
) -> list[Event]:
    """Apply `events.shift`. The marks of gaps describe the signal itself, so they stay.

    The `trials` are moved whatever their names are.
    """
    if not shift:
        return events
    if stored.epochs:
        raise InputError(
            f"{stored.path}: the file holds epochs, and events.shift needs a continuous "
            "recording. Move time zero in the file itself, as MNE's Epochs.shift_time does."
        )
    staying, moved = [], []
    for event in events:
        if _marks_gap(event) and event not in trials:
            staying.append(event)
        else:
            moved.append(event._replace(onset=event.onset + shift))
    note = f"events.shift moved {counted(len(moved), 'event')} by {shift:g} s."
    if staying:
        names = listed(dict.fromkeys(event.name for event in staying), limit=4)
        note += f" These mark gaps, and were not moved: {names}."
    notes.append(note)
    return sorted(moved + staying)


def _events_from_table(
    stored: Stored, table: Path | None, settings: EventSettings, notes: list[str]
) -> list[Event]:
    """Return the events of a text table, which replace the events in the file."""
    if table is None or format_of(table) == ".edf":
        if settings.column:
            raise InputError(f"{stored.path}: events.column is set, but it has no table of events.")
        return []
    if settings.channel:
        return []
    raw = stored.raw
    events = read_events_table(table, settings.column, raw.info["sfreq"], notes, raw.first_samp)
    if not events:
        notes.append("The events table has no events, so the file's own markers were used.")
    elif warning := unit_warning(events, stored.duration, raw.info["sfreq"]):
        notes.append(warning)
    return events


def _gap_markers(stored: Stored, events: list[Event], notes: list[str]) -> list[Marker]:
    """Return the markers that may declare a gap: each name of each event, and BioSemi's pauses."""
    markers: set[Marker] = set()
    for event in events:
        markers.update((event.onset, event.duration, name) for name in event.names)
    if format_of(stored.path) == ".bdf" and "Status" in stored.raw.ch_names:
        index = stored.raw.ch_names.index("Status")
        (status,) = stored.values([index], notes)
        markers.update(pause_markers(status, stored.rates[index]))
    return sorted(markers)


def gather_events(
    stored: Stored,
    channels: Sequence[Channel],
    table: Path | None,
    settings: EventSettings,
    notes: list[str],
) -> tuple[list[Event] | None, list[Marker]]:
    """Return the recording's events, and the markers that may declare gaps.

    The events are None if they are kept in a file that is missing.
    """
    if stored.epochs:
        events = _renamed(_events_of_stored_epochs(stored), settings, notes)
        return shifted_events(stored, events, settings.shift, notes), []

    annotated = _annotated_events(stored)
    if table and format_of(table) == ".edf":
        annotated = sorted({*annotated, *read_hypnogram(table, stored.path, notes)})
    events = _events_from_table(stored, table, settings, notes)
    if not events:
        triggered = _triggered_events(stored, channels, settings, notes)
        tolerance = _same_time_tolerance(stored)
        events = _combine_annotations_and_triggers(annotated, triggered, tolerance, settings, notes)
    events = _renamed(events, settings, notes)

    markers = _gap_markers(stored, annotated + events, notes)
    if stored.annotations is None and not events:
        notes.append("The marker file (.vmrk) is missing or unusable, so there are no events.")
        return None, markers
    n_late = sum(event.onset > stored.duration for event in events)
    if n_late:
        notes.append(f"{n_late} markers lie past the end of the recording.")
    return shifted_events(stored, events, settings.shift, notes), markers
