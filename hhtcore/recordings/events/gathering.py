"""A recording's events, from its annotations, its trigger channels and the table beside it."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from hhtcore.core.errors import InputError
from hhtcore.core.messages import counted, listed
from hhtcore.recordings.channels.channel import Channel, find_channels
from hhtcore.recordings.events.event import Event, Marker, named_event
from hhtcore.recordings.events.selection import matching, stimuli_among
from hhtcore.recordings.events.tables import read_events_table, read_hypnogram
from hhtcore.recordings.events.triggers import (
    is_trigger_like,
    pause_markers,
    trigger_events,
)
from hhtcore.recordings.formats.stored import Stored
from hhtcore.recordings.formats.suffixes import format_of
from hhtcore.recordings.preprocessing.settings import EventSettings

_COMBINED = ("STI101", "STI 014")
"""Where one of these exists, it is the sum of the single lines."""


def _tolerance(stored: Stored) -> float:
    """Events within a sample of each other are at the same time."""
    return 1.5 / stored.raw.info["sfreq"]


def _tags(stored: Stored, name: str) -> list[str]:
    """As in MNE, ``auditory/left`` is selected by either word."""
    return [tag for tag in name.split("/") if tag] if stored.states_types else []


def _annotated(stored: Stored) -> list[Event]:
    if epochs := stored.epochs:
        codes = epochs.codes or epochs.names
        rows = zip(epochs.onsets.tolist(), epochs.names, codes, strict=True)
        return [named_event(at, 0.0, name, code, *_tags(stored, name)) for at, name, code in rows]
    marks = stored.annotations
    if marks is None:
        return []
    onsets = (marks.onset - stored.raw.first_time).tolist()
    durations = np.nan_to_num(marks.duration).tolist()
    texts = list(map(str, marks.description))
    # Beside BrainVision's stimuli, markers of any other type are the scanner's or an analyst's.
    has_stimuli = any(text.startswith("Stimulus/") for text in texts)
    events = []
    for onset, duration, text in zip(onsets, durations, texts, strict=True):
        event = named_event(onset, duration, text, *_tags(stored, text))
        is_remark = has_stimuli and "/" in text and not text.startswith("Stimulus/")
        events.append(event._replace(is_stimulus=False) if is_remark else event)
    return sorted(events)


def _merged(
    first: list[Event], second: list[Event], tolerance: float
) -> tuple[list[Event], list[Event]]:
    """An event of `second` at a stimulus of `first` is another name of it. The rest come apart."""
    merged, apart = list(first), []
    stimuli = [i for i, event in enumerate(first) if event.is_stimulus]
    onsets = np.array([first[i].onset for i in stimuli])
    for event in second:
        place = int(np.searchsorted(onsets, event.onset - tolerance))
        if place == len(onsets) or onsets[place] > event.onset + tolerance:
            apart.append(event)
            continue
        twin = merged[stimuli[place]]
        names = dict.fromkeys([*twin.aliases, event.name, *event.aliases])
        merged[stimuli[place]] = twin._replace(aliases=tuple(n for n in names if n != twin.name))
    return merged, apart


def _says_little(events: list[Event]) -> bool:
    """As a photodiode does, with one code, or a counter, with a new one each time."""
    return len({event.name for event in events}) in (1, max(len(events), 10))


def _told_apart(by_channel: Mapping[str, list[Event]], tolerance: float) -> list[Event]:
    """A bare code is of the first channel that has several. A mere line goes by its own name."""
    events: list[Event] = []
    ranked = sorted(by_channel.items(), key=lambda item: _says_little(item[1]))
    for number, (channel, own) in enumerate(ranked):
        is_line = len(by_channel) > 1 and len({event.name for event in own}) == 1
        renamed = []
        for event in own:
            names = [channel] * is_line + [event.name, *event.aliases] * (number == 0)
            names += [f"{channel}/{event.name}"] * (len(by_channel) > 1)
            renamed.append(event._replace(name=names[0], aliases=tuple(names[1:])))
        merged, apart = _merged(events, renamed, tolerance)
        events = sorted(merged + apart)
    return events


def _triggered(
    stored: Stored, channels: Sequence[Channel], settings: EventSettings, notes: list[str]
) -> list[Event]:
    names = [channel.name for channel in channels]
    picks = [i for i, channel in enumerate(channels) if channel.kind == "trigger"]
    picks = [i for i in picks if names[i] in _COMBINED][:1] or picks
    if settings.channel:
        picks = find_channels(settings.channel, names, f"{stored.path}: events.channel")
    by_channel = {}
    for i in picks:
        (trace,) = stored.values([i], notes)
        if not (settings.channel or is_trigger_like(trace)):
            continue  # a sensor with a misleading name
        if format_of(stored.path) == ".bdf" and names[i].lower() == "status":
            trace = np.rint(trace) % 2**16  # BioSemi keeps the amplifier's state in the higher bits
        if own := trigger_events(trace, channels[i].sfreq, names[i], settings, notes):
            by_channel[names[i]] = own
    if len(by_channel) > 1 and not settings.channel:
        notes.append(
            f"Events come from {listed(by_channel, 8)}, and are told apart as "
            f"{list(by_channel)[1]}/<code>. The key events.channel chooses among the channels."
        )
    return _told_apart(by_channel, _tolerance(stored))


def _joined(
    annotated: list[Event],
    triggered: list[Event],
    tolerance: float,
    is_asked: bool,
    notes: list[str],
) -> list[Event]:
    """Both can be selected. The more numerous are the stimuli, and the others are remarks."""
    n_annotated = sum(event.is_stimulus for event in annotated)
    are_triggers = is_asked or len(triggered) > n_annotated
    stimuli, others = (triggered, annotated) if are_triggers else (annotated, triggered)
    merged, apart = _merged(stimuli, [event for event in others if event.is_stimulus], tolerance)
    if apart and not is_asked:
        notes.append(
            f"The file has {counted(len(triggered), 'trigger')} and "
            f"{counted(n_annotated, 'annotation')}. The "
            f"{'triggers' if are_triggers else 'annotations'} count as the stimuli; epochs.events "
            "can name either."
        )
    remarks = [event._replace(is_stimulus=False) for event in apart]
    return sorted(merged + remarks + [event for event in others if not event.is_stimulus])


def _renamed(events: list[Event], new_names: Mapping[str, str], notes: list[str]) -> list[Event]:
    """The old name still selects an event. The new one decides whether it is a stimulus."""
    result = list(events)
    found = {old: stimuli_among(matching(events, old), events) for old in new_names}
    if absent := [old for old in new_names if not found[old]]:
        notes.append(f"These events of events.rename do not occur: {', '.join(absent)}.")
    for old, new in new_names.items():
        for i in found[old]:
            event = events[i]
            result[i] = named_event(event.onset, event.duration, new, event.name, *event.aliases)
    return result


def _from_table(
    stored: Stored, table: Path | None, settings: EventSettings, notes: list[str]
) -> list[Event]:
    """The events that replace the file's own."""
    is_text = table is not None and format_of(table) != ".edf"
    if settings.column and not is_text:
        raise InputError(f"{stored.path}: events.column is set, but it has no table of events.")
    if table is None or not is_text or settings.channel or stored.epochs:
        return []
    events = read_events_table(table, settings.column, stored.raw.info["sfreq"], notes)
    if not events:
        notes.append("The events table has no events, so the file's own markers were used.")
    return events


