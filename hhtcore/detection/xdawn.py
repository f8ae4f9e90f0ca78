"""Classifying a trial by how it covaries with the mean responses of both classes.

xDAWN (Rivet et al., "xDAWN algorithm to enhance evoked potentials") finds the spatial filters in
which the responses stand out. A trial is stacked under the filtered responses, and the covariance
of that stack is mapped to the tangent space, where a linear model applies. The logarithm in that
map relates a trial's match to the trial's variance, so a trial with a blink counts for less.
"""

import functools
from collections.abc import Callable
from typing import Annotated, Literal

import numpy as np

from hhtcore.core.arrays import Bools, Floats
from hhtcore.core.errors import InputError
from hhtcore.core.option_types import Range
from hhtcore.detection.models import Fit, Scorer, fit_lda

_N_FILTERS = 3
_RIDGE = 0.02  # of the whitened variance
_NO_VARIANCE = 1e-8  # of the largest variance
_SHIFT_STEP = 2  # time bins
_AUTO_MAX_SHIFTS = (0, 2, 4)  # what `max_shift: auto` chooses from


def fit_xdawn(waveforms: Floats, is_target: Bools) -> Scorer:
    """Fit to waveforms of shape (n_trials, n_channels, n_bins)."""
    vectors, to_vectors = _fit_tangent_space(waveforms, is_target)
    score = fit_lda(vectors, is_target)
    return lambda rows: score(to_vectors(rows))


def fit_xdawn_latency(waveforms: Floats, is_target: Bools, max_shift: int = 2) -> Scorer:
    """Like `fit_xdawn`, but shift each trial by up to `max_shift` bins, and keep its best score."""
    later = range(max_shift, 0, -_SHIFT_STEP)
    shifts = sorted({0, *later, *(-shift for shift in later)})

    def shifted(rows: Floats) -> Floats:
        bins = np.arange(rows.shape[-1])
        return np.concatenate([rows.take(bins + shift, axis=-1, mode="clip") for shift in shifts])

    score = fit_xdawn(shifted(waveforms), np.tile(is_target, len(shifts)))
    return lambda rows: score(shifted(rows)).reshape(len(shifts), -1).max(axis=0)


def latency_fits(
    *, max_shift: Annotated[int, Range(0, 10)] | Literal["auto"] = 2
) -> tuple[Fit, ...]:
    """The fits that a fold chooses from: one for a number, and three for ``auto``."""
    max_shifts = _AUTO_MAX_SHIFTS if isinstance(max_shift, str) else (max_shift,)
    return tuple(functools.partial(fit_xdawn_latency, max_shift=shift) for shift in max_shifts)


def _centred(x: Floats) -> Floats:
    return x - x.mean(axis=-1, keepdims=True)


def _covariances(x: Floats) -> Floats:
    return x @ x.swapaxes(-1, -2) / x.shape[-1]


def _whitener(covariance: Floats) -> Floats:
    """A matrix whose rows are spatial filters with uncorrelated outputs of variance 1.

    Each flat channel, and a common reference, leaves it with one row less.
    """
    variances, axes = np.linalg.eigh(covariance)
    if variances[-1] <= 0:
        raise InputError("xDAWN cannot be fitted: every channel is flat in the training trials.")
    kept = variances > _NO_VARIANCE * variances[-1]
    return (axes[:, kept] / np.sqrt(variances[kept])).T


def _fit_tangent_space(
    waveforms: Floats, is_target: Bools
) -> tuple[Floats, Callable[[Floats], Floats]]:
    """Return the trials as tangent vectors, and a function that maps new trials in the same way."""
    from pyriemann.spatialfilters import Xdawn
    from pyriemann.tangentspace import TangentSpace
    from scipy.linalg import orth

    x = _centred(waveforms)
    whitener = _whitener(_covariances(x).mean(axis=0))
    rank = len(whitener)
    xdawn = Xdawn(min(_N_FILTERS, rank), baseline_cov=np.eye(rank)).fit(whitener @ x, is_target)
    # With few channels the two classes' filters span the same space, so keep only a basis.
    filters = orth(xdawn.filters_.T).T @ whitener
    responses = _whitener(_covariances(xdawn.evokeds_)) @ xdawn.evokeds_

    def stacked_covariances(rows: Floats) -> Floats:
        above = np.broadcast_to(responses, (len(rows), *responses.shape))
        stack = np.concatenate([above, filters @ _centred(rows)], axis=1)
        return _covariances(stack) + _RIDGE * np.eye(stack.shape[1])

    # The log-Euclidean mean has a closed form; the Riemannian one takes many iterations.
    space = TangentSpace(metric={"mean": "logeuclid", "map": "riemann"})
    covariances = stacked_covariances(waveforms)
    vectors = space.fit(covariances).transform(covariances)
    return vectors, lambda rows: space.transform(stacked_covariances(rows))
