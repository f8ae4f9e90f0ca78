"""Joining the measures of a result's blocks into its rows of the tables."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from hhtcore.core.arrays import Floats
from hhtcore.measures.common import RESOLUTION
from hhtcore.measures.rows import Measures, Rows, rows_where, warning_rows
from hhtcore.sifting.quality import alignment


def _keyed(rows: Rows, block: tuple[slice, slice], info: Mapping[str, Any]) -> pa.Table:
    epochs, channels = block
    tail = (1,) * (rows.mask.ndim - 2)
    return rows_where(
        rows.mask,
        epoch=np.arange(len(info["events"]))[epochs].reshape(-1, 1, *tail),
        event=np.array(info["events"])[epochs].reshape(-1, 1, *tail),
        channel=np.array(info["channels"])[channels].reshape(1, -1, *tail),
        **rows.columns,
    )


def _spectra(estimator: str, energy: Floats, seconds: float) -> pa.Table:
    return rows_where(
        np.ones(energy.shape, bool),
        estimator=estimator,
        imf=np.arange(len(energy))[:, None],
        frequency=RESOLUTION * (0.5 + np.arange(energy.shape[1])),
        density=energy / seconds / RESOLUTION,
    )


def result_tables(
    blocks: Iterable[tuple[tuple[slice, slice], Measures]], info: Mapping[str, Any]
) -> dict[str, pa.Table]:
    """`blocks` gives the epochs and channels of each block, and `info` is the result file's."""
    shape = len(info["events"]), len(info["channels"])
    tables: dict[str, list[pa.Table]] = defaultdict(list)
    spectra: dict[str, Any] = defaultdict(float)
    quality: dict[str, Any] = defaultdict(lambda: np.empty(shape))
    frequency = None
    for block, measures in blocks:
        for rows in measures.rows:
            tables[rows.table].append(_keyed(rows, block, info))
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
    tables["quality"] = [_keyed(every_signal, np.s_[:, :], info)]
    n_good = np.diff(info["stretches"]).sum() if "stretches" in info else len(info["times"])
    seconds = n_signals * n_good / info["sfreq"]
    tables["spectra"] = [_spectra(name, energy, seconds) for name, energy in spectra.items()]
    tables["warnings"] = [warning_rows(info["warnings"].splitlines())]
    return {name: pa.concat_tables(parts) for name, parts in tables.items()}
