"""Storing the detectors' features in a shard when the decomposition itself is not kept."""

from collections.abc import Sequence
from typing import Any

import h5py
import numpy as np

from hhtcore.core.errors import InputError
from hhtcore.detection.trials import Trials
from hhtcore.pipeline.tasks.measuring import ChosenDetector
from hhtcore.plugins.detectors import detector_of
from hhtcore.storage import hdf5
from hhtcore.storage.shard_files import read_shard_arrays


def features_to_keep(
    detectors: Sequence[ChosenDetector], part: str, epochs_path: str, result: h5py.File
) -> dict[str, np.ndarray]:
    """Return each detector's features as arrays for a shard. `part` is "trials" or "averages".

    If a detector refuses the epochs, its error message is stored in place of its features. Then
    `kept_features` raises the error, so that only this detector's job fails.
    """
    epochs = hdf5.read_epochs(epochs_path)
    if not len(epochs.data):
        return {}
    decomposition: Any = hdf5.read_block(result, info=hdf5.read_info(result))
    trials = Trials(epochs.data, epochs.sfreq, epochs.tmin, epochs.channels, decomposition)
    arrays = {}
    for chosen in detectors:
        detector = detector_of(chosen.method, chosen.plugin).with_options(chosen.options)
        try:
            arrays[f"{part}.{chosen.name}"] = detector.features(trials)
        except InputError as error:
            arrays[f"{part}.{chosen.name}"] = np.array(str(error))
    return arrays


def kept_features(shard: str, part: str, detector: str) -> np.ndarray:
    (features,) = read_shard_arrays(shard, [f"{part}.{detector}"]).values()
    is_error_message = features.dtype.kind == "U"
    if is_error_message:
        raise InputError(str(features))
    return features
