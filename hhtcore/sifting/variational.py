"""Variational mode decomposition: all modes are fitted at once, each around its own frequency."""

import math
from typing import Annotated, Literal, NamedTuple, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike
from scipy.fft import dct, idct

from hhtcore.compiled.processor import WIDTH
from hhtcore.core.arrays import Floats, as_signal
from hhtcore.core.errors import InputError
from hhtcore.core.option_types import Count, NonNegative, Positive, Range
from hhtcore.core.options import Default, checked
from hhtcore.core.threads import threaded_map
from hhtcore.core.warn import warn_the_caller
from hhtcore.sifting.decompose import reshaped
from hhtcore.sifting.kernels.variational import fit_gains
from hhtcore.sifting.result import Decomposition

_SAME_BAND = 0.1
"""Centres closer than this share of a filter's half-width, 1/√α, have split one rhythm."""


class VariationalOptions(TypedDict, total=False):
    """The options of VMD and MVMD. The docstring of `hhtcore.vmd` describes each option."""

    n_modes: Annotated[Count, Default(5)]
    alpha: Annotated[Positive, Default(2000.0)]
    tau: Annotated[float, Range(0, 2), Default(0.0)]
    init: Annotated[Literal["peaks", "zero", "uniform"], Default("peaks")]
    threshold: Annotated[NonNegative, Default(1e-9)]
    max_iterations: Annotated[Count, Default(5000)]
    n_threads: Count | None


def _first_centres(
    power: Floats, spacing: float, n_modes: int, options: VariationalOptions
) -> Floats:
    """Return the centre frequencies at which the iteration starts, in cycles per sample."""
    if options["init"] == "zero":
        return np.zeros(n_modes)
    if options["init"] == "uniform":
        return np.arange(n_modes) / (2 * n_modes)
    centres = np.empty(n_modes)
    frequencies = spacing * np.arange(len(power))
    unexplained = power.copy()
    for k in range(n_modes):
        centres[k] = frequencies[unexplained.argmax()]
        penalty = options["alpha"] * (frequencies - centres[k]) ** 2
        unexplained *= (penalty / (1 + penalty)) ** 2  # what a mode at this centre leaves
    return centres


class _Fit(NamedTuple):
    gains: Floats
    """(n_modes, n_times): the filter that gives each mode, fastest mode first."""
    centres: Floats
    """Each mode's centre frequency, in cycles per sample."""
    n_iterations: int
    converged: bool


def _fit(power: Floats, n_modes: int, options: VariationalOptions) -> _Fit:
    n_times = len(power)
    spacing = 0.5 / n_times
    centres = _first_centres(power, spacing, n_modes, options)
    padded = np.zeros(WIDTH * math.ceil(n_times / WIDTH))
    padded[:n_times] = power
    gains = np.zeros((n_modes, len(padded)))
    n_iterations, converged = fit_gains(
        padded,
        spacing,
        centres,
        gains,
        np.empty((2, len(padded))),
        options["alpha"],
        options["tau"],
        options["threshold"],
        options["max_iterations"],
    )
    order = np.argsort(-centres, kind="stable")
    return _Fit(gains[order, :n_times], centres[order], n_iterations, converged)


