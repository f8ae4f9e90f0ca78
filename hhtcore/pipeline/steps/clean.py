"""Rebuild one recording from chosen IMFs, and write it with its events."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hhtcore.cleaning.rebuilding import rebuilt
from hhtcore.core.arrays import ratio
from hhtcore.core.errors import InputError
from hhtcore.core.messages import listed
from hhtcore.core.sample_spans import mask_of
from hhtcore.measures.rows import Signals, rows_where, warning_rows
from hhtcore.pipeline.steps.decompose import unstored
from hhtcore.pipeline.tasks.decomposition import Decompose
from hhtcore.pipeline.tasks.measuring import Clean
from hhtcore.plots.cleaning import save_cleaning_figure
from hhtcore.recordings.epoched import Epoched
from hhtcore.recordings.formats.writing import write_recording
from hhtcore.storage import hdf5
from hhtcore.storage.blocks import BLOCK_SAMPLES, signal_blocks
from hhtcore.storage.shard_files import shard_in, write_shard


def _bridged(recording: Epoched) -> Epoched:
    """Draw a line across each gap, where zeros would be steps to any other tool, and mark it."""
    if recording.stretches is None:
        return recording
    samples = np.arange(recording.data.shape[-1])
    good = mask_of(recording.stretches, len(samples))
    data = np.array(
        [[np.interp(samples, samples[good], trace[good]) for trace in recording.data[0]]]
    )
    between = (
        recording.onsets[0] + recording.stretches.ravel()[1:-1].reshape(-1, 2) / recording.sfreq
    )
    marks = [
        (start, stop - start, "BAD_gap" if stop > start else "EDGE boundary")
        for start, stop in between
    ]
    return replace(
        recording, data=data, annotations=tuple(sorted([*recording.annotations, *marks]))
    )


def run(task: Clean) -> None:
    before = hdf5.read_epochs(task.continuous)
    if len(before.data) > 1:
        raise InputError(f"cleaning needs a continuous recording, and {task.name} holds epochs.")
    cleaned = np.empty_like(before.data)
    n_kept = np.empty(before.data.shape[:2], int)
    source = task.decomposition
    if isinstance(source, Decompose):
        opened = unstored(replace(source, n_threads=task.n_threads))
    else:
        opened = hdf5.open_file(source)
    with opened as file:
        n_imfs = file["n_imfs"][()]
        warned = file.attrs["warnings"].splitlines()
        for block in signal_blocks(cleaned.shape, BLOCK_SAMPLES // 8):
            modes: Any = hdf5.read_block(file, block)
            result = rebuilt(modes, before.sfreq, task.imfs, task.fmin, task.fmax)
            if result.is_empty.any():
                names = np.array(before.channels)[block[1]][result.is_empty[0]]
                raise InputError(
                    f"cleaning with {task.title} keeps no mode of {listed(names)} in {task.name}. "
                    "Widen its imfs, fmin or fmax."
                )
            cleaned[block] = result.signals
            n_kept[block] = result.kept.sum(axis=-1)

    folder = Path(task.output)
    after = _bridged(replace(before, data=cleaned))
    name = f"{task.name}_raw.fif" if task.format == "fif" else f"{task.name}.edf"
    write_recording(folder / name, after, task.format)
    title = f"{task.name}{' (simulated)' if before.sources else ''}, {task.title}"
    save_cleaning_figure(folder / "before_after", _bridged(before), after, title)
    signals = Signals(before.data, before.sfreq, stretches=before.stretches)
    old, new = signals.good(before.data), signals.good(cleaned)
    rows = rows_where(
        np.ones(n_kept.shape, bool),
        channel=np.array(before.channels),
        n_imfs=n_imfs,
        n_kept=n_kept,
        rms_before=old.std(axis=-1),
        rms_after=new.std(axis=-1),
        removed_share=ratio((old - new).var(axis=-1), old.var(axis=-1)),
    )
    write_shard(shard_in(folder), {"cleaning": rows, "warnings": warning_rows(warned)})
