"""The ROC curve of one set of scores, its area, and its best threshold. NaN scores are left out."""

import numpy as np

from hhtcore.core.arrays import Bools, Floats


def roc_curve(score: Floats, is_target: Bools) -> tuple[Floats, Floats, Floats]:
    """Return false-alarm rates, hit rates and their thresholds, from (0, 0) up to (1, 1).

    A row is taken for a target if its score is above the threshold, which lies between two scores.
    """
    levels = np.unique(score[~np.isnan(score)])[::-1]
    thresholds = np.concatenate([levels[:1], (levels[1:] + levels[:-1]) / 2, [-np.inf]])

    def rate(rows: Bools) -> Floats:
        ordered = np.sort(score[rows & ~np.isnan(score)])
        n_above = len(ordered) - np.searchsorted(ordered, levels, side="left")
        return np.concatenate([[0.0], n_above / len(ordered)])

    return rate(~is_target), rate(is_target), thresholds


def has_both_classes(score: Floats, is_target: Bools) -> bool:
    return len(np.unique(is_target[~np.isnan(score)])) == 2


def auc(score: Floats, is_target: Bools) -> float:
    """The probability that a target scores higher than a non-target. A tie counts half.

    It is NaN if only one class is present.
    """
    if not has_both_classes(score, is_target):
        return np.nan
    false_alarm_rate, hit_rate, _ = roc_curve(score, is_target)
    return float(np.trapezoid(hit_rate, false_alarm_rate))


def best_threshold(score: Floats, is_target: Bools) -> float:
    """The threshold with the highest balanced accuracy."""
    false_alarm_rate, hit_rate, thresholds = roc_curve(score, is_target)
    return float(thresholds[np.argmax(hit_rate - false_alarm_rate)])
