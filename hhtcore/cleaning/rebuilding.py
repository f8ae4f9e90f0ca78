"""Rebuilding a signal from chosen IMFs."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hhtcore.core.arrays import Bools, Floats
from hhtcore.core.inputs import rate_of
from hhtcore.core.option_types import Count, Positive
from hhtcore.core.options import checked
from hhtcore.core.sample_spans import slices_of
from hhtcore.core.warn import warn_the_caller
from hhtcore.sifting.result import Decomposition, as_decomposition


class Rebuilt(NamedTuple):
    signals: Floats
    kept: Bools
    """Of shape ``imfs.shape[:-1]``: whether the mode was kept, in any stretch."""
    is_empty: Bools
    """Of shape ``imfs.shape[:-2]``: whether a signal that varies has lost everything."""


def _median_half_period(mode: Floats) -> float:
    """Return the median time between zero crossings in samples, or infinity if there is none.

    The median is over time: half of the signal's duration is spent in shorter half-waves.
    """
    before = np.flatnonzero(np.diff(mode < 0))
    if len(before) < 2:
        return math.inf
    crossings = before + mode[before] / (mode[before] - mode[before + 1])
    halves = np.sort(np.diff(crossings))
    elapsed = np.cumsum(halves)
    return max(halves[np.searchsorted(elapsed, elapsed[-1] / 2)], 1.0)


def median_frequency(imfs: Floats, sfreq: float) -> Floats:
    """Return each mode's median frequency over time, in Hz, from its zero crossings.

    A short artefact hardly moves this median. The Hilbert transform is not used, because a large
    artefact stalls its phase even minutes away.
    """
    halves = [_median_half_period(mode) for mode in imfs.reshape(-1, imfs.shape[-1])]
    return sfreq / (2 * np.reshape(halves, imfs.shape[:-1]))


def rebuild_signals(
    d: Decomposition,
    sfreq: float,
    imfs: Sequence[int] | None,
    fmin: float | None,
    fmax: float | None,
) -> Rebuilt:
    """Do the work of `rebuild`. The modes are chosen separately in each stretch between gaps."""
    numbers = np.arange(1, d.imfs.shape[-2] + 1)
    is_listed = np.ones(len(numbers), bool) if imfs is None else np.isin(numbers, imfs)
    keeps_residue = imfs is None and not fmin
    signals = d.residue.copy() if keeps_residue else np.zeros(d.residue.shape)
    kept = np.zeros(d.imfs.shape[:-1], bool)
    varies = np.zeros(d.imfs.shape[:-2], bool)
    for stretch in slices_of(d.info.get("stretches"), d.residue.shape[-1]):
        modes = d.imfs[..., stretch]
        keep = modes.any(axis=-1) & is_listed
        if fmin or fmax:
            frequency = median_frequency(modes, sfreq)
            keep &= (frequency >= (fmin or -math.inf)) & (frequency < (fmax or math.inf))
        signals[..., stretch] += np.sum(modes, axis=-2, where=keep[..., None])
        kept |= keep
        varies |= modes.any(axis=(-2, -1)) | (np.ptp(d.residue[..., stretch], axis=-1) > 0)
    is_empty = np.zeros_like(varies) if keeps_residue else varies & ~kept.any(axis=-1)
    return Rebuilt(signals, kept, is_empty)


@checked
def rebuild(
    d: Decomposition | ArrayLike,
    sfreq: float | None = None,
    *,
    imfs: tuple[Count, ...] | None = None,
    fmin: Positive | None = None,
    fmax: Positive | None = None,
) -> Floats:
    """Sum the modes that meet every condition given, to remove eye artefacts, drift or mains.

    Here a mode's frequency is its median over time, taken from its zero crossings. Unlike a mode's
    number, its frequency means the same at any sampling rate. The residue is the slowest part and
    has no number, so it is kept only if neither `imfs` nor `fmin` is given.

    Parameters
    ----------
    d : Decomposition or array, shape (..., n_imfs, n_times)
        A result, or its `imfs`. An array has no residue.
    sfreq : float, optional
        The sampling rate in Hz, which `fmin` and `fmax` need. It may be left out if `d` knows it,
        and must then not differ.
    imfs : list of int, optional
        The numbers of the modes to keep, counted from 1: ``[1, 2]`` keeps the two fastest modes.
        By default, all modes are kept.
    fmin : float, optional
        Keep only the modes whose median frequency is at least this, in Hz.
    fmax : float, optional
        Keep only the modes whose median frequency is below this, in Hz.

    Returns
    -------
    signals : array, shape (..., n_times)
        In the unit of the modes. A signal of which nothing is kept is zero, with a warning.

    Examples
    --------
    >>> import numpy as np
    >>> import hhtcore
    >>> t = np.arange(1000) / 250
    >>> x = np.cos(2 * np.pi * 30 * t) + 2 * np.cos(2 * np.pi * 5 * t)
    >>> fast = hhtcore.rebuild(hhtcore.emd(x), 250, fmin=15)
    >>> float(np.corrcoef(fast, np.cos(2 * np.pi * 30 * t))[0, 1].round(1))
    1.0
    """
    needs_rate = fmin or fmax or sfreq is not None
    rate = rate_of(d, sfreq) if needs_rate else math.nan
    result = rebuild_signals(as_decomposition(d, "d"), rate, imfs, fmin, fmax)
    if result.is_empty.any():
        warn_the_caller(
            f"No mode meets the conditions in {result.is_empty.sum()} of {result.is_empty.size} "
            "signals, which are rebuilt as zeros. Widen imfs, fmin or fmax."
        )
    return result.signals
