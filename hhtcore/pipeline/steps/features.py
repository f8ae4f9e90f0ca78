"""The detectors' features of a decomposition that is not kept, on their way through its shard."""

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
    """A detector that refuses the epochs leaves its reason, which only its own job raises."""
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
    if features.dtype.kind == "U":
        raise InputError(str(features))
    return features
