"""Turn one result into its rows of the tables."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import h5py
import numpy as np
import pyarrow as pa

from hhtcore.core.sample_spans import count_samples
from hhtcore.measures.atoms import measure_atoms
from hhtcore.measures.courses import linear_phases
from hhtcore.measures.event_sums import EventSums
from hhtcore.measures.locking import locking_rows
from hhtcore.measures.modes import measure_modes
from hhtcore.measures.rows import Measures, Signals
from hhtcore.measures.spectra import measure_spectrum
from hhtcore.measures.tables import result_tables
from hhtcore.pipeline.tasks.measuring import Measure
from hhtcore.pursuit.book import Book
from hhtcore.sifting.result import Decomposition
from hhtcore.spectra.locking import Locking, locking_of
from hhtcore.storage import hdf5
from hhtcore.storage.blocks import MEASURING_BLOCK_SAMPLES, signal_blocks
from hhtcore.storage.epoch_labels import kept_labels
from hhtcore.storage.shard_files import write_shard


def _with_phases(
    measures: Measures, task: Measure, block: hdf5.Block, epochs: h5py.File, signals: Signals
) -> Measures:
    """Add a linear transform's phases to the time courses. Any padding of the signal is used."""
    if not (task.grid and task.linear_phase and measures.courses):
        return measures
    padding = hdf5.read_padding(epochs)
    padded = padding.padded(*block, signals.x.shape[-1]) if padding else signals.x
    transform, window = task.linear_phase
    phases = linear_phases(transform, window, padded, signals, task.limits, task.grid)
    return replace(measures, courses=measures.courses._replace(phases=phases))


def _locking_by_epoch(file: h5py.File, task: Measure) -> Iterator[Locking]:
    """Phase locking needs all channels of an epoch, which the other measures' blocks may split."""
    estimator: Any = next((name for name in task.estimators if name != "fourier"), "hilbert")
    for epoch in range(len(file["events"])):
        modes: Any = hdf5.read_block(file, np.s_[epoch : epoch + 1, :])
        yield locking_of(modes, estimator, with_chance=True)


def measure_result(
    task: Measure, file: h5py.File, epochs: h5py.File
) -> tuple[dict[str, pa.Table], dict[str, np.ndarray]]:
    """Measure the result in `file`, and return the tables and the arrays of its shard."""
    bands = task.limits
    info = hdf5.read_info(file)
    sums = EventSums(kept_labels(epochs), info["channels"])

    def measure_block(block: hdf5.Block) -> Measures:
        sources = {name: data[block] for name, data in epochs.get("sources", {}).items()}
        x = epochs["data"][block]
        signals = Signals(x, info["sfreq"], info["times"][0], sources, info.get("stretches"))
        result = hdf5.read_block(file, block)
        if isinstance(result, Decomposition):
            measures = measure_modes(result, signals, bands, task.estimators, task.grid)
        elif isinstance(result, Book):
            measures = measure_atoms(result, signals, bands, task.grid)
        else:
            estimator = info.get("estimator", "")
            measures = measure_spectrum(result, signals, bands, estimator, task.grid)
        sums.add(block, _with_phases(measures, task, block, epochs, signals))
        return measures

    blocks = signal_blocks(epochs["data"].shape, MEASURING_BLOCK_SAMPLES)
    tables = result_tables(((block, measure_block(block)) for block in blocks), info)
    if task.phase_locking and len(info["channels"]) > 1:
        by_epoch = _locking_by_epoch(file, task)
        rows, warnings = locking_rows(by_epoch, info["events"], info["channels"])
        tables["phase_locking"] = rows
        tables["warnings"] = pa.concat_tables([tables["warnings"], warnings])
    sfreq, n_times = info["sfreq"], len(info["times"])
    n_good = count_samples(info.get("stretches"), n_times)
    sizes = {"duration": n_times / sfreq, "good_seconds": n_good / sfreq, "sfreq": sfreq}
    return tables, sums.arrays | {name: np.array(value) for name, value in sizes.items()}


def run(task: Measure) -> None:
    assert task.decomposition is not None  # only a task within `DecomposeAndMeasure` has no file
    with hdf5.open_file(task.decomposition) as file, hdf5.open_file(task.epochs) as epochs:
        tables, arrays = measure_result(task, file, epochs)
    write_shard(task.output, tables, arrays=arrays)
