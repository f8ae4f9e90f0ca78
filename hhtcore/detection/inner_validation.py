"""The inner cross-validation, with which a fold makes its choices from its training rows alone."""

import numpy as np

from hhtcore.core.arrays import Bools, Floats
from hhtcore.detection.folds import make_folds
from hhtcore.detection.models import Fit
from hhtcore.detection.roc import auc
from hhtcore.detection.trials import Labels

FEWEST_PER_CLASS = 2
_INNER_FOLDS = 3


def can_learn(is_target: Bools) -> bool:
    """Whether these trials hold enough targets and non-targets to fit a model."""
    return bool(min(is_target.sum(), (~is_target).sum()) >= FEWEST_PER_CLASS)


def held_out_scores(fit: Fit, features: Floats, labels: Labels) -> Floats:
    """Score each row with a model that was fitted to the single trials of the other inner folds.

    An average belongs to the fold of its first trial. The score is NaN if too few trials are left.
    """
    singles = np.flatnonzero(labels.n_averaged == 1)
    starts = list(zip(labels.recording.tolist(), labels.first_onset.tolist(), strict=True))
    score = np.full(len(labels), np.nan)
    for _, train, test in make_folds(labels[singles], _INNER_FOLDS):
        training_rows = singles[train]
        if can_learn(labels.is_target[training_rows]):
            tested_starts = {starts[row] for row in singles[test]}
            rows = np.array([start in tested_starts for start in starts])
            scorer = fit(features[training_rows], labels.is_target[training_rows])
            score[rows] = scorer(features[rows])
    return score


def validated_auc(fit: Fit, features: Floats, labels: Labels) -> float:
    """The cross-validated AUC, averaged over subjects. It is 0.5 if no subject has an AUC."""
    score = held_out_scores(fit, features, labels)
    subject_rows = (labels.subject == subject for subject in np.unique(labels.subject))
    areas = np.array([auc(score[rows], labels.is_target[rows]) for rows in subject_rows])
    return float(np.nanmean(areas)) if np.isfinite(areas).any() else 0.5
