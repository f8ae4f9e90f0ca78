"""MNE's common spatial patterns, fitted to covariances."""

from typing import Self

import mne
import numpy as np
from mne.decoding import CSP
from sklearn.base import BaseEstimator, TransformerMixin

from hhtcore.core.arrays import Floats

_N_FILTERS = 4
_SHRINKAGE = 0.01
"""It keeps the filters away from the weakest directions, which few epochs estimate badly."""
_RANK_TOLERANCE = 1e-6
"""A direction with less than this share of the mean variance is empty, as after an average
reference. The limit lies above the rounding error of single precision."""


def _contrast_filters(first: Floats, second: Floats) -> Floats:
    """Return (n_filters, n_channels): the filters that best tell two covariances apart."""
    variances, directions = np.linalg.eigh(first + second)
    basis = directions[:, variances > _RANK_TOLERANCE * variances.mean()]
    rank = basis.shape[1]
    if rank == 1:
        return basis.T
    # MNE takes signals. A covariance's square root, then its negative, has that covariance.
    variances, directions = np.linalg.eigh(basis.T @ np.stack([first, second]) @ basis)
    roots = directions * np.sqrt(np.maximum(variances, 0))[:, None, :]
    csp = CSP(min(_N_FILTERS, rank), reg=_SHRINKAGE, rank="full", component_order="alternate")
    with mne.use_log_level("warning"):
        csp.fit(np.concatenate([roots, -roots], axis=-1), np.arange(2))
    return csp.filters_[:_N_FILTERS] @ basis.T


class BandCSP(TransformerMixin, BaseEstimator):
    """Turn covariances (n_epochs, n_bands, n_channels, n_channels) into log powers.

    Each band gets its own filters. With more than two classes, each class is set against the rest.
    An epoch that lacks a band gets NaN for it.
    """

    def _filters_of_band(self, covariances: Floats, classes: np.ndarray) -> Floats:
        power = np.trace(covariances, axis1=1, axis2=2)
        exists = power > 0
        # Each epoch counts equally, so that one artefact cannot decide the filters.
        scaled = covariances[exists] / power[exists, None, None]
        classes = classes[exists]
        means = [scaled[classes == c].mean(axis=0, dtype=float) for c in np.unique(classes)]
        if len(means) < 2:
            return np.empty((0, covariances.shape[-1]))
        filters = []
        for number in range(1 if len(means) == 2 else len(means)):
            rest = np.mean(means[:number] + means[number + 1 :], axis=0)
            filters.append(_contrast_filters(means[number], rest))
        return np.concatenate(filters)

    def fit(self, x: Floats, y: np.ndarray) -> Self:
        """Fit the filters of each band."""
        self.filters_ = [self._filters_of_band(band, np.asarray(y)) for band in x.swapaxes(0, 1)]
        return self

    def transform(self, x: Floats) -> Floats:
        """Return (n_epochs, n_features): the logarithm of the power behind each filter."""
        by_band = [
            np.einsum("efc,fc->ef", filters @ band, filters)
            for filters, band in zip(self.filters_, x.swapaxes(0, 1), strict=True)
        ]
        power = np.concatenate(by_band, axis=1)
        logs = np.log(np.where(power > 0, power, np.nan))
        # If no band has filters, a constant leaves the classifier at chance.
        return logs if logs.shape[1] else np.zeros((len(x), 1))
