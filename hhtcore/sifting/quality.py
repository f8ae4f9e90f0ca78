"""How good a decomposition is, measured from its modes alone."""

import numpy as np
from numpy.typing import ArrayLike

from hhtcore.core.arrays import Bools, Floats, Ints, as_signal, ratio
from hhtcore.core.errors import InputError
from hhtcore.core.loading import load_object
from hhtcore.core.options import checked
from hhtcore.core.results import BaseResult
from hhtcore.sifting.result import Decomposition, signals_in

_ALIGNED_OCTAVES = 0.5


def count_extrema_and_crossings(imfs: Floats) -> tuple[Ints, Ints]:
    # Imported here, as the other measures do not need numba.
    from hhtcore.sifting.kernels.counts import count_sign_changes

    counts = np.empty((2, *imfs.shape[:-1]), np.int64)
    rows = np.ascontiguousarray(imfs).reshape(-1, imfs.shape[-1])
    n_extrema, n_crossings = counts.reshape(2, -1)
    count_sign_changes(rows, n_extrema, n_crossings)
    return counts[0], counts[1]


def counts_agree(n_extrema: Ints, n_crossings: Ints) -> Bools:
    return np.asarray(np.abs(n_extrema - n_crossings) <= 1)


@checked
def is_imf(imfs: Decomposition | ArrayLike) -> Bools:
    """Test whether each mode has as many zero crossings as extrema, give or take one.

    Parameters
    ----------
    imfs : Decomposition or array, shape (..., n_times)
        A result or its `imfs`, in any unit.

    Returns
    -------
    is_imf : array of bool, shape (...)
        One answer for each mode. A mode of zeros, which pads a result, gives true.

    References
    ----------
    Huang et al. (1998). The empirical mode decomposition and the Hilbert spectrum for nonlinear and
    non-stationary time series analysis. Proceedings of the Royal Society A 454:903–995.
    doi:10.1098/rspa.1998.0193

    Examples
    --------
    >>> import numpy as np
    >>> import hhtcore
    >>> t = np.arange(1000) / 250
    >>> x = 2 * np.cos(2 * np.pi * 10 * t)
    >>> hhtcore.is_imf([x, x + 3]).tolist()
    [True, False]
    """
    return counts_agree(*count_extrema_and_crossings(signals_in(imfs, "imfs")))


@checked
def orthogonality(imfs: Decomposition | ArrayLike) -> Floats:
    """Compute Huang's index of orthogonality: the share of energy in products of modes.

    It is the sum of ``dot(c_i, c_j)`` over all modes i ≠ j, divided by the energy of the modes'
    sum.

    Parameters
    ----------
    imfs : Decomposition or array, shape (..., n_imfs, n_times)
        A result or its `imfs`, in any unit.

    Returns
    -------
    index : array, shape (...)
        0 for orthogonal modes, negative where modes cancel each other, and NaN without modes.

    References
    ----------
    Huang et al. (1998). The empirical mode decomposition and the Hilbert spectrum for nonlinear and
    non-stationary time series analysis. Proceedings of the Royal Society A 454:903–995.
    doi:10.1098/rspa.1998.0193

    Examples
    --------
    >>> import numpy as np
    >>> import hhtcore
    >>> t = np.arange(1000) / 250
    >>> x = 2 * np.cos(2 * np.pi * 10 * t)
    >>> float(hhtcore.orthogonality([x, x]).round(2))
    0.5
    """
    modes = signals_in(imfs, "imfs", multichannel=True)
    return orthogonality_of((modes**2).sum(axis=(-2, -1)), modes.sum(axis=-2))


def orthogonality_of(squares: Floats, summed: Floats) -> Floats:
    """Compute `orthogonality` from the modes' total of squares and their sum (..., n_times)."""
    return 1 - ratio(squares, (summed**2).sum(axis=-1))


@checked
def mode_mixing(imfs: Decomposition | ArrayLike) -> Floats:
    """Compute the share of energy that neighbouring modes hold in common.

    With ``P[i]`` the power spectrum of mode i, it is the sum of ``minimum(P[i], P[i + 1])`` over
    modes and frequencies, divided by the sum of all ``P``.

    Parameters
    ----------
    imfs : Decomposition or array, shape (..., n_imfs, n_times)
        A result or its `imfs`, in any unit.

    Returns
    -------
    share : array, shape (...)
        0 when each frequency is in one mode only. It grows as an oscillation is split between
        modes, and is NaN without modes.

    Examples
    --------
    >>> import numpy as np
    >>> import hhtcore
    >>> t = np.arange(1000) / 250
    >>> imfs = np.array([np.cos(2 * np.pi * 20 * t), 2 * np.cos(2 * np.pi * 5 * t)])
    >>> hhtcore.mode_mixing([imfs, imfs[[0, 0]]]).round(2).tolist()
    [0.0, 0.5]
    """
    mixing = ModeMixing()
    mixing.add(np.abs(np.fft.rfft(signals_in(imfs, "imfs", multichannel=True))) ** 2)
    return mixing.share


