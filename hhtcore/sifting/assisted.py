"""Remedies for mode mixing: added noise fills the scales where the signal is silent."""

import hashlib
import itertools
from collections.abc import Iterator
from functools import partial
from typing import Annotated, Unpack

import numpy as np
from numpy.typing import ArrayLike

from hhtcore.core.arrays import Floats, as_signal
from hhtcore.core.options import Count, Natural, Positive, Range, checked
from hhtcore.core.threads import blocks
from hhtcore.sifting.decompose import decompose, one_by_one, peel, sift_batch
from hhtcore.sifting.diagnosis import diagnose
from hhtcore.sifting.directions import DirectionSet, direction_vectors
from hhtcore.sifting.kernels.scaling import Modes
from hhtcore.sifting.means import MeanMode
from hhtcore.sifting.options import EnsembleOptions, SiftOptions
from hhtcore.sifting.result import Decomposition
from hhtcore.sifting.sifter import ONE_DIRECTION, Sifter
from hhtcore.sifting.spill_buffer import shelf

_CHUNK_SAMPLES = 100_000
"""Trials are sifted in chunks of about this size. It is fixed so that sums keep their order."""


def _generator(signal: Floats, seed: int) -> np.random.Generator:
    """A stream for this seed and this signal, wherever the signal stands in its batch.

    The signal enters by where it rises, which neither its unit nor its offset changes. Channels
    and epochs thus get different noise, which cannot pass for synchrony or for an evoked response.
    """
    rises = np.packbits(np.diff(signal) > 1e-9)
    return np.random.default_rng([seed, int.from_bytes(hashlib.sha256(rises.data).digest()[:8])])


