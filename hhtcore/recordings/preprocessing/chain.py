"""From a recording's files to epochs."""

from itertools import compress
from pathlib import Path

import numpy as np

from hhtcore.core.arrays import Bools, Floats
from hhtcore.core.errors import InputError
from hhtcore.core.files import sha256
from hhtcore.recordings.epoched import Epoched
from hhtcore.recordings.formats.events import PADDING_MARKER
from hhtcore.recordings.formats.reading import OpenFile, files_at, open_file
from hhtcore.recordings.positions import scalp_positions
from hhtcore.recordings.preprocessing.epoching import Stretch, cut, place_epochs
from hhtcore.recordings.preprocessing.filters import apply_filter, check_edges, resample
from hhtcore.recordings.preprocessing.settings import Crop, Preprocessing
from hhtcore.recordings.preprocessing.traces import Traces, load_traces
from hhtcore.recordings.recording import LocalFiles, Recording
from hhtcore.recordings.simulation.session import simulate


def _continuous(data: Floats, traces: Traces, settings: Preprocessing) -> Floats:
    """The linear steps before epoching, which planted sources go through as well."""
    analysed = data[: len(traces.names)]
    if traces.reference:
        analysed = analysed - data[traces.reference].mean(axis=0)
    filtered = apply_filter(analysed, traces.sfreq, settings.filter)
    return resample(filtered, traces.sfreq, settings.resample or traces.sfreq)


def _stretch(traces: Traces, n_times: int, sfreq: float, crop: Crop) -> Stretch:
    origin = traces.span.start / traces.sfreq
    end = (traces.span.stop - 1) / traces.sfreq
    first = round((crop.tmin - origin) * sfreq)
    stop = n_times
    if crop.tmax is not None and crop.tmax <= end:
        stop = min(round((crop.tmax - origin) * sfreq), n_times)
        end = origin + (stop - 1) / sfreq
    if stop - first < 2:
        raise InputError(f"fewer than two samples at {sfreq:g} Hz are left after cropping.")
    return Stretch(sfreq, origin, max(first, 0), stop, end)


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


def _epoch(
    file: OpenFile,
    traces: Traces,
    planted: dict[str, Floats],
    settings: Preprocessing,
    notes: list[str],
) -> Epoched:
    epochs = settings.epochs
    sfreq = settings.resample or traces.sfreq
    if epochs and epochs.by_event and file.markers is None:
        raise InputError("its marker file (.vmrk) is missing or unusable, and epochs need events.")
    markers = [marker for marker in file.markers or () if marker[2] != PADDING_MARKER]
    check_edges(settings.filter, traces.sfreq)
    duration = traces.data.shape[1] / traces.sfreq
    if settings.filter.highpass and duration < 3 / settings.filter.highpass:
        notes.append(f"At {duration:g} s the recording is too short for the high-pass to settle.")
    continuous = _continuous(traces.data, traces, settings)
    stretch = _stretch(traces, continuous.shape[1], sfreq, settings.crop)
    windows = place_epochs(stretch, markers, epochs, notes)
    data = cut(continuous, windows, sfreq, epochs)
    keep = _accepted(data, epochs.reject if epochs else None)
    data = data if keep.all() else data[keep]
    if epochs and epochs.clip:
        data = data.clip(-epochs.clip, epochs.clip)
    sources = {}
    for name, source in planted.items():
        source = _continuous(source[traces.picks, traces.span], traces, settings)
        sources[name] = cut(source, windows, sfreq, epochs)[keep]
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
        },
        notes=tuple(dict.fromkeys(notes)),
        sources=sources,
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
    """Read, trim padding, re-reference, filter, resample, crop, cut, baseline, reject and clip."""
    plan = recording.simulation
    return _read(files, settings, simulate(recording, plan).sources if plan else {})


def read_epoched(path: str | Path, settings: Preprocessing) -> tuple[Epoched, dict[str, str]]:
    """Preprocess one file outside any study. Also return the SHA-256 of each file read, by name."""
    files = files_at(path)
    epoched = _read(files, settings, {})
    return epoched, {file.name: sha256(file) for file in (files.main, *files.sidecars)}
