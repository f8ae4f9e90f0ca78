"""From a recording's files to epochs."""

from dataclasses import replace
from itertools import compress
from pathlib import Path

import numpy as np

from hhtcore.core.arrays import Bools, Floats
from hhtcore.core.errors import InputError
from hhtcore.core.files import sha256
from hhtcore.core.runs import slices_of
from hhtcore.recordings.epoched import Epoched
from hhtcore.recordings.formats.events import PADDING_MARKER, PAUSE_MARKER
from hhtcore.recordings.formats.reading import OpenFile, files_at, open_file
from hhtcore.recordings.positions import scalp_positions
from hhtcore.recordings.preprocessing.blinks import Continuous, remove_blinks
from hhtcore.recordings.preprocessing.epoching import Windows, cut, place_epochs
from hhtcore.recordings.preprocessing.filters import apply_filter, check_edges, resample_from
from hhtcore.recordings.preprocessing.settings import Epochs, Gaps, Preprocessing
from hhtcore.recordings.preprocessing.timeline import Timeline, timeline_of
from hhtcore.recordings.preprocessing.traces import Traces, load_traces
from hhtcore.recordings.recording import LocalFiles, Recording
from hhtcore.recordings.simulation.session import simulate
from hhtcore.recordings.surroundings import LONGEST_PAD, Surroundings


def _continuous(
    data: Floats, traces: Traces, timeline: Timeline, settings: Preprocessing
) -> Floats:
    """The linear steps, stretch by stretch, which planted sources go through as well."""
    used = data[: len(traces.names) + len(traces.helpers)]
    if traces.reference:
        used = used - np.outer(traces.is_referenced, data[traces.reference].mean(axis=0))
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


def _accepted(data: Floats, limit: float | None) -> Bools:
    if limit is None:
        return np.ones(len(data), dtype=bool)
    spans = np.ptp(data, axis=-1).max(axis=-1)
    if spans.min() > limit:
        raise InputError(
            f"all {len(data)} epochs were rejected: epochs.reject is {limit:g} µV, and the "
            f"quietest spans {spans.min():.3g} µV peak to peak."
        )
    return spans <= limit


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


def _epoch(
    file: OpenFile,
    traces: Traces,
    planted: dict[str, Floats],
    settings: Preprocessing,
    notes: list[str],
) -> Epoched:
    epochs = settings.epochs
    if epochs and epochs.by_event and file.markers is None:
        raise InputError("its marker file (.vmrk) is missing or unusable, and epochs need events.")
    markers = [mark for mark in file.markers or () if mark[2] not in (PADDING_MARKER, PAUSE_MARKER)]
    check_edges(settings.filter, traces.sfreq)
    timeline = timeline_of(file, traces, settings, notes)
    sfreq = timeline.sfreq
    _note_settling(traces, timeline, settings, notes)
    continuous = _continuous(traces.data, traces, timeline, settings)
    if settings.remove_blinks:
        names = traces.names + traces.helpers
        whole = Continuous(
            continuous, sfreq, timeline.resampled, names, traces.to_clean, traces.eyes
        )
        notes.append(remove_blinks(whole, settings.remove_blinks))
    continuous = continuous[: len(traces.names)]

    windows = place_epochs(timeline, markers, epochs, notes)
    data, baselines = cut(continuous, windows, sfreq, epochs)
    keep = _accepted(data, epochs.reject if epochs else None)
    windows = replace(windows, starts=windows.starts[keep])
    data = data if keep.all() else data[keep]
    if epochs and epochs.clip:
        data = data.clip(-epochs.clip, epochs.clip)
    sources = {}
    for name, source in planted.items():
        source = _continuous(source[traces.picks, traces.span], traces, timeline, settings)
        sources[name], _ = cut(source[: len(traces.names)], windows, sfreq, epochs)
    has_gaps = epochs is None and len(timeline.good) > 1
    surroundings = None
    if epochs and epochs.pad:
        surroundings = _surroundings(continuous, timeline, windows, baselines[keep], epochs)
    return Epoched(
        data=data,
        sfreq=float(sfreq),
        tmin=windows.tmin,
        channels=traces.names,
        events=tuple(compress(windows.events, keep)),
        onsets=windows.onsets[keep],
        positions=scalp_positions(traces.names),
        annotations=tuple(markers),
        counts={
            "n_trimmed": traces.n_trimmed,
            "n_outside": windows.n_outside,
            "n_rejected": int((~keep).sum()),
            "n_gaps": timeline.n_gaps,
            "gap_seconds": timeline.gap_seconds,
            "n_in_gaps": windows.n_in_gaps,
        },
        notes=tuple(dict.fromkeys(notes)),
        sources=sources,
        stretches=timeline.good - windows.starts[0] if has_gaps else None,
        surroundings=surroundings,
    )


def _read(files: LocalFiles, settings: Preprocessing, planted: dict[str, Floats]) -> Epoched:
    notes: list[str] = []
    file = open_file(files, notes)
    traces = load_traces(file, settings, notes)
    try:
        return _epoch(file, traces, planted, settings, notes)
    except InputError as error:
        raise InputError(f"{files.main}: {error}") from error


def preprocess(recording: Recording, files: LocalFiles, settings: Preprocessing) -> Epoched:
    """Read, find gaps, re-reference, filter, resample, remove blinks, crop, cut and reject."""
    if recording.simulation is None:
        return _read(files, settings, {})
    # A simulation has no gaps, though it is flat between its sources if it has no background.
    whole = settings.model_copy(update={"gaps": Gaps.model_validate(False)})
    return _read(files, whole, simulate(recording, recording.simulation).sources)


def read_epoched(path: str | Path, settings: Preprocessing) -> tuple[Epoched, dict[str, str]]:
    """Preprocess one file outside any study. Also return the SHA-256 of each file read, by name."""
    files = files_at(path)
    epoched = _read(files, settings, {})
    return epoched, {file.name: sha256(file) for file in (files.main, *files.sidecars)}