def _trial_chunks(n_trials: int, n_times: int) -> list[slice]:
    return blocks(n_trials, max(_CHUNK_SAMPLES // n_times, 2))


def _balanced_noise(signal: Floats, n_trials: int, seed: int) -> Iterator[Floats]:
    """Chunks of unit white noise, distinct in each trial, that sum to zero over the trials."""

    def draw() -> Iterator[Floats]:
        generator = _generator(signal, seed)
        n_times = signal.shape[-1]
        for trials in _trial_chunks(n_trials, n_times):
            yield generator.standard_normal((trials.stop - trials.start, 1, n_times))

    mean = sum(chunk.sum(axis=0) for chunk in draw()) / n_trials
    return ((chunk - mean) * np.sqrt(n_trials / (n_trials - 1)) for chunk in draw())


@checked
def eemd(
    x: ArrayLike,
    *,
    n_trials: Annotated[int, Range(2)] = 100,
    noise: Positive = 0.2,
    seed: Natural = 0,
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
        The standard deviation of the added noise, as a multiple of the signal's.
    seed : int, default 0
        The seed of the noise, which also depends on the signal, so that each gets its own.
    **options
        Those of `emd`, but `stop` defaults to ``"fixed"``.

    Returns
    -------
    Decomposition
        `imfs` has shape (..., n_imfs, n_times) and the unit of `x`, fastest first. `sifts` is the
        mean over the trials, and `converged` is true if it is so in all.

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

    def method(signal: Floats, sifter: Sifter) -> list[Modes]:
        if not sifter.has_mode(signal[0]):
            return []
        means: list[MeanMode] = []
        for chunk in _balanced_noise(signal, n_trials, seed):
            taken = peel(signal + noise * signal.std() * chunk, sifter.take_modes, options)
            levels = [modes.level(number) for modes in taken for number in range(modes.n_levels)]
            means += [MeanMode(signal.shape[-1], n_trials) for _ in levels[len(means) :]]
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
    **options: Unpack[EnsembleOptions],
) -> Decomposition:
    """Complete ensemble EMD with adaptive noise (CEEMDAN), in its improved form.

    Residue k is the mean over trials of the local mean of r + β E_k(w), where r is the residue
    before, E_k(w) the k-th IMF of a white noise and β = `noise` · std(r). The first noise IMF is
    scaled to unit variance. Each mode is the difference of two successive residues.

    The noises take 8 bytes per trial and sample. Beyond 8 MB they wait in a temporary file.

    Parameters
    ----------
    x : array_like, shape (..., n_times)
        The signals, in any unit.
    n_trials : int, default 100
        The number of noises over which each residue is averaged.
    noise : float, default 0.2
        The size of the added noise, as a multiple of the current residue's standard deviation.
    seed : int, default 0
        The seed of the noise, which also depends on the signal, so that each gets its own.
    **options
        Those of `emd`, but `stop` defaults to ``"fixed"``.

    Returns
    -------
    Decomposition
        `imfs` has shape (..., n_imfs, n_times) and the unit of `x`, fastest first. `sifts` is the
        mean over the trials, and `converged` is true if it is so in all.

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

    def method(signal: Floats, sifter: Sifter) -> list[Modes]:
        n_times = signal.shape[-1]
        levels = itertools.count()
        chunks = blocks(n_trials, _CHUNK_SAMPLES // n_times)  # each goes to one thread

        def try_noises(
            residue: Floats, size: float, is_first: bool, sifter: Sifter, trials: slice
        ) -> Modes:
            rest = noises.read(trials)[:, None]
            added = sifter.take_first_modes(rest).values
            noises.write(trials, rest)
            if is_first:
                added /= np.maximum(added.std(axis=-1, keepdims=True), 1e-12)
            added *= size
            modes = sifter.take_first_modes(np.add(residue, added[:, 0], out=rest))
            return modes._replace(values=np.subtract(modes.values, added, out=added))

        def next_mode(residue: Floats) -> Modes:
            mean = MeanMode(n_times, n_trials)
            if not sifter.has_mode(residue[0]):
                return mean.result(found=False)
            work = partial(try_noises, residue, noise * residue.std(), next(levels) == 0)
            for modes in sifter.map(work, chunks):
                mean.add(modes)
            return mean.result()

        with shelf(n_trials, n_times) as noises:
            generator = _generator(signal, seed)
            for trials in chunks:
                shape = trials.stop - trials.start, n_times
                noises.write(trials, generator.standard_normal(shape))
            return peel(signal, one_by_one(next_mode), options)

    return decompose(as_signal(x), ONE_DIRECTION, options, method)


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

    White noise is sifted in channels of its own and then dropped, so none is added to the signal.
    The channels share their IMF count, and a mode's number means the same in all.

    Parameters
    ----------
    x : array_like, shape (..., n_channels, n_times)
        The signals, all channels in the same unit.
    n_noise_channels : int, default 2
        The number of channels of white noise that are sifted along with the signal.
    noise : float, default 0.2
        The standard deviation of the noise, as a multiple of the channels' pooled one.
    seed : int, default 0
        The seed of the noise, which also depends on the signal, so that each gets its own.
    n_directions : int, optional
        The number of directions to project on, by default 64 or twice the number of channels,
        those of noise included, if that is more.
    directions : {"spread", "hammersley", "halton", "uniform"} or ndarray, default "spread"
        The set of directions to project on, by name or as an array of shape
        (n_directions, n_channels + n_noise_channels).
    **options
        Those of `emd`, with the thresholds of `memd`.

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
        own = signal[:, :n_channels]
        if not sifter.has_mode(signal[0]):
            return []
        added = _generator(own, seed).standard_normal(signal[:, n_channels:].shape)
        signal[:, n_channels:] = noise * np.sqrt(own.var(axis=-1).mean()) * added
        return peel(signal, sifter.take_modes, options)

    room = np.zeros((*signals.shape[:-2], n_noise_channels, n_times))
    result = sift_batch(np.concatenate([signals, room], axis=-2), vectors, options, method)
    own = Decomposition(
        result.imfs[..., :n_channels, :, :],
        result.residue[..., :n_channels, :],
        result.n_imfs[..., :n_channels],
        result.sifts[..., :n_channels, :],
        result.converged[..., :n_channels, :],
    )
    return diagnose(signals, own, options)