def gather_events(
    stored: Stored,
    channels: Sequence[Channel],
    table: Path | None,
    settings: EventSettings,
    notes: list[str],
) -> tuple[list[Event] | None, list[Marker]]:
    """Return the events, or None if their file is missing, and the marks that may declare gaps."""
    annotated = _annotated(stored)
    if stored.epochs:
        _from_table(stored, table, settings, notes)
        return _renamed(annotated, settings.rename or {}, notes), []
    if table and format_of(table) == ".edf":
        annotated = sorted({*annotated, *read_hypnogram(table, stored.path, notes)})
    events = _from_table(stored, table, settings, notes)
    if not events:
        triggered = _triggered(stored, channels, settings, notes)
        events = _joined(annotated, triggered, _tolerance(stored), bool(settings.channel), notes)
    events = _renamed(events, settings.rename or {}, notes)

    marks = {
        (e.onset, e.duration, name) for e in annotated + events for name in (e.name, *e.aliases)
    }
    if format_of(stored.path) == ".bdf" and "Status" in stored.raw.ch_names:
        status = stored.raw.ch_names.index("Status")
        marks.update(pause_markers(stored.values([status], notes)[0], stored.rates[status]))
    if stored.annotations is None and not events:
        notes.append("The marker file (.vmrk) is missing or unusable, so there are no events.")
        return None, sorted(marks)
    if n_late := sum(event.onset > stored.duration for event in events):
        notes.append(f"{n_late} markers lie past the end of the recording.")
    return events, sorted(marks)
