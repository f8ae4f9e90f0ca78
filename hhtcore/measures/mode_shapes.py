"""Numbers that describe the shape of each mode. They follow antropy's definitions."""

import numpy as np

from hhtcore.core.arrays import Floats, ratio
from hhtcore.measures.kernels.shape import sum_shapes
from hhtcore.spectra.spectrum import Spectrum

_TO_SAMPLES = np.array([[1, -1, 0], [1, 0, 0], [1, 1, 1]])
"""Turns (b, b - a, a - 2b + c) back into three successive samples (a, b, c).

The kernel sums products of the differences, because a slow mode then loses no precision.
"""
_N_PERMUTATIONS = 6  # of three samples


def _entropy(weights: Floats, n_possible: int) -> Floats:
    """Shannon's entropy along the last axis, divided by its maximum for `n_possible` outcomes."""
    shares = weights * ratio(1, weights.sum(axis=-1, keepdims=True))
    logs = np.log(np.maximum(shares, np.finfo(float).tiny))
    return np.abs(np.einsum("...i,...i->...", shares, logs)) / np.log(max(n_possible, 2))


def _hjorth(x: Floats, variance: Floats, sums: Floats, sfreq: float) -> dict[str, Floats]:
    """Hjorth's parameters, from the variances of the modes and their first two differences."""
    n = x.shape[-1]
    first_step, last_step = x[:, 1] - x[:, 0], x[:, -1] - x[:, -2]
    mean_slope = (x[:, -1] - x[:, 0]) / (n - 1)
    mean_bend = (last_step - first_step) / (n - 2)
    slope_variance = (sums[:, 1, 1] + last_step**2) / (n - 1) - mean_slope**2
    bend_variance = sums[:, 2, 2] / (n - 2) - mean_bend**2
    mobility = np.sqrt(ratio(np.maximum(slope_variance, 0), variance))
    slope_mobility = np.sqrt(ratio(np.maximum(bend_variance, 0), slope_variance))
    return {
        "hjorth_activity": variance,
        "hjorth_mobility": mobility * sfreq,
        "hjorth_complexity": ratio(slope_mobility, mobility),
    }


def shape_features(imfs: Floats, periodogram: Spectrum, sfreq: float) -> dict[str, Floats]:
    """Return the features of modes (..., n_times) by name. Most are NaN for a mode of zeros."""
    if imfs.shape[-1] < 3:  # too short to hold a mode
        return {}
    x = np.ascontiguousarray(imfs.reshape(-1, imfs.shape[-1]))
    moments, sums = np.zeros((len(x), 4)), np.zeros((len(x), 3, 3))
    patterns = np.zeros((len(x), 8), np.int64)
    sum_shapes(x, moments, sums, patterns)
    _, variance, third_moment, fourth_moment = moments.T
    squared_singular_values = np.linalg.eigvalsh(_TO_SAMPLES @ sums @ _TO_SAMPLES.T)
    power = periodogram.marginal.reshape(len(x), len(periodogram.freqs))
    features = {
        **_hjorth(x, variance, sums, sfreq),
        "skewness": ratio(third_moment, variance**1.5),
        "kurtosis": ratio(fourth_moment, variance**2) - 3,
        "permutation_entropy": _entropy(patterns.astype(float), _N_PERMUTATIONS),
        "spectral_entropy": _entropy(power[:, 1:], power.shape[1]),
        "svd_entropy": _entropy(np.sqrt(np.maximum(squared_singular_values, 0)), 3),
    }
    return {name: values.reshape(imfs.shape[:-1]) for name, values in features.items()}
