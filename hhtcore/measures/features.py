"""Numbers that describe the shape of each mode. They follow antropy's definitions."""

import numpy as np

from hhtcore.core.arrays import Floats, ratio
from hhtcore.measures.kernels.shape import sum_shapes
from hhtcore.spectra.spectrum import Spectrum

_TO_SAMPLES = np.array([[1, -1, 0], [1, 0, 0], [1, 1, 1]])
"""From (b, b - a, a - 2b + c) to (a, b, c). In those terms a slow mode loses no precision."""


def _entropy(weights: Floats, n_possible: int) -> Floats:
    """Shannon's, along the last axis, over the most that it could be."""
    shares = weights * ratio(1, weights.sum(axis=-1, keepdims=True))
    logs = np.log(np.maximum(shares, np.finfo(float).tiny))
    return np.abs(np.einsum("...i,...i->...", shares, logs)) / np.log(max(n_possible, 2))


def _hjorth(x: Floats, variance: Floats, sums: Floats, sfreq: float) -> dict[str, Floats]:
    n = x.shape[-1]
    first_step, last_step = x[:, 1] - x[:, 0], x[:, -1] - x[:, -2]
    of_slope = (sums[:, 1, 1] + last_step**2) / (n - 1) - ((x[:, -1] - x[:, 0]) / (n - 1)) ** 2
    of_bend = sums[:, 2, 2] / (n - 2) - ((last_step - first_step) / (n - 2)) ** 2
    mobility = np.sqrt(ratio(np.maximum(of_slope, 0), variance))
    return {
        "hjorth_activity": variance,
        "hjorth_mobility": mobility * sfreq,
        "hjorth_complexity": ratio(np.sqrt(ratio(np.maximum(of_bend, 0), of_slope)), mobility),
    }


def shape_features(imfs: Floats, periodogram: Spectrum, sfreq: float) -> dict[str, Floats]:
    """By name, for modes (..., n_times) and their periodogram. A mode of zeros has NaN."""
    if imfs.shape[-1] < 3:  # too short to hold a mode
        return {}
    x = np.ascontiguousarray(imfs.reshape(-1, imfs.shape[-1]))
    moments, sums = np.zeros((len(x), 4)), np.zeros((len(x), 3, 3))
    patterns = np.zeros((len(x), 8), np.int64)
    sum_shapes(x, moments, sums, patterns)
    _, variance, third, fourth = moments.T
    squares = np.linalg.eigvalsh(_TO_SAMPLES @ sums @ _TO_SAMPLES.T)
    power = periodogram.marginal.reshape(len(x), len(periodogram.freqs))
    features = {
        **_hjorth(x, variance, sums, sfreq),
        "skewness": ratio(third, variance**1.5),
        "kurtosis": ratio(fourth, variance**2) - 3,
        "permutation_entropy": _entropy(patterns.astype(float), 6),
        "spectral_entropy": _entropy(power[:, 1:], power.shape[1]),
        "svd_entropy": _entropy(np.sqrt(np.maximum(squares, 0)), 3),
    }
    return {name: values.reshape(imfs.shape[:-1]) for name, values in features.items()}
