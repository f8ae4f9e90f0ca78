"""Remedies for mode mixing: added noise fills the scales where the signal is silent."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from functools import partial
from typing import Annotated, Unpack

import numpy as np
from numpy.typing import ArrayLike

from hhtcore.core.arrays import Floats, as_signal
from hhtcore.core.option_types import Count, Natural, Positive, Range
from hhtcore.core.options import checked
from hhtcore.core.threads import blocks
from hhtcore.sifting.decompose import decompose, sift_batch
from hhtcore.sifting.diagnosis import diagnose
from hhtcore.sifting.directions import DirectionSet, direction_vectors
from hhtcore.sifting.kernels.scaling import Modes
from hhtcore.sifting.noise import (
    NoiseModes,
    balanced_noise,
    noise_generator,
    noise_pool,
    own_noise,
    white_noise,
)
from hhtcore.sifting.options import EnsembleOptions, PairedNoise, SharedNoise, SiftOptions
from hhtcore.sifting.peeling import MeanMode, one_by_one, peel
from hhtcore.sifting.result import Decomposition
from hhtcore.sifting.sifter import ONE_DIRECTION, Sifter

_CHUNK_SAMPLES = 100_000
"""Trials are sifted in chunks of about this size. With a fixed size, sums keep their order."""

_NoiseSource = Callable[[Floats, list[slice], int], AbstractContextManager[Iterator[NoiseModes]]]
"""Given a signal, the chunks of its draws and a seed, it supplies the levels of their modes."""


def _plus_and_minus(signal: Floats, added: Floats) -> Floats:
    """Return the signal plus each noise, followed by the signal minus each noise."""
    noisy = np.empty((2, *added.shape))
    np.add(signal, added, out=noisy[0])
    np.subtract(signal, added, out=noisy[1])
    return noisy.reshape(-1, *added.shape[1:])


@checked
def eemd(
    x: ArrayLike,
    *,
    n_trials: Annotated[int, Range(2)] = 100,
    noise: Positive = 0.2,
    seed: Natural = 0,
    paired_noise: PairedNoise = False,
    **options: Unpack[EnsembleOptions],
) -> Decomposition:
    """Ensemble EMD: the mean IMFs of noisy copies of each signal.

    The white noise sums to zero over the copies, so none of it is left in the sum of the modes and
    the residue.

    Parameters
    ----------
    x : array_like, shape (..., n_times)
        The signals, in any unit.
    n_trials : int, default 100
        The number of noisy copies whose IMFs are averaged.
    noise : float, default 0.2
        The standard deviation of the added noise, as a multiple of the signal's standard
        deviation.
    seed : int, default 0
        The seed of the random noise. With one seed, different signals still get different noise.
    paired_noise : bool, default False
        Whether each noise is added in one trial and subtracted in another. `n_trials` counts both
        trials, and must be even. For EEMD, this changes the time and the accuracy very little.
    **options
        The options of `emd`, but `stop` defaults to ``"fixed"``.

    Returns
    -------
    Decomposition
        `imfs` has shape (..., n_imfs, n_times) and the unit of `x`, fastest first. `sifts` is the
        mean over the trials, and `converged` is true only if every trial converged.

    References
    ----------
    Wu and Huang (2009). Ensemble empirical mode decomposition: a noise-assisted data analysis
    method. Advances in Adaptive Data Analysis 1:1–41. doi:10.1142/S1793536909000047

    Examples
    --------
    >>> import numpy as np
    >>> import hhtcore
    >>> t = np.arange(1000) / 250
    >>> slow = np.sin(2 * np.pi * 4 * t)
    >>> burst = 0.3 * np.exp(-(((t - 2) / 0.2) ** 2)) * np.sin(2 * np.pi * 30 * t)
    >>> d = hhtcore.eemd(slow + burst)
    >>> bool(hhtcore.source_recovery(d.imfs, burst).max() > 0.8)
    True
    """

    def noisy_copies(signal: Floats) -> Iterator[Floats]:
        size, chunk_size = noise * signal.std(), max(_CHUNK_SAMPLES // signal.shape[-1], 2)
        if paired_noise:
            for white in white_noise(signal, blocks(n_trials // 2, chunk_size // 2), seed):
                yield _plus_and_minus(signal, size * white)
        else:
            for white in balanced_noise(signal, blocks(n_trials, chunk_size), seed):
                yield signal + size * white

    def method(signal: Floats, sifter: Sifter) -> list[Modes]:
        if not sifter.has_mode(signal[0]):
            return []
        means: list[MeanMode] = []
        for noisy in noisy_copies(signal):
            taken = peel(noisy, sifter.take_modes, options)
            levels = [modes.level(number) for modes in taken for number in range(modes.n_levels)]
            while len(means) < len(levels):
                means.append(MeanMode(signal.shape[-1], n_trials))
            for mean, modes in zip(means, levels, strict=False):
                mean.add(modes)
        return [mean.result() for mean in means]

    return decompose(as_signal(x), ONE_DIRECTION, options, method)


@checked
def ceemdan(
    x: ArrayLike,
    *,
    n_trials: Count = 100,
    noise: Positive = 0.2,
    seed: Natural = 0,
    paired_noise: PairedNoise = False,
    shared_noise: SharedNoise = False,
    **options: Unpack[EnsembleOptions],
) -> Decomposition:
    """Complete ensemble EMD with adaptive noise (CEEMDAN), in its improved form.

    Residue k is the mean over trials of the local mean of r + β E_k(w), where r is the residue
    before, E_k(w) the k-th IMF of a white noise and β = `noise` · std(r). The first noise IMF is
    scaled to unit variance. Each mode is the difference of two successive residues.

    The noises take 8 bytes per trial and sample, or with `shared_noise` about 64 bytes per mode and
    sample, but at least 1 MB per mode. Above 8 MB, they are kept in a temporary file.

    Parameters
    ----------
    x : array_like, shape (..., n_times)
        The signals, in any unit.
    n_trials : int, default 100
        The number of noisy copies over which each residue is averaged.
    noise : float, default 0.2
        The size of the added noise, as a multiple of the current residue's standard deviation.
    seed : int, default 0
        The seed of the random noise. With one seed, different signals still get different noise.
    paired_noise : bool, default False
        Whether each noise is added in one trial and subtracted in another. Only half as many noises
        are then sifted, and less noise is left in the modes. `n_trials` counts both trials of a
        pair, and must be even.
    shared_noise : bool, default False
        Whether all signals take their noise modes from one pool, which is sifted once in each call.
        This nearly halves the time. Each signal takes its own random segments of the pool, so the
        noise does not look like synchrony or an evoked response.
    **options
        The options of `emd`, but `stop` defaults to ``"fixed"``.

    Returns
    -------
    Decomposition
        `imfs` has shape (..., n_imfs, n_times) and the unit of `x`, fastest first. `sifts` is the
        mean over the trials, and `converged` is true only if every trial converged.

    References
    ----------
    Colominas, Schlotthauer and Torres (2014). Improved complete ensemble EMD: a suitable tool for
    biomedical signal processing. Biomedical Signal Processing and Control 14:19–29.
    doi:10.1016/j.bspc.2014.06.009

    Examples
    --------
    >>> import numpy as np
    >>> import hhtcore
    >>> t = np.arange(1000) / 250
    >>> slow = np.sin(2 * np.pi * 4 * t)
    >>> burst = 0.3 * np.exp(-(((t - 2) / 0.2) ** 2)) * np.sin(2 * np.pi * 30 * t)
    >>> d = hhtcore.ceemdan(slow + burst)
    >>> bool(hhtcore.source_recovery(d.imfs, burst).max() > 0.8)
    True
    """

    trials_per_draw = 2 if paired_noise else 1

    def sift_trials(
        residue: Floats, noise_size: float, noise_modes: NoiseModes, sifter: Sifter, draws: slice
    ) -> Modes:
        """Return, for each trial, the residue minus the local mean of the noisy residue."""
        added = noise_modes(sifter, draws, noise_size)
        if paired_noise:  # the noise need not be subtracted, as it cancels in the mean
            return sifter.take_first_modes(_plus_and_minus(residue, added))
        modes = sifter.take_first_modes(residue + added)
        modes.values[:, 0] -= added
        return modes

    def method(noise_source: _NoiseSource, signal: Floats, sifter: Sifter) -> list[Modes]:
        n_times = signal.shape[-1]
        # Each chunk of draws goes to one thread.
        chunks = blocks(n_trials // trials_per_draw, _CHUNK_SAMPLES // n_times // trials_per_draw)

        def next_mode(residue: Floats) -> Modes:
            mean = MeanMode(n_times, n_trials)
            if not sifter.has_mode(residue[0]):
                return mean.result(found=False)
            work = partial(sift_trials, residue, noise * residue.std(), next(noise_levels))
            for modes in sifter.map(work, chunks):
                mean.add(modes)
            return mean.result()

        with noise_source(signal, chunks, seed) as noise_levels:
            return peel(signal, one_by_one(next_mode), options)

    signals = as_signal(x)
    if not shared_noise:
        return decompose(signals, ONE_DIRECTION, options, partial(method, own_noise))
    with noise_pool(signals.shape[-1], seed, options) as pool:
        return decompose(signals, ONE_DIRECTION, options, partial(method, pool.segments_for))


@checked
def na_memd(
    x: ArrayLike,
    *,
    n_noise_channels: Count = 2,
    noise: Positive = 0.2,
    seed: Natural = 0,
    n_directions: Count | None = None,
    directions: DirectionSet | np.ndarray = "spread",
    **options: Unpack[SiftOptions],
) -> Decomposition:
    """Noise-assisted multivariate EMD, from one channel up.

    White noise is sifted in extra channels, which are then dropped, so no noise is added to the
    signal. All channels get the same number of IMFs, and IMF k has the same time scale in each.

    Parameters
    ----------
    x : array_like, shape (..., n_channels, n_times)
        The signals, all channels in the same unit.
    n_noise_channels : int, default 2
        The number of channels of white noise that are sifted along with the signal.
    noise : float, default 0.2
        The standard deviation of the noise, as a multiple of the signal's standard deviation
        pooled over its channels.
    seed : int, default 0
        The seed of the random noise. With one seed, different signals still get different noise.
    n_directions : int, optional
        The number of directions on which the channels are projected. The default is 64, or twice
        the number of channels if that is more. The noise channels count too.
    directions : {"spread", "hammersley", "halton", "uniform"} or ndarray, default "spread"
        The set of directions, by its name as for `memd`, or as an array of shape
        (n_directions, n_channels + n_noise_channels).
    **options
        The options of `emd`. The thresholds have the same defaults as in `memd`.

    Returns
    -------
    Decomposition
        `imfs` has shape (..., n_channels, n_imfs, n_times) and the unit of `x`, fastest first.

    References
    ----------
    Rehman and Mandic (2011). Filter bank property of multivariate empirical mode decomposition.
    IEEE Transactions on Signal Processing 59:2421–2426. doi:10.1109/TSP.2011.2106779

    Examples
    --------
    >>> import numpy as np
    >>> import hhtcore
    >>> t = np.arange(1000) / 250
    >>> slow = np.sin(2 * np.pi * 4 * t)
    >>> burst = 0.3 * np.exp(-(((t - 2) / 0.2) ** 2)) * np.sin(2 * np.pi * 30 * t)
    >>> d = hhtcore.na_memd([slow + burst, slow])
    >>> bool(hhtcore.source_recovery(d.imfs[0], burst).max() > 0.8)
    True
    """
    signals = as_signal(x, multichannel=True)
    n_channels, n_times = signals.shape[-2:]
    vectors = direction_vectors(directions, n_directions, n_channels + n_noise_channels)

    def method(signal: Floats, sifter: Sifter) -> list[Modes]:
        if not sifter.has_mode(signal[0]):
            return []
        recorded, noise_channels = signal[:, :n_channels], signal[:, n_channels:]
        white = noise_generator(recorded, seed).standard_normal(noise_channels.shape)
        noise_channels[:] = noise * np.sqrt(recorded.var(axis=-1).mean()) * white
        return peel(signal, sifter.take_modes, options)

    # The noise is filled in by `method`, after each signal has been scaled.
    empty_channels = np.zeros((*signals.shape[:-2], n_noise_channels, n_times))
    extended = np.concatenate([signals, empty_channels], axis=-2)
    result = sift_batch(extended, vectors, options, method)
    without_noise = Decomposition(
        result.imfs[..., :n_channels, :, :],
        result.residue[..., :n_channels, :],
        result.n_imfs[..., :n_channels],
        result.sifts[..., :n_channels, :],
        result.converged[..., :n_channels, :],
    )
    return diagnose(signals, without_noise, options)
