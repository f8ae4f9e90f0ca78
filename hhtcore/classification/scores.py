"""Balanced accuracy, AUC and their intervals. Every subject weighs the same."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit
from scipy.stats import rankdata

from hhtcore.classification.samples import Samples, class_counts, numbered, stretches
from hhtcore.core.arrays import Floats, Ints
from hhtcore.detection.intervals import Ends

SHARED_TRAINING = 2.0
"""How much cross-validation widens the variance of a score.

Two units that are alike by chance count twice: each is trained on when the other is tested.
"""
_UPPER = 0.975


def weights_of(subject: Ints, label: Ints, n_classes: int) -> Floats:
    """Weights that sum to 1, and are equal for each class, and within it for each subject."""
    counts = class_counts(subject, label, n_classes)
    n_subjects = np.count_nonzero(counts, axis=0)
    return 1 / (np.count_nonzero(n_subjects) * n_subjects[label] * counts[subject, label])


def _class_means(label: Ints, values: Floats, weights: Floats) -> Floats:
    """The weighted mean of each class that is present. It is exactly 1 if all values are 1."""
    totals = np.bincount(label, weights)
    return np.bincount(label, weights * values)[totals > 0] / totals[totals > 0]


def balanced_accuracy(subject: Ints, label: Ints, predicted: Ints, n_classes: int) -> float:
    weights = weights_of(subject, label, n_classes)
    return float(_class_means(label, (label == predicted).astype(float), weights).mean())


def auc(samples: Samples, evidence: Floats) -> float:
    """The mean AUC of each class against the rest. Epochs are ranked within their subject."""
    subject = numbered(samples.subject)
    group = subject if samples.unit == "epoch" else np.zeros_like(subject)
    areas: dict[int, list[float]] = {}
    for number in np.unique(group):
        label, ranks = samples.label[group == number], rankdata(evidence[group == number], axis=0)
        for target in np.unique(label):
            n_in, n_out = np.sum(label == target), np.sum(label != target)
            if n_out:
                wins = ranks[label == target, target].sum() - n_in * (n_in + 1) / 2
                areas.setdefault(target, []).append(wins / (n_in * n_out))
    return float(np.mean([np.mean(of_class) for of_class in areas.values()])) if areas else np.nan


class _Spread(NamedTuple):
    mean: float
    variance: float
    t: float
    """Student's quantile for the number of clusters."""
    most_trials: float
    """The number of independent trials that the data are worth at most."""


def _spread(samples: Samples, values: Floats, fold: Ints, within_subject: bool) -> _Spread:
    """The balanced mean of `values`, and its variance between subjects.

    With one subject, the variance is that between the folds, which hold whole runs or blocks.
    """
    label, n_classes = samples.label, len(samples.classes)
    subject = numbered(samples.subject)
    cluster = subject if subject.any() else numbered(fold)
    weights = weights_of(subject, label, n_classes)
    class_means = _class_means(label, values, weights)
    n_clusters = np.count_nonzero(class_counts(cluster, label, n_classes), axis=0)
    bessel = np.sqrt(n_clusters / np.maximum(n_clusters - 1, 1))
    residuals = np.bincount(cluster, weights * (values - class_means[label]) * bessel[label])
    widening = 1.0 if within_subject and subject.any() else SHARED_TRAINING
    stretch_weights = np.bincount(stretches(samples), weights)
    return _Spread(
        mean=float(class_means.mean()),
        variance=widening * float(residuals @ residuals),
        t=float(stdtrit(max(len(residuals) - 1, 1), _UPPER)),
        most_trials=1 / (widening * float(stretch_weights @ stretch_weights)),
    )


def accuracy_interval(samples: Samples, is_right: Floats, fold: Ints, within_subject: bool) -> Ends:
    """Wilson's interval for the effective number of independent trials."""
    spread = _spread(samples, is_right, fold, within_subject)
    rate, n_trials = spread.mean, spread.most_trials
    if spread.variance > 0:
        effective = rate * (1 - rate) / spread.variance * (ndtri(_UPPER) / spread.t) ** 2
        n_trials = min(n_trials, effective)
    pull = ndtri(_UPPER) ** 2 / n_trials
    centre = (rate + pull / 2) / (1 + pull)
    half = np.sqrt(pull * rate * (1 - rate) + pull**2 / 4) / (1 + pull)
    return float(np.clip(centre - half, 0, rate)), float(np.clip(centre + half, rate, 1))


def paired_interval(samples: Samples, gains: Floats, fold: Ints, within_subject: bool) -> Ends:
    """Student's interval for the balanced mean of `gains`, which are -1, 0 or 1."""
    spread = _spread(samples, gains, fold, within_subject)
    # One more disagreement each way, so that two classifiers that happen to agree leave a doubt.
    doubt = 2 * (ndtri(_UPPER) / spread.most_trials) ** 2
    half = float(np.sqrt(spread.t**2 * spread.variance + doubt))
    return max(spread.mean - half, -1.0), min(spread.mean + half, 1.0)
