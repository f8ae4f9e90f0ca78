"""Cross-validate one detector on one variant of one dataset."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hhtcore.core.arrays import Floats
from hhtcore.core.errors import InputError
from hhtcore.detection.detectors import Detector
from hhtcore.detection.fusion import ON, as_fields
from hhtcore.detection.score_rows import score_tables
from hhtcore.detection.trials import LabelledEpochs, Trials
from hhtcore.pipeline.steps.features import kept_features
from hhtcore.pipeline.tasks.detection import DecomposedFiles, Evaluate
from hhtcore.plugins.detectors import detector_of
from hhtcore.storage import hdf5
from hhtcore.storage.labelled_epochs import read_classes
from hhtcore.storage.shard_files import write_shard
from hhtcore.storage.shards import ClassFiles

log = logging.getLogger(__name__)


def _of_decomposition(
    task: Evaluate, detector: Detector, trials: Trials, files: DecomposedFiles, part: str
) -> np.ndarray:
    path = getattr(files, part)
    if task.kept_as:
        return kept_features(path, part, task.kept_as)
    decomposition: Any = hdf5.load(path)
    return detector.features(replace(trials, decomposition=decomposition))


def _fused(own: np.ndarray, by_variant: Mapping[str, np.ndarray], n_trials: int) -> np.ndarray:
    """The features of the members that read the signal, and of the others on each variant."""
    found = {name: own[name] for name in own.dtype.names or ()}
    for variant, more in by_variant.items():
        found |= {f"{name}{ON}{variant}": more[name] for name in more.dtype.names or ()}
    return as_fields(found, n_trials)


def _features(
    task: Evaluate, detector: Detector, files: ClassFiles
) -> list[tuple[LabelledEpochs, Floats]]:
    """Those of one recording's trials, and of its averages."""
    found = []
    decomposed = task.decompositions.get(files.keys["recording"], {})
    for part, rows in zip(DecomposedFiles._fields, read_classes(files), strict=True):
        if rows.used.any():
            epochs = rows.epochs
            trials = Trials(epochs.data, epochs.sfreq, epochs.tmin, epochs.channels)
            by_variant = {
                variant: _of_decomposition(task, detector, trials, paths, part)
                for variant, paths in decomposed.items()
            }
            if detector.member_fits:
                features = _fused(detector.features(trials), by_variant, len(trials.data))
            else:
                features = by_variant[task.variant] if by_variant else detector.features(trials)
            found.append((rows, features[rows.used]))
    return found


def run(task: Evaluate) -> None:
    detector = detector_of(task.detector, task.plugin).with_options(task.options)
    described = []
    found: list[Floats] = []
    channels = None
    for files in task.design:
        name = files.keys["recording"]
        try:
            own = _features(task, detector, files)
        except hdf5.Skipped as skipped:
            log.info("Without %s: %s", name, skipped.cause)
            continue
        except InputError as error:
            raise InputError(f"{name}: {error}") from error
        for rows, features in own:
            channels = channels or rows.epochs.channels
            reads_all = features.ndim > 1 or detector.member_fits
            if reads_all and rows.epochs.channels != channels:
                raise InputError(
                    f"{name} has other channels than the recordings before it, so no model fits "
                    "both. List the common ones under `channels`, or set `interpolate_bads`."
                )
            if found and features.shape[1:] != found[0].shape[1:]:
                raise InputError(
                    f"{name} gives features of shape {features.shape[1:]}, and the recordings "
                    f"before it {found[0].shape[1:]}. No model fits both."
                )
            described.append(rows.columns)
            found.append(features)
    if not found:
        raise InputError("no recording has epochs of the design's events.")

    columns = {name: np.concatenate([part[name] for part in described]) for name in described[0]}
    features = np.concatenate(found)
    tables = score_tables(detector, {task.variant: features}, columns, task.evaluation)
    # The choice among variants is made from these.
    is_candidate = task.decompositions and not detector.member_fits
    arrays = {"features": features, **columns} if is_candidate else {}
    write_shard(task.output, tables, arrays=arrays)
