"""Compute what the classifiers read, from a result or from the fixed filter bank."""

from collections.abc import Callable
from typing import Any

import h5py
import numpy as np

from hhtcore.classification.csp import csp_input_of, filter_bank_csp_input
from hhtcore.classification.features import features_of, filter_bank_features
from hhtcore.classification.settings import CSP, FEATURES
from hhtcore.measures.rows import Signals
from hhtcore.pipeline.tasks.classifying import FEATURE_NAMES, SKIP_CAUSE, ExtractFeatures, member_of
from hhtcore.storage import hdf5
from hhtcore.storage.blocks import MEASURING_BLOCK_SAMPLES, signal_blocks
from hhtcore.storage.shard_files import write_shard

_BlockReader = Callable[[hdf5.Block], tuple[Signals, Any]]
"""Gives a block's signals and their result. The control has the result None."""


def _features(
    task: ExtractFeatures, shape: tuple[int, ...], read: _BlockReader
) -> dict[str, np.ndarray]:
    values = None
    for block in signal_blocks(shape, MEASURING_BLOCK_SAMPLES):
        signals, result = read(block)
        if result is None:
            features = filter_bank_features(signals, task.limits)
        else:
            features = features_of(result, signals, task.limits)
        if values is None:
            values = np.empty((*shape[:2], len(features.names)))
        values[block] = features.values
    assert values is not None  # there is always a block
    return {FEATURES: values, FEATURE_NAMES: np.array(features.names)}


def _covariances(task: ExtractFeatures, shape: tuple[int, ...], read: _BlockReader) -> np.ndarray:
    parts = []
    for block in signal_blocks(shape, MEASURING_BLOCK_SAMPLES, whole_epochs=True):
        signals, result = read(block)
        if result is None:
            parts.append(filter_bank_csp_input(signals, task.limits))
        else:
            parts.append(csp_input_of(result, signals, task.limits))
    return np.concatenate(parts)


def classifier_inputs(
    task: ExtractFeatures, epochs: h5py.File, result: h5py.File | None, number: int = 0
) -> dict[str, np.ndarray]:
    """Return the arrays of the recording that has this `number` in its shard."""
    info, shape = hdf5.read_info(epochs), epochs["data"].shape
    if not shape[0]:
        return {}

    def read(block: hdf5.Block) -> tuple[Signals, Any]:
        x = epochs["data"][block]
        signals = Signals(x, info["sfreq"], info["times"][0], stretches=info.get("stretches"))
        return signals, None if result is None else hdf5.read_block(result, block)

    arrays = _features(task, shape, read) if FEATURES in task.inputs else {}
    if CSP in task.inputs:
        arrays[CSP] = _covariances(task, shape, read)
    return {member_of(name, number): array for name, array in arrays.items()}


def run(task: ExtractFeatures) -> None:
    arrays: dict[str, np.ndarray] = {}
    for number, (epochs_path, result_path) in enumerate(task.recordings):
        try:
            with hdf5.open_file(epochs_path) as epochs:
                if result_path is None:
                    arrays |= classifier_inputs(task, epochs, None, number)
                    continue
                with hdf5.open_file(result_path) as result:
                    arrays |= classifier_inputs(task, epochs, result, number)
        except hdf5.Skipped as skipped:  # the rest of the batch can still be used
            arrays[member_of(SKIP_CAUSE, number)] = np.array(skipped.cause)
    write_shard(task.output, {}, arrays=arrays)
