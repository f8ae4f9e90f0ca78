"""Joining the measures of a result's blocks into its rows of the tables."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from hhtcore.core.arrays import Floats
from hhtcore.measures.frequency_cells import CELL_WIDTH, cell_centres
from hhtcore.measures.rows import Measures, Rows, method_warning_rows, rows_where
from hhtcore.sifting.quality import alignment


def _with_keys(rows: Rows, block: tuple[slice, slice], info: Mapping[str, Any]) -> pa.Table:
    """Build the table of a block's rows, with the columns `epoch`, `event` and `channel` first."""
    epochs, channels = block
    further_axes = (1,) * (rows.mask.ndim - 2)
    return rows_where(
        rows.mask,
        epoch=np.arange(len(info["events"]))[epochs].reshape(-1, 1, *further_axes),
        event=np.array(info["events"])[epochs].reshape(-1, 1, *further_axes),
        channel=np.array(info["channels"])[channels].reshape(1, -1, *further_axes),
        **rows.columns,
    )


def _with_recording_time(atoms: Rows, onsets: Floats) -> Rows:
    """`onsets` are the times zero of the block's epochs, in seconds from the start of the file."""
    times = onsets[:, None, None] + atoms.columns["position"]
    return atoms._replace(columns=atoms.columns | {"recording_time": times})


def _spectra_rows(estimator: str, energy: Floats, seconds: float) -> pa.Table:
    return rows_where(
        np.ones(energy.shape, bool),
        estimator=estimator,
        imf=np.arange(len(energy))[:, None],
        frequency=cell_centres(energy.shape[1]),
        density=energy / seconds / CELL_WIDTH,
    )


def result_tables(
    blocks: Iterable[tuple[tuple[slice, slice], Measures]], info: Mapping[str, Any]
) -> dict[str, pa.Table]:
    """Join the measures of all blocks of a result, and return each table's rows by its name.

    `blocks` gives each block's slices of epochs and channels, and its measures. `info` is the
    information that is stored in the result's file.
    """
    shape = len(info["events"]), len(info["channels"])
    tables: dict[str, list[pa.Table]] = defaultdict(list)
    spectra: dict[str, Any] = defaultdict(float)
    quality: dict[str, Any] = defaultdict(lambda: np.empty(shape))
    frequency = None
    for block, measures in blocks:
        for rows in measures.rows:
            if rows.table == "atoms":
                rows = _with_recording_time(rows, info["onsets"][block[0]])
            tables[rows.table].append(_with_keys(rows, block, info))
        for estimator, energy in measures.spectra.items():
            spectra[estimator] += energy
        for name, values in measures.quality.items():
            quality[name][block] = values
        if measures.frequency is not None:
            if frequency is None:
                frequency = np.zeros((*shape, measures.frequency.shape[-1]))
            frequency[block] = measures.frequency

    n_signals = shape[0] * shape[1]
    quality["compute_time"] = info["compute_time"] / n_signals
    if frequency is not None and frequency.size:
        quality["alignment"] = alignment(frequency)
    every_signal = Rows("quality", np.ones(shape, bool), quality)
    tables["quality"] = [_with_keys(every_signal, np.s_[:, :], info)]
    n_good = np.diff(info["stretches"]).sum() if "stretches" in info else len(info["times"])
    seconds = n_signals * n_good / info["sfreq"]
    tables["spectra"] = [_spectra_rows(name, energy, seconds) for name, energy in spectra.items()]
    tables["warnings"] = [method_warning_rows(info)]
    return {name: pa.concat_tables(parts) for name, parts in tables.items()}
