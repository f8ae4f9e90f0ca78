"""Average one recording's trials after rebuilding each from its slow parts, or after a low-pass."""

from typing import Any

import h5py
import numpy as np

from hhtcore.core.arrays import Floats
from hhtcore.erp.slow_parts import baseline_of, low_passed, minus_baseline, slow_part
from hhtcore.pipeline.steps.average_trials import empty_averages
from hhtcore.pipeline.tasks.erps import RebuildTrials
from hhtcore.storage import hdf5
from hhtcore.storage.blocks import MEASURING_BLOCK_SAMPLES, signal_blocks
from hhtcore.storage.shard_files import write_shard


def rebuilt_averages(
    task: RebuildTrials, epochs: h5py.File, result: h5py.File | None
) -> dict[str, np.ndarray]:
    """Return the arrays of the averages. Without a `result`, the epochs are low-pass filtered."""
    averages = empty_averages(epochs, task.membership, task.components)
    info = hdf5.read_info(epochs)
    sfreq, baseline = info["sfreq"], baseline_of(info)
    limits = [component.slow_fmax for _, component in task.components]
    padding = hdf5.read_padding(epochs) if result is None else None
    n_epochs, n_channels, n_times = epochs["data"].shape
    n_pad = padding.n_pad if padding else 0

    def slow_signals(block: hdf5.Block) -> dict[float, Floats]:
        if result is None:
            padded = padding.padded(*block, n_times) if padding else epochs["data"][block]
            return {fmax: low_passed(padded, n_pad, sfreq, fmax) for fmax in set(limits)}
        parts: Any = hdf5.read_block(result, block)
        return {fmax: slow_part(parts, sfreq, fmax) for fmax in set(limits)}

    shape = n_epochs, n_channels, n_times + 2 * n_pad
    for block in signal_blocks(shape, MEASURING_BLOCK_SAMPLES):
        by_limit = slow_signals(block)
        averages.add(block, [minus_baseline(by_limit[fmax], baseline) for fmax in limits])
    return averages.arrays()


def run(task: RebuildTrials) -> None:
    with hdf5.open_file(task.epochs) as epochs:
        if task.decomposition is None:
            arrays = rebuilt_averages(task, epochs, None)
        else:
            with hdf5.open_file(task.decomposition) as result:
                arrays = rebuilt_averages(task, epochs, result)
    write_shard(task.output, {}, arrays=arrays)
