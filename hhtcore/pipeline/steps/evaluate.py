"""Cross-validate one detector on one variant of one dataset."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from hhtcore.core.arrays import Floats
from hhtcore.core.errors import InputError
from hhtcore.detection.detectors import Detector
from hhtcore.detection.fusion import VARIANT_SEPARATOR, as_fields
from hhtcore.detection.score_rows import score_tables
from hhtcore.detection.trials import LabelledEpochs, Trials
from hhtcore.pipeline.steps.evaluate_losses import class_loss_rows
from hhtcore.pipeline.steps.features import kept_features
from hhtcore.pipeline.tasks.detection import DecomposedFiles, Evaluate
from hhtcore.plugins.detectors import detector_of
from hhtcore.recordings.names import modern_name
from hhtcore.storage import hdf5
from hhtcore.storage.keyed_files import ClassFiles
from hhtcore.storage.labelled_epochs import read_classes
from hhtcore.storage.shard_files import write_shard

log = logging.getLogger(__name__)


def _decomposition_features(
    task: Evaluate, detector: Detector, trials: Trials, files: DecomposedFiles, part: str
) -> np.ndarray:
    """`part` is "trials" or "averages"."""
    path = getattr(files, part)
    if task.kept_as:
        return kept_features(path, part, task.kept_as)
    decomposition: Any = hdf5.load(path)
    return detector.features(replace(trials, decomposition=decomposition))


def _fusion_features(
    of_signal: np.ndarray, by_variant: Mapping[str, np.ndarray], n_trials: int
) -> np.ndarray:
    """Join the features of a fusion's members, which read the signal or else each variant."""
    by_member = {member: of_signal[member] for member in of_signal.dtype.names or ()}
    for variant, features in by_variant.items():
        for member in features.dtype.names or ():
            by_member[f"{member}{VARIANT_SEPARATOR}{variant}"] = features[member]
    return as_fields(by_member, n_trials)


def _recording_features(
    task: Evaluate, detector: Detector, files: ClassFiles
) -> list[tuple[LabelledEpochs, Floats]]:
    """Return one recording's trials and then its averages, each with their features."""
    parts = []
    decompositions = task.decompositions.get(files.keys["recording"], {})
    for part, labelled in zip(("trials", "averages"), read_classes(files), strict=True):
        if not labelled.used.any():
            continue
        epochs = labelled.epochs
        trials = Trials(epochs.data, epochs.sfreq, epochs.tmin, epochs.channels)
        by_variant = {
            variant: _decomposition_features(task, detector, trials, decomposed, part)
            for variant, decomposed in decompositions.items()
        }
        if detector.member_fits:
            features = _fusion_features(detector.features(trials), by_variant, len(trials.data))
        elif by_variant:
            features = by_variant[task.variant]
        else:
            features = detector.features(trials)
        parts.append((labelled, features[labelled.used]))
    return parts


def _same_electrodes(channels: tuple[str, ...], others: tuple[str, ...]) -> bool:
    """Whether two lists have the same electrodes in the same order, by old or new names."""
    modern = [modern_name(name) for name in channels]
    if len(set(modern)) < len(modern):  # T3 beside T7 is another electrode
        return channels == others
    return modern == [modern_name(name) for name in others]


def _dataset_features(task: Evaluate, detector: Detector) -> tuple[Floats, dict[str, np.ndarray]]:
    """Return the features of all trials and averages, and the columns that label each of them."""
    feature_parts: list[Floats] = []
    column_parts = []
    first_channels = None
    for files in task.design:
        recording = files.keys["recording"]
        try:
            parts = _recording_features(task, detector, files)
        except hdf5.Skipped as skipped:
            log.info("Without %s: %s", recording, skipped.cause)
            continue
        except InputError as error:
            raise InputError(f"{recording}: {error}") from error
        for labelled, features in parts:
            first_channels = first_channels or labelled.epochs.channels
            has_same_channels = _same_electrodes(labelled.epochs.channels, first_channels)
            reads_all_channels = features.ndim > 1 or detector.member_fits
            if reads_all_channels and not has_same_channels:
                raise InputError(
                    f"{recording} has other channels than the recordings before it, so no model "
                    "fits both. List the common ones under `channels`, or set `interpolate_bads`."
                )
            if feature_parts and features.shape[1:] != feature_parts[0].shape[1:]:
                raise InputError(
                    f"{recording} gives features of shape {features.shape[1:]}, and the "
                    f"recordings before it {feature_parts[0].shape[1:]}. No model fits both."
                )
            column_parts.append(labelled.columns)
            feature_parts.append(features)
    if not feature_parts:
        raise InputError("no recording has epochs of the design's events.")
    columns = {
        name: np.concatenate([part[name] for part in column_parts]) for name in column_parts[0]
    }
    return np.concatenate(feature_parts), columns


def run(task: Evaluate) -> None:
    detector = detector_of(task.detector, task.plugin).with_options(task.options)
    features, columns = _dataset_features(task, detector)
    tables = score_tables(detector, {task.variant: features}, columns, task.evaluation)
    tables["class_losses"] = pa.table(class_loss_rows(task.design))
    arrays = {}
    if task.decompositions and not detector.member_fits:
        arrays = {"features": features, **columns}  # `evaluate_best` chooses a variant from these
    write_shard(task.output, tables, arrays=arrays)
