"""Linear models that turn features into scores, and the types that all models share."""

from collections.abc import Callable

import numpy as np

from hhtcore.core.arrays import Bools, Floats, ratio

Scorer = Callable[[Floats], Floats]
"""A fitted model. It turns rows of features into one score for each row."""
Fit = Callable[[Floats, Bools], Scorer]
"""Fits a model to the features of single trials, given which of the trials are targets."""

_RIDGE = 1e-6  # keeps the covariance invertible where the estimated shrinkage is zero


def as_is(features: Floats, is_target: Bools) -> Scorer:
    """Fit nothing. This is the model of a rule, whose only feature is already its score."""
    return lambda rows: rows


def inverse_spread(x: Floats) -> Floats:
    """One over each column's standard deviation, or zero for a constant column."""
    # Rounding can give a constant column a tiny standard deviation, so its range decides.
    is_constant = np.ptp(x, axis=0) == 0
    return ratio(1, np.where(is_constant, 0.0, x.std(axis=0)), empty=0.0)


def fit_lda(features: Floats, is_target: Bools) -> Scorer:
    """Fit a linear discriminant with Ledoit-Wolf shrinkage. It scores 0 midway between the classes.

    scikit-learn's estimator is not used, because its SVD takes seconds per fit with 64 channels.
    """
    from sklearn.covariance import ledoit_wolf

    x = features.reshape(len(features), -1)
    target, nontarget = x[is_target].mean(axis=0), x[~is_target].mean(axis=0)
    scale = inverse_spread(x)
    residuals = (x - np.where(is_target[:, None], target, nontarget)) * scale
    covariance = ledoit_wolf(residuals, assume_centered=True)[0] + _RIDGE * np.eye(x.shape[1])
    weights = scale * np.linalg.solve(covariance, scale * (target - nontarget))
    return lambda rows: (rows.reshape(len(rows), -1) - (target + nontarget) / 2) @ weights
