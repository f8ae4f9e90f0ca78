"""A detector's scores, rates and ROC curves, as rows of the tables."""

from collections.abc import Mapping
from dataclasses import fields

import numpy as np
import pyarrow as pa

from hhtcore.core.arrays import Bools, Floats
from hhtcore.detection.cross_validation import Scores, cross_validate
from hhtcore.detection.detectors import Detector
from hhtcore.detection.fusion import member_and_variant
from hhtcore.detection.metrics import per_subject, roc_points, row_weights
from hhtcore.detection.repetitions import by_repetitions
from hhtcore.detection.settings import Evaluation
from hhtcore.detection.trials import Labels


def _roc_rows(scores: Scores, labels: Labels, size: int) -> pa.Table:
    rows = labels.n_averaged == size
    false_alarm_rate, hit_rate = roc_points(
        scores.score[rows], scores.is_target[rows], labels.subject[rows], row_weights(labels)[rows]
    )
    return pa.table(
        {
            "n_averaged": np.full(len(hit_rate), size),
            "false_alarm_rate": false_alarm_rate,
            "hit_rate": hit_rate,
        }
    )


def _weight_rows(scores: Scores) -> pa.Table:
    names = [member_and_variant(field) for field in scores.weights[0]]
    weights = np.array([list(fold_weights.values()) for fold_weights in scores.weights])
    return pa.table(
        {
            "member": [member for member, _ in names],
            "member_variant": [variant for _, variant in names],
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
    """Cross-validate a detector, and return its rows of each table by the table's name.

    `columns` are the `LabelledEpochs.columns` of all rows, in the order of the features. See
    `cross_validate` for `candidates` and `known`.
    """
    labels = Labels(*(columns[field.name] for field in fields(Labels)))
    scores = cross_validate(detector, candidates, labels, evaluation, known)
    names = "event", "is_target", "score", "decision", "fold", "chosen"
    score_columns = {name: getattr(scores, name) for name in names}
    subjects = per_subject(scores, labels).assign(baseline=detector.baseline, split=scores.split)
    curves = [_roc_rows(scores, labels, size) for size in np.unique(labels.n_averaged)]
    tables = {
        "scores": pa.table({**columns, **score_columns}),
        "roc": pa.concat_tables(curves),
        "detection_subjects": pa.table(subjects),
    }
    if scores.weights:
        tables["fusion_weights"] = _weight_rows(scores)
    repetitions = by_repetitions(scores, labels)
    if len(repetitions):
        tables["repetitions"] = pa.table(repetitions)
    return tables
