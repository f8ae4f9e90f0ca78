"""Combining the scores of several models, with weights fitted to their held-out scores."""

from collections.abc import Mapping

import numpy as np

from hhtcore.core.arrays import Bools, Floats
from hhtcore.detection.inner_validation import held_out_scores
from hhtcore.detection.models import Fit, inverse_spread
from hhtcore.detection.trials import Labels

_PENALTY = 0.2
"""The ridge penalty, as a share of a score's variance. Equally good members then share weight."""


def fit_weights(scores: Floats, labels: Labels) -> Floats:
    """Fit the members' weights to their standardised scores (n_trials, n_members).

    No weight is negative, and the weights sum to one.
    """
    from scipy.optimize import nnls

    # Trials are compared within a subject, so differences between subjects must get no weight.
    centred = np.column_stack([scores, labels.is_target])
    for subject in np.unique(labels.subject):
        rows = labels.subject == subject
        centred[rows] -= centred[rows].mean(axis=0)
    n_members = scores.shape[1]
    equal_weights = np.full(n_members, 1 / n_members)
    if not len(scores):
        return equal_weights
    penalty = np.sqrt(_PENALTY * len(scores)) * np.eye(n_members, n_members + 1)
    system = np.vstack([centred, penalty])
    weights, _ = nnls(system[:, :-1], system[:, -1])
    return weights / weights.sum() if weights.any() else equal_weights


def fused_scores(
    fits: Mapping[str, Fit], features: np.ndarray, labels: Labels, train: Bools
) -> tuple[Floats, dict[str, float]]:
    """Return the score of each row, and each member's weight. `features` has a field per member.

    Training rows get their held-out scores. A flexible model fits its training rows too well, so a
    threshold that was fitted to their ordinary scores would be wrong for new rows.
    """
    singles = train & (labels.n_averaged == 1)
    scores = np.empty((len(labels), len(fits)))
    is_held_out = singles.copy()
    for member, (name, fit) in enumerate(fits.items()):
        values = np.ascontiguousarray(features[name])
        scores[train, member] = held_out_scores(fit, values[train], labels[train])
        is_unscored = ~train | np.isnan(scores[:, member])
        scorer = fit(values[singles], labels.is_target[singles])
        scores[is_unscored, member] = scorer(values[is_unscored])
        is_held_out &= ~is_unscored
    standard = (scores - scores[singles].mean(axis=0)) * inverse_spread(scores[singles])
    weights = fit_weights(standard[is_held_out], labels[is_held_out])
    return standard @ weights, dict(zip(fits, weights.tolist(), strict=True))
