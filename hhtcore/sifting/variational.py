"""Variational mode decomposition: all modes at once, each a band around a centre that it finds."""

import math
from typing import Annotated, Literal, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike
from scipy.fft import dct, idct

from hhtcore.compiled.processor import WIDTH
from hhtcore.core.arrays import Floats, as_signal
from hhtcore.core.errors import InputError
from hhtcore.core.options import Count, Default, NonNegative, Positive, Range, checked
from hhtcore.core.threads import threaded_map
from hhtcore.core.warn import warn_the_caller
from hhtcore.sifting.decompose import reshaped
from hhtcore.sifting.kernels.variational import fit_gains
from hhtcore.sifting.result import Decomposition

_SAME_BAND = 0.1
"""Centres closer than this share of a filter's half-width, 1/√α, have split one rhythm."""


class VariationalOptions(TypedDict, total=False):
    """See `hhtcore.vmd` for their meaning."""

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
    if options["init"] == "zero":
        return np.zeros(n_modes)
    if options["init"] == "uniform":
        return np.arange(n_modes) / (2 * n_modes)
    centres = np.empty(n_modes)
    frequencies = spacing * np.arange(len(power))
    left = power.copy()
    for k in range(n_modes):
        centres[k] = frequencies[left.argmax()]
        penalty = options["alpha"] * (frequencies - centres[k]) ** 2
        left *= (penalty / (1 + penalty)) ** 2  # what a mode at this centre leaves
    return centres


def _fit(
    power: Floats, n_modes: int, options: VariationalOptions
) -> tuple[Floats, Floats, int, bool]:
    """The modes' gains and centres, fastest first; the iterations; and whether they settled."""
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
    return gains[order, :n_times], centres[order], n_iterations, converged


def _decompose(x: Floats, n_channels: int, options: VariationalOptions) -> Decomposition:
    """Decompose `x`, of which each `n_channels` signals in a row share their centres."""
    n_times = x.shape[-1]
    n_modes = min(options["n_modes"], n_times - 1)  # a tiny signal has no more frequencies
    signals = x.reshape(-1, n_channels, n_times)
    imfs = np.zeros((len(signals), n_channels, n_modes, n_times))
    residue = signals.copy()
    n_imfs = np.zeros(signals.shape[:2], np.int64)
    iterations = np.zeros(imfs.shape[:-1], np.int64)
    converged = np.ones(imfs.shape[:-1], bool)

    def fill(index: int) -> bool:
        """Return whether two of the signal's modes share a band."""
        halves = signals[index] / 2  # whose differences cannot overflow
        halves -= halves[:, :1].copy()  # so that a constant gives exact zeros
        peak = np.abs(halves).max()
        if peak == 0:
            return False
        # The cosine transform is the Fourier transform of the signal mirrored at its ends.
        spectra = 2 * dct(halves / peak)
        spectra[:, 0] = 0  # the mean stays in the residue
        power = (spectra**2).sum(axis=0)
        gains, centres, iterations[index], converged[index] = _fit(power, n_modes, options)
        for channel, spectrum in enumerate(spectra):
            modes = imfs[index, channel]
            np.multiply(idct(gains * spectrum, overwrite_x=True), peak, out=modes)
            residue[index, channel] -= modes.sum(axis=0)
        n_imfs[index] = n_modes
        return bool((-np.diff(centres) < _SAME_BAND / math.sqrt(options["alpha"])).any())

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
    own = slice(n_imfs.max(initial=0))  # constants have no modes
    result = Decomposition(
        imfs[:, :, own], residue, n_imfs, iterations[:, :, own], converged[:, :, own]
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

        A constant has none, and a signal of n samples at most n - 1. Too many modes split a
        rhythm between them, which gives a warning.
    alpha : float, default 2000
        The penalty on bandwidth: each mode is filtered by 1 / (1 + alpha (f - centre)²), with f in
        cycles per sample, so the gain is a half at sfreq / √alpha Hz from the centre.

        This is the alpha of `modewise`. A formula with 2 alpha in that place needs half the value.
    tau : float, default 0
        The step of the multiplier that forces the modes alone to sum to the signal; at 0, what
        lies between their bands stays in the residue.

        Above 0 the modes take up the noise too, and settle far more slowly.
    init : {"peaks", "zero", "uniform"}, default "peaks"
        Where the centre frequencies start: each at the highest peak of the spectrum that the modes
        before it leave, all at zero, or evenly spaced from zero towards half the sampling rate.
    threshold : float, default 1e-9
        Iteration ends when the energy of each mode's change, as a share of that mode's energy and
        summed over the modes, is below this.
    max_iterations : int, default 5000
        The most iterations, after which the modes are kept and flagged as not converged.
    n_threads : int, optional
        The number of threads that share a batch, by default numba's count.

        Any count gives the same bits.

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

    It is `vmd` with each centre at the mean frequency of its mode over all channels, so a mode's
    number means the same band in every channel. Channels weigh by their power: give them one unit.

    Parameters
    ----------
    x : array_like, shape (..., n_channels, n_times)
        The signals, all channels in the same unit.
    n_modes : int, default 5
        The number of modes to find.

        A constant has none, and a signal of n samples at most n - 1. Too many modes split a
        rhythm between them, which gives a warning.
    alpha : float, default 2000
        The penalty on bandwidth: each mode is filtered by 1 / (1 + alpha (f - centre)²), with f in
        cycles per sample, so the gain is a half at sfreq / √alpha Hz from the centre.

        This is the alpha of `modewise`. A formula with 2 alpha in that place needs half the value.
    tau : float, default 0
        The step of the multiplier that forces the modes alone to sum to the signal; at 0, what
        lies between their bands stays in the residue.

        Above 0 the modes take up the noise too, and settle far more slowly.
    init : {"peaks", "zero", "uniform"}, default "peaks"
        Where the centre frequencies start: each at the highest peak of the spectrum that the modes
        before it leave, all at zero, or evenly spaced from zero towards half the sampling rate.
    threshold : float, default 1e-9
        Iteration ends when the energy of each mode's change, as a share of that mode's energy and
        summed over the modes, is below this.
    max_iterations : int, default 5000
        The most iterations, after which the modes are kept and flagged as not converged.
    n_threads : int, optional
        The number of threads that share a batch, by default numba's count.

        Any count gives the same bits.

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
