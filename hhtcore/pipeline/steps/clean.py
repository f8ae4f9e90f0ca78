"""Rebuild one recording from chosen IMFs, and write it with its events."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hhtcore.core.arrays import ratio
from hhtcore.measures.rows import rows_where
from hhtcore.pipeline.tasks.measuring import Clean
from hhtcore.plots.cleaning import save_cleaning_figure
from hhtcore.recordings.formats.writing import write_recording
from hhtcore.spectra.cleaning import chosen_modes, sum_of_modes
from hhtcore.storage import hdf5
from hhtcore.storage.blocks import BLOCK_SAMPLES, signal_blocks
from hhtcore.storage.parquet import shard_in, write_shard


def run(task: Clean) -> None:
    before = hdf5.read_epochs(task.continuous)
    cleaned = np.empty_like(before.data)
    n_kept = np.empty(before.data.shape[:2], int)
    with hdf5.open_file(task.decomposition) as file:
        n_imfs = file["n_imfs"][()]
        for block in signal_blocks(cleaned.shape, BLOCK_SAMPLES // 8):
            modes: Any = hdf5.read_block(file, block)
            choice = chosen_modes(modes, before.sfreq, task.imfs, task.fmin, task.fmax)
            cleaned[block] = sum_of_modes(modes, choice)
            n_kept[block] = choice.modes.sum(axis=-1)

    folder = Path(task.output)
    after = replace(before, data=cleaned)
    name = f"{task.name}_raw.fif" if task.format == "fif" else f"{task.name}.edf"
    write_recording(folder / name, after, task.format)
    title = f"{task.name}{' (simulated)' if before.sources else ''}, {task.title}"
    save_cleaning_figure(folder / "before_after", before, after, title)
    rows = rows_where(
        np.ones(n_kept.shape, bool),
        channel=np.array(before.channels),
        n_imfs=n_imfs,
        n_kept=n_kept,
        rms_before=before.data.std(axis=-1),
        rms_after=cleaned.std(axis=-1),
        removed_share=ratio((before.data - cleaned).var(axis=-1), before.data.var(axis=-1)),
    )
    write_shard(shard_in(folder), {"cleaning": rows})
