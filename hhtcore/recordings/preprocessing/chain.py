"""From a recording's files to epochs."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from hhtcore.core.arrays import Floats
from hhtcore.core.errors import InputError
from hhtcore.core.files import sha256
from hhtcore.core.sample_spans import slices_of
from hhtcore.recordings.channels.choice import channel_uses, choose_channels
from hhtcore.recordings.channels.positions import flattened
from hhtcore.recordings.epoched import Epoched
from hhtcore.recordings.events.event import PADDING_MARKER
from hhtcore.recordings.formats.reading import OpenFile, files_at, open_file
from hhtcore.recordings.padding import LONGEST_PAD, Surroundings
from hhtcore.recordings.preprocessing.blinks import Continuous, remove_blinks
from hhtcore.recordings.preprocessing.epoching import Windows, cut, place_epochs
from hhtcore.recordings.preprocessing.filters import apply_filter, check_edges, resample_from
from hhtcore.recordings.preprocessing.precut import cut_stored_epochs
from hhtcore.recordings.preprocessing.rejection import drop_counts, rejected
from hhtcore.recordings.preprocessing.settings import Epochs, Gaps, Preprocessing
from hhtcore.recordings.preprocessing.timeline import Timeline, find_gaps, timeline_of
from hhtcore.recordings.preprocessing.traces import Traces, load_traces
from hhtcore.recordings.recording import LocalFiles, Recording
from hhtcore.recordings.simulation.session import simulate


def _continuous(
    data: Floats, traces: Traces, timeline: Timeline, settings: Preprocessing
) -> Floats:
    """The linear steps, stretch by stretch, which planted sources go through as well."""
    used = traces.referenced(data)
    continuous = np.zeros((len(used), timeline.n_times))
    for stored in slices_of(timeline.stored, 0):
        filtered = apply_filter(used[:, stored], traces.sfreq, settings.filter)
        first, values = resample_from(filtered, stored.start, traces.sfreq, timeline.sfreq)
        continuous[:, first : first + values.shape[1]] = values
    return continuous


def _note_settling(
    traces: Traces, timeline: Timeline, settings: Preprocessing, notes: list[str]
) -> None:
    durations = np.diff(timeline.stored).ravel() / traces.sfreq
    too_short = durations[durations * (settings.filter.highpass or np.inf) < 3]
    if len(durations) == len(too_short) == 1:
        notes.append(
            f"At {durations[0]:g} s the recording is too short for the high-pass to settle."
        )
    elif len(too_short):
        notes.append(
            f"{len(too_short)} of the {len(durations)} stretches between gaps are too short for "
            "the high-pass to settle."
        )


def _surroundings(
    continuous: Floats, timeline: Timeline, windows: Windows, baselines: Floats, epochs: Epochs
) -> Surroundings:
    seconds = LONGEST_PAD if epochs.pad == "all" else epochs.pad
    if seconds * timeline.sfreq > 10 * continuous.shape[1]:
        raise InputError(f"epochs.pad is {seconds:g} s, far longer than the recording.")
    return Surroundings(
        signal=continuous,
        stretches=timeline.good,
        starts=windows.starts,
        baselines=baselines,
        n_pad=round(seconds * timeline.sfreq),
        is_whole=epochs.pad == "all",
        clip=epochs.clip or np.inf,
    )


def _epoched(
    file: OpenFile, traces: Traces, data: Floats, windows: Windows, sfreq: float
) -> Epoched:
    analysed = [file.channels[i] for i in traces.picks[: len(traces.names)]]
    return Epoched(
        data=data,
        sfreq=float(sfreq),
        tmin=windows.tmin,
        channels=traces.names,
        events=windows.events,
        onsets=windows.onsets,
        positions=flattened([channel.position for channel in analysed]),
        annotations=tuple(e.marker for e in file.events or () if e.name != PADDING_MARKER),
        counts={
            "n_trimmed": traces.n_trimmed,
            "n_gaps": 0,
            "gap_seconds": 0.0,
            **drop_counts(windows.drops),
        },
        drops=tuple(sorted(windows.drops)),
    )


def _from_continuous(
    file: OpenFile,
    traces: Traces,
    planted: dict[str, Floats],
    settings: Preprocessing,
    classes: Sequence[str],
    notes: list[str],
) -> Epoched:
    epochs = settings.epochs
    gaps = find_gaps(file, traces, settings.gaps, notes)
    timeline = timeline_of(traces.span, traces.sfreq, gaps, settings, notes)
    sfreq = timeline.sfreq
    windows = place_epochs(timeline, file.events, epochs, classes, notes)
    _note_settling(traces, timeline, settings, notes)
    continuous = _continuous(traces.data, traces, timeline, settings)
    if settings.remove_blinks:
        names = traces.names + traces.helpers
        whole = Continuous(
            continuous, sfreq, timeline.resampled, names, traces.to_clean, traces.eyes
        )
        notes.append(remove_blinks(whole, settings.remove_blinks))
    continuous = continuous[: len(traces.names)]

    data, baselines = cut(continuous, windows, sfreq, epochs)
    data, windows, keep = rejected(data, windows, traces.names, epochs)
    sources = {}
    for name, source in planted.items():
        source = _continuous(source[traces.picks, traces.span], traces, timeline, settings)
        sources[name], _ = cut(source[: len(traces.names)], windows, sfreq, epochs)
    has_gaps = epochs is None and len(timeline.good) > 1
    surroundings = None
    if epochs and epochs.pad:
        surroundings = _surroundings(continuous, timeline, windows, baselines[keep], epochs)
    epoched = _epoched(file, traces, data, windows, sfreq)
    return replace(
        epoched,
        counts={**epoched.counts, "n_gaps": timeline.n_gaps, "gap_seconds": timeline.gap_seconds},
        sources=sources,
        stretches=timeline.good - windows.starts[0] if has_gaps else None,
        surroundings=surroundings,
    )


def _read(
    files: LocalFiles, settings: Preprocessing, classes: Sequence[str], planted: dict[str, Floats]
) -> Epoched:
    notes = list(files.notes)
    file = open_file(files, settings, notes)
    choice = choose_channels(file.path, file.channels, settings, notes)
    traces = load_traces(file, choice, settings, notes)
    try:
        check_edges(settings.filter, traces.sfreq)
        if file.stored.epochs:
            data, windows, sfreq = cut_stored_epochs(file, traces, settings, classes, notes)
            epoched = _epoched(file, traces, data, windows, sfreq)
        else:
            epoched = _from_continuous(file, traces, planted, settings, classes, notes)
    except InputError as error:
        raise InputError(f"{files.main}: {error}") from error
    uses = channel_uses(file.channels, choice)
    return replace(epoched, notes=tuple(dict.fromkeys(notes)), channel_uses=uses)


def preprocess(
    recording: Recording, files: LocalFiles, settings: Preprocessing, classes: Sequence[str] = ()
) -> Epoched:
    """Read, find gaps, re-reference, filter, resample, remove blinks, crop, cut and reject.

    Where an event has several names, one among the `classes` of a design labels its epoch.
    """
    settings = recording.own(settings)
    if recording.simulation is None:
        return _read(files, settings, classes, {})
    # A simulation has no gaps, though it is flat between its sources if it has no background.
    whole = settings.model_copy(update={"gaps": Gaps.model_validate(False)})
    return _read(files, whole, classes, simulate(recording, recording.simulation).sources)


def read_epoched(path: str | Path, settings: Preprocessing) -> tuple[Epoched, dict[str, str]]:
    """Preprocess one file outside any study. Also return the SHA-256 of each file read, by name."""
    files = files_at(path, settings.events.file)
    epoched = _read(files, settings, (), {})
    return epoched, {file.name: sha256(file) for file in (files.main, *files.sidecars)}
