"""The ROC curve of one set of scores, its area, and its best threshold. NaN scores are left out."""

import numpy as np

from hhtcore.core.arrays import Bools, Floats


def roc_curve(
    score: Floats, is_target: Bools, weights: Floats | None = None
) -> tuple[Floats, Floats, Floats]:
    """Return false-alarm rates, hit rates and their thresholds, from (0, 0) up to (1, 1).

    A row is taken for a target if its score is above the threshold, which lies between two scores.
    Without `weights`, all rows count equally.
    """
    row_weights = np.ones(len(score)) if weights is None else weights
    levels = np.unique(score[~np.isnan(score)])[::-1]
    thresholds = np.concatenate([levels[:1], (levels[1:] + levels[:-1]) / 2, [-np.inf]])

    def rate(rows: Bools) -> Floats:
        is_scored = rows & ~np.isnan(score)
        places = np.searchsorted(-levels, -score[is_scored])
        above = np.cumsum(np.bincount(places, row_weights[is_scored], minlength=len(levels)))
        return np.concatenate([[0.0], above / above[-1:]])

    return rate(~is_target), rate(is_target), thresholds


def has_both_classes(score: Floats, is_target: Bools) -> bool:
    return len(np.unique(is_target[~np.isnan(score)])) == 2


def auc(score: Floats, is_target: Bools, weights: Floats | None = None) -> float:
    """The probability that a target scores higher than a non-target. A tie counts half.

    It is NaN if only one class is present.
    """
    if not has_both_classes(score, is_target):
        return np.nan
    false_alarm_rate, hit_rate, _ = roc_curve(score, is_target, weights)
    return float(np.trapezoid(hit_rate, false_alarm_rate))


def best_threshold(score: Floats, is_target: Bools) -> float:
    """The threshold with the highest balanced accuracy."""
    false_alarm_rate, hit_rate, thresholds = roc_curve(score, is_target)
    return float(thresholds[np.argmax(hit_rate - false_alarm_rate)])