class ModeMixing:
    """Computes `mode_mixing` from the power spectra of a few successive modes at a time."""

    def __init__(self) -> None:
        self._common: Floats | float = 0.0
        self._total: Floats | float = 0.0
        self._previous_mode: Floats | None = None

    def add(self, power: Floats) -> None:
        """Add the power spectra (..., n_modes, n_bins) of the next modes."""
        self._total += power.sum(axis=(-2, -1))
        self._common += np.minimum(power[..., 1:, :], power[..., :-1, :]).sum(axis=(-2, -1))
        if self._previous_mode is not None:
            self._common += np.minimum(self._previous_mode, power[..., :1, :]).sum(axis=(-2, -1))
        self._previous_mode = power[..., -1:, :]

    @property
    def share(self) -> Floats:
        return ratio(self._common, self._total)


def alignment(frequency: BaseResult | ArrayLike) -> Floats:
    """Compute, for each channel, the share of its modes that are aligned with the other channels.

    A mode is aligned if its frequency is within half an octave of the median over the channels. A
    mode that a channel lacks counts as not aligned if any other channel has that mode.

    Parameters
    ----------
    frequency : array, shape (..., n_channels, n_imfs), or Decomposition or Instantaneous
        Each mode's frequency in Hz, with NaN or 0 where a channel lacks it. Of a result, the mean
        instantaneous frequency is taken, weighted by power.

    Returns
    -------
    share : array, shape (..., n_channels)
        From 0 to 1. A single channel gives NaN.

    Examples
    --------
    >>> import hhtcore
    >>> hhtcore.alignment([[20, 10], [21, 9], [19, 4]]).tolist()
    [1.0, 1.0, 0.5]
    """
    if isinstance(frequency, BaseResult):
        # Loaded by name, as the package `spectra` imports this package.
        frequency = load_object("hhtcore.spectra.hilbert:frequency_of_modes")(frequency)
    hertz = np.asarray(frequency, dtype=float)
    if hertz.ndim < 2:
        raise InputError(f"frequency must have shape (..., n_channels, n_imfs), got {hertz.shape}.")
    if hertz.shape[-2] < 2 or not hertz.size:
        return np.full(hertz.shape[:-1], np.nan)
    octaves = np.ma.log2(np.ma.masked_invalid(hertz))
    is_near = np.abs(octaves - np.ma.median(octaves, axis=-2, keepdims=True)) <= _ALIGNED_OCTAVES
    n_modes = (hertz > 0).any(axis=-2, keepdims=True).sum(axis=-1)
    return ratio(np.ma.filled(is_near, False).sum(axis=-1), n_modes)


@checked
def source_recovery(components: Decomposition | ArrayLike, source: ArrayLike) -> Floats:
    """Correlate each component with a known source.

    Parameters
    ----------
    components : Decomposition or array, shape (..., n_components, n_times)
        A result, its `imfs`, or any other parts of a signal, in any unit.
    source : array, shape (..., n_times)
        The true source, in any unit. Its leading axes broadcast.

    Returns
    -------
    r : array, shape (..., n_components)
        Pearson's correlation. A flat component gives 0, and a flat source NaN.

    Examples
    --------
    >>> import numpy as np
    >>> import hhtcore
    >>> t = np.arange(1000) / 250
    >>> x = np.cos(2 * np.pi * 30 * t) + 2 * np.cos(2 * np.pi * 5 * t)
    >>> r = hhtcore.source_recovery(hhtcore.emd(x, max_imfs=2), np.cos(2 * np.pi * 5 * t))
    >>> abs(r).round(1).tolist()
    [0.0, 1.0]
    """
    parts, truth = signals_in(components, "components"), as_signal(source, name="source")
    parts = parts - parts.mean(axis=-1, keepdims=True)
    truth = (truth - truth.mean(axis=-1, keepdims=True))[..., None, :]
    projections = ratio((parts * truth).sum(axis=-1), np.linalg.norm(parts, axis=-1), empty=0)
    return ratio(projections, np.linalg.norm(truth, axis=-1))