def _decompose(x: Floats, n_channels: int, options: VariationalOptions) -> Decomposition:
    """Decompose `x`. Each group of `n_channels` successive signals shares its centres."""
    n_times = x.shape[-1]
    n_modes = min(options["n_modes"], n_times - 1)  # a tiny signal has no more frequencies
    signals = x.reshape(-1, n_channels, n_times)
    imfs = np.zeros((len(signals), n_channels, n_modes, n_times))
    residue = signals.copy()
    n_imfs = np.zeros(signals.shape[:2], np.int64)
    iterations = np.zeros(imfs.shape[:-1], np.int64)
    converged = np.ones(imfs.shape[:-1], bool)

    def fill(index: int) -> bool:
        """Decompose one signal into the arrays above. Return whether two modes share a band."""
        halves = signals[index] / 2  # differences of halves cannot overflow
        halves -= halves[:, :1].copy()  # so that a constant gives exact zeros
        peak = np.abs(halves).max()
        if peak == 0:
            return False
        # The cosine transform is the Fourier transform of the signal mirrored at its ends.
        spectra = 2 * dct(halves / peak)
        spectra[:, 0] = 0  # the mean stays in the residue
        power = (spectra**2).sum(axis=0)
        fit = _fit(power, n_modes, options)
        iterations[index] = fit.n_iterations
        converged[index] = fit.converged
        for channel, spectrum in enumerate(spectra):
            modes = imfs[index, channel]
            np.multiply(idct(fit.gains * spectrum, overwrite_x=True), peak, out=modes)
            residue[index, channel] -= modes.sum(axis=0)
        n_imfs[index] = n_modes
        return bool((-np.diff(fit.centres) < _SAME_BAND / math.sqrt(options["alpha"])).any())

    is_split = list(threaded_map(fill, range(len(signals)), options["n_threads"], "VMD"))
    if not converged.all():
        warn_the_caller(
            "Some signals reached max_iterations before their modes settled. The modes are kept, "
            "and `converged` is false for them."
        )
    if any(is_split):
        warn_the_caller(
            "Two modes of a signal have nearly the same centre frequency, so each holds only a "
            "part of that rhythm's amplitude. Lower n_modes, or raise alpha."
        )
    used = slice(n_imfs.max(initial=0))  # constants have no modes
    result = Decomposition(
        imfs[:, :, used], residue, n_imfs, iterations[:, :, used], converged[:, :, used]
    )
    return reshaped(result, x.shape)


@checked
def vmd(x: ArrayLike, **options: Unpack[VariationalOptions]) -> Decomposition:
    """Variational mode decomposition (VMD) of each signal.

    It finds `n_modes` modes that are each narrow around a centre frequency and together come close
    to the signal. In turn, each mode becomes what the others leave, filtered around its centre, and
    the centre moves to that mode's mean frequency. The signal is mirrored at its ends. Its mean
    is taken off first, so neither an offset nor the unit changes the modes' shape.

    Parameters
    ----------
    x : array_like, shape (..., n_times)
        The signals, in any unit.
    n_modes : int, default 5
        The number of modes to find.

        A constant has no modes, and a signal of n samples has at most n - 1. With too many modes,
        a rhythm is split between two modes, which gives a warning.
    alpha : float, default 2000
        The penalty on bandwidth: a larger value gives narrower modes. A mode's gain is one half at
        sfreq / √alpha Hz from its centre, which is 5.6 Hz for 2000 at a sampling rate of 250 Hz.

        Each mode is filtered by 1 / (1 + alpha (f - centre)²), with f in cycles per sample. This is
        the alpha of `modewise`. A formula with 2 alpha in that place needs half the value.
    tau : float, default 0
        How strongly the modes alone are forced to sum to the signal, from 0 to 2 (the step of the
        Lagrange multiplier). At 0, activity between the modes' bands stays in the residue.

        Above 0 the modes take up the noise too, and settle far more slowly.
    init : {"peaks", "zero", "uniform"}, default "peaks"
        Where the centre frequencies start. `peaks` puts each centre at the highest peak that is
        still left in the spectrum. `zero` puts all centres at 0 Hz. `uniform` spaces them evenly
        from 0 Hz towards half the sampling rate.
    threshold : float, default 1e-9
        Iteration ends when the modes change by less than this value. The change is the energy of a
        mode's last step divided by the mode's energy, summed over the modes.
    max_iterations : int, default 5000
        The largest number of iterations. Modes that have not settled by then are kept, and flagged
        as not converged.
    n_threads : int, optional
        The number of threads, by default numba's count. The result does not depend on it.

    Returns
    -------
    Decomposition
        `imfs` has shape (..., n_modes, n_times) and the unit of `x`, fastest centre first.
        `residue` holds the mean and all that the modes leave, at any frequency. `sifts` counts the
        iterations, and `converged` is false where `max_iterations` ended them.

    References
    ----------
    Dragomiretskiy and Zosso (2014). Variational mode decomposition. IEEE Transactions on Signal
    Processing 62:531–544. doi:10.1109/TSP.2013.2288675

    Examples
    --------
    >>> import numpy as np
    >>> import hhtcore
    >>> t = np.arange(1000) / 250
    >>> x = 2 * np.cos(2 * np.pi * 10 * t) + np.cos(2 * np.pi * 40 * t)
    >>> d = hhtcore.vmd(x, n_modes=2)
    >>> np.median(hhtcore.hilbert(d.imfs, 250).frequency, axis=-1).round().tolist()
    [40.0, 10.0]
    """
    return _decompose(as_signal(x), 1, options)


