"""A detector's scores, rates and ROC curves, as rows of the tables."""

from collections.abc import Mapping
from dataclasses import fields

import numpy as np
import pyarrow as pa

from hhtcore.core.arrays import Bools, Floats
from hhtcore.detection.detectors import Detector
from hhtcore.detection.evaluation import Scores, cross_validate
from hhtcore.detection.fusion import ON
from hhtcore.detection.metrics import per_subject, roc_points
from hhtcore.detection.repetitions import by_repetitions
from hhtcore.detection.settings import Evaluation
from hhtcore.detection.trials import Labels


def _roc(scores: Scores, labels: Labels, size: int) -> pa.Table:
    rows = labels.n_averaged == size
    rates = roc_points(scores.score[rows], scores.is_target[rows], labels.subject[rows])
    sizes = np.full(len(rates[0]), size)
    return pa.table([sizes, *rates], ["n_averaged", "false_alarm_rate", "hit_rate"])


def _weights(scores: Scores) -> pa.Table:
    fields = list(scores.weights[0])
    weights = np.array([list(own.values()) for own in scores.weights])
    return pa.table(
        {
            "member": [field.partition(ON)[0] for field in fields],
            "member_variant": [field.partition(ON)[2] or "none" for field in fields],
            "weight": weights.mean(axis=0),
            "least_weight": weights.min(axis=0),
            "most_weight": weights.max(axis=0),
        }
    )


def score_tables(
    detector: Detector,
    candidates: Mapping[str, Floats],
    columns: Mapping[str, np.ndarray],
    evaluation: Evaluation,
    known: Mapping[str, tuple[Floats, Bools]] | None = None,
) -> dict[str, pa.Table]:
    """Cross-validate. `columns` are those of `LabelledEpochs`, for the rows of the features."""
    labels = Labels(*(columns[field.name] for field in fields(Labels)))
    scores = cross_validate(detector, candidates, labels, evaluation, known)
    names = "event", "is_target", "score", "decision", "fold", "chosen"
    subjects = per_subject(scores, labels).assign(baseline=detector.baseline, split=scores.split)
    curves = [_roc(scores, labels, size) for size in np.unique(labels.n_averaged)]
    tables = {
        "scores": pa.table({**columns, **{name: getattr(scores, name) for name in names}}),
        "roc": pa.concat_tables(curves),
        "detection_subjects": pa.table(subjects),
    }
    if scores.weights:
        tables["fusion_weights"] = _weights(scores)
    if len(choices := by_repetitions(scores, labels)):
        tables["repetitions"] = pa.table(choices)
    return tables
