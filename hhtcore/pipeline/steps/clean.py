"""Rebuild one recording from chosen IMFs, and write it with its events."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from hhtcore.cleaning.rebuilding import rebuild_signals
from hhtcore.core.arrays import Floats, Ints, ratio
from hhtcore.core.errors import InputError
from hhtcore.core.messages import listed
from hhtcore.core.sample_spans import mask_of
from hhtcore.measures.rows import Signals, method_warning_rows, rows_where
from hhtcore.pipeline.steps.decompose import unstored
from hhtcore.pipeline.tasks.decomposition import Decompose
from hhtcore.pipeline.tasks.measuring import Clean
from hhtcore.plots.cleaning import save_cleaning_figure
from hhtcore.recordings.epoched import Epoched
from hhtcore.recordings.formats.writing import write_recording
from hhtcore.storage import hdf5
from hhtcore.storage.blocks import MEASURING_BLOCK_SAMPLES, signal_blocks
from hhtcore.storage.shard_files import shard_in, write_shard


class _Cleaned(NamedTuple):
    data: Floats
    """(1, n_channels, n_times)."""
    n_imfs: Ints
    n_kept: Ints
    warning_rows: pa.Table


def _rebuild(task: Clean, recording: Epoched) -> _Cleaned:
    data = np.empty_like(recording.data)
    n_kept = np.empty(recording.data.shape[:2], int)
    source = task.decomposition
    with unstored(source) if isinstance(source, Decompose) else hdf5.open_file(source) as file:
        for block in signal_blocks(data.shape, MEASURING_BLOCK_SAMPLES):
            _, channels = block
            modes: Any = hdf5.read_block(file, block)
            result = rebuild_signals(modes, recording.sfreq, task.imfs, task.fmin, task.fmax)
            if result.is_empty.any():
                names = np.array(recording.channels)[channels][result.is_empty[0]]
                raise InputError(
                    f"cleaning with {task.title} keeps no mode of {listed(names)} in {task.name}. "
                    "Widen its imfs, fmin or fmax."
                )
            data[block] = result.signals
            n_kept[block] = result.kept.sum(axis=-1)
        return _Cleaned(data, file["n_imfs"][()], n_kept, method_warning_rows(file.attrs))


def _with_gaps_marked(recording: Epoched) -> Epoched:
    """Add an annotation for each gap between two stretches, with the names that MNE knows."""
    if recording.stretches is None:
        return recording
    gap_samples = np.column_stack([recording.stretches[:-1, 1], recording.stretches[1:, 0]])
    annotations = list(recording.annotations)
    for start, stop in recording.onsets[0] + gap_samples / recording.sfreq:
        annotations.append((start, stop - start, "BAD_gap" if stop > start else "EDGE boundary"))
    return replace(recording, annotations=tuple(sorted(annotations)))


def _bridged(data: Floats, stretches: Ints | None) -> Floats:
    """Draw a straight line across each gap. Other programs would see its zeros as two steps."""
    if stretches is None:
        return data
    samples = np.arange(data.shape[-1])
    is_good = mask_of(stretches, len(samples))
    traces = [np.interp(samples, samples[is_good], trace[is_good]) for trace in data[0]]
    return np.array([traces])


def _write_files(task: Clean, recording: Epoched, cleaned: Floats) -> None:
    """Write the cleaned recording, and a figure of the signal before and after cleaning."""
    marked = _with_gaps_marked(recording)
    before = replace(marked, data=_bridged(recording.data, recording.stretches))
    after = replace(marked, data=_bridged(cleaned, recording.stretches))
    file_name = f"{task.name}_raw.fif" if task.format == "fif" else f"{task.name}.edf"
    write_recording(Path(task.output, file_name), after, task.format)
    name = f"{task.name} (simulated)" if recording.sources else task.name
    save_cleaning_figure(Path(task.output, "before_after"), before, after, f"{name}, {task.title}")


def _cleaning_rows(recording: Epoched, cleaned: _Cleaned) -> pa.Table:
    signals = Signals(recording.data, recording.sfreq, stretches=recording.stretches)
    before, after = signals.good(recording.data), signals.good(cleaned.data)
    return rows_where(
        np.ones(cleaned.n_kept.shape, bool),
        channel=np.array(recording.channels),
        n_imfs=cleaned.n_imfs,
        n_kept=cleaned.n_kept,
        rms_before=before.std(axis=-1),
        rms_after=after.std(axis=-1),
        removed_share=ratio((before - after).var(axis=-1), before.var(axis=-1)),
    )


def run(task: Clean) -> None:
    recording = hdf5.read_epochs(task.continuous)
    if len(recording.data) > 1:
        raise InputError(f"cleaning needs a continuous recording, and {task.name} holds epochs.")
    cleaned = _rebuild(task, recording)
    _write_files(task, recording, cleaned.data)
    tables = {
        "cleaning": _cleaning_rows(recording, cleaned),
        "warnings": cleaned.warning_rows,
    }
    write_shard(shard_in(Path(task.output)), tables)