@checked
def mvmd(x: ArrayLike, **options: Unpack[VariationalOptions]) -> Decomposition:
    """Multivariate VMD: the modes of several channels, around centre frequencies that they share.

    This is `vmd` with each centre at the mean frequency of its mode over all channels, so mode k
    has the same band in every channel. Channels with more power weigh more, so all channels must
    have the same unit.

    Parameters
    ----------
    x : array_like, shape (..., n_channels, n_times)
        The signals, all channels in the same unit.
    n_modes : int, default 5
        The number of modes to find.

        A constant has no modes, and a signal of n samples has at most n - 1. With too many modes,
        a rhythm is split between two modes, which gives a warning.
    alpha : float, default 2000
        The penalty on bandwidth: a larger value gives narrower modes. A mode's gain is one half at
        sfreq / √alpha Hz from its centre, which is 5.6 Hz for 2000 at a sampling rate of 250 Hz.

        Each mode is filtered by 1 / (1 + alpha (f - centre)²), with f in cycles per sample. This is
        the alpha of `modewise`. A formula with 2 alpha in that place needs half the value.
    tau : float, default 0
        How strongly the modes alone are forced to sum to the signal, from 0 to 2 (the step of the
        Lagrange multiplier). At 0, activity between the modes' bands stays in the residue.

        Above 0 the modes take up the noise too, and settle far more slowly.
    init : {"peaks", "zero", "uniform"}, default "peaks"
        Where the centre frequencies start. `peaks` puts each centre at the highest peak that is
        still left in the spectrum. `zero` puts all centres at 0 Hz. `uniform` spaces them evenly
        from 0 Hz towards half the sampling rate.
    threshold : float, default 1e-9
        Iteration ends when the modes change by less than this value. The change is the energy of a
        mode's last step divided by the mode's energy, summed over the modes.
    max_iterations : int, default 5000
        The largest number of iterations. Modes that have not settled by then are kept, and flagged
        as not converged.
    n_threads : int, optional
        The number of threads, by default numba's count. The result does not depend on it.

    Returns
    -------
    Decomposition
        As from `vmd`, with `imfs` of shape (..., n_channels, n_modes, n_times).

    References
    ----------
    Rehman and Aftab (2019). Multivariate variational mode decomposition. IEEE Transactions on
    Signal Processing 67:6039–6052. doi:10.1109/TSP.2019.2951223

    Examples
    --------
    Only the first channel has the fast tone, and the slow one is still the second mode of both.

    >>> import numpy as np
    >>> import hhtcore
    >>> t = np.arange(1000) / 250
    >>> slow, fast = np.cos(2 * np.pi * 10 * t), np.cos(2 * np.pi * 40 * t)
    >>> d = hhtcore.mvmd([slow + fast, slow], n_modes=2)
    >>> d.imfs.std(axis=-1).round(1).tolist()
    [[0.7, 0.7], [0.0, 0.7]]
    """
    signals = as_signal(x, multichannel=True)
    if signals.shape[-2] == 0:
        raise InputError(f"mvmd needs at least 1 channel, got shape {signals.shape}.")
    return _decompose(signals, signals.shape[-2], options)
