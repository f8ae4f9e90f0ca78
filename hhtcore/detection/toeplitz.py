"""A linear discriminant that needs few trials, because it assumes a stationary background EEG.

The covariance of two time bins then depends only on their channels and their lag, so the matrix is
block Toeplitz (Sosulski and Tangermann, "Introducing block-Toeplitz covariance matrices to remaster
linear discriminant analysis for event-related potential brain-computer interfaces"). The noise
level of each trial is estimated too. A noisy trial gets less weight in the fit, and a score nearer
to zero.
"""

import numpy as np

from hhtcore.core.arrays import Bools, Floats
from hhtcore.detection.models import Scorer

_N_ITERATIONS = 3  # of estimating the covariance and the trials' noise levels in turn
_RIDGE = 1e-6  # of the mean variance
_LEAST_SCALE = 0.1  # of the median: a flat trial must not outweigh the others


def block_toeplitz(residuals: Floats) -> Floats:
    """The shrunk covariance of (n_trials, n_channels, n_bins), flattened channel by channel."""
    from sklearn.covariance import ledoit_wolf_shrinkage

    n_trials, n_channels, n_bins = residuals.shape
    flat = residuals.reshape(n_trials, -1)
    sample = (flat.T @ flat / n_trials).reshape(n_channels, n_bins, n_channels, n_bins)
    # Dividing by n_bins at every lag tapers the long ones, and keeps the matrix positive.
    by_lag = np.stack(
        [np.trace(sample, lag, axis1=1, axis2=3) / n_bins for lag in range(1 - n_bins, n_bins)]
    )
    lags = np.arange(n_bins) - np.arange(n_bins)[:, None]
    covariance = by_lag[lags + n_bins - 1].transpose(2, 0, 3, 1).reshape(flat.shape[1], -1)
    shrinkage = max(ledoit_wolf_shrinkage(flat, assume_centered=True), _RIDGE)
    variance = covariance.diagonal().mean() or 1.0
    return (1 - shrinkage) * covariance + shrinkage * variance * np.eye(len(covariance))


def _noise_levels(deviations: Floats, precision: np.ndarray) -> Floats:
    """Each trial's squared Mahalanobis distance, divided by the number of features."""
    flat = deviations.reshape(len(deviations), -1)
    return (flat @ precision * flat).mean(axis=1)


def fit_toeplitz_lda(waveforms: Floats, is_target: Bools) -> Scorer:
    """Fit to waveforms of shape (n_trials, n_channels, n_bins)."""
    weights = np.ones(len(waveforms))
    for _ in range(_N_ITERATIONS):
        target = np.average(waveforms[is_target], axis=0, weights=weights[is_target])
        nontarget = np.average(waveforms[~is_target], axis=0, weights=weights[~is_target])
        residuals = waveforms - np.where(is_target[:, None, None], target, nontarget)
        precision = np.linalg.inv(block_toeplitz(residuals * np.sqrt(weights)[:, None, None]))
        levels = _noise_levels(residuals, precision)
        median_level = np.median(levels) or 1.0
        weights = 1 / np.maximum(levels / median_level, _LEAST_SCALE)
    direction = precision @ (target - nontarget).ravel()

    def score(rows: Floats) -> Floats:
        scales = np.maximum(_noise_levels(rows - nontarget, precision) / median_level, _LEAST_SCALE)
        return (
            (rows - (target + nontarget) / 2).reshape(len(rows), -1) @ direction / np.sqrt(scales)
        )

    return score
