"""Remedies for mode mixing: added noise fills the scales where the signal is silent."""

import hashlib
import itertools
from collections.abc import Iterator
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
from hhtcore.sifting.options import EnsembleOptions, SiftOptions
from hhtcore.sifting.peeling import MeanMode, one_by_one, peel
from hhtcore.sifting.result import Decomposition
from hhtcore.sifting.sifter import ONE_DIRECTION, Sifter
from hhtcore.sifting.spill_buffer import spill_buffer

_CHUNK_SAMPLES = 100_000
"""Trials are sifted in chunks of about this size. With a fixed size, sums keep their order."""
_MIN_RISE = 1e-9
"""A smaller step, in a signal whose peak is near 1, is taken for rounding noise."""
_MIN_DEVIATION = 1e-12
"""Keeps a noise that has no mode from being divided by zero."""


def _noise_generator(signal: Floats, seed: int) -> np.random.Generator:
    """Return a random generator that depends on `seed` and on the signal, but not on the batch.

    Only the places where the signal rises count, so neither its unit nor its offset matters.
    Channels and epochs get different noise, which cannot look like synchrony or an evoked response.
    """
    rises = np.packbits(np.diff(signal) > _MIN_RISE)
    checksum = int.from_bytes(hashlib.sha256(rises.data).digest()[:8])
    return np.random.default_rng([seed, checksum])


def _balanced_noise(signal: Floats, n_trials: int, seed: int) -> Iterator[Floats]:
    """Return chunks of white noise of variance 1 that sums to zero over the trials.

    The same noise is drawn twice, first for its mean, so that only one chunk is in memory.
    """
    n_times = signal.shape[-1]
    chunks = blocks(n_trials, max(_CHUNK_SAMPLES // n_times, 2))

    def draw() -> Iterator[Floats]:
        generator = _noise_generator(signal, seed)
        for trials in chunks:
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
        The standard deviation of the added noise, as a multiple of the signal's standard
        deviation.
    seed : int, default 0
        The seed of the random noise. With one seed, different signals still get different noise.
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

    def method(signal: Floats, sifter: Sifter) -> list[Modes]:
        if not sifter.has_mode(signal[0]):
            return []
        means: list[MeanMode] = []
        for chunk in _balanced_noise(signal, n_trials, seed):
            taken = peel(signal + noise * signal.std() * chunk, sifter.take_modes, options)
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
    **options: Unpack[EnsembleOptions],
) -> Decomposition:
    """Complete ensemble EMD with adaptive noise (CEEMDAN), in its improved form.

    Residue k is the mean over trials of the local mean of r + β E_k(w), where r is the residue
    before, E_k(w) the k-th IMF of a white noise and β = `noise` · std(r). The first noise IMF is
    scaled to unit variance. Each mode is the difference of two successive residues.

    The noises take 8 bytes per trial and sample. Above 8 MB, they are kept in a temporary file.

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

    def method(signal: Floats, sifter: Sifter) -> list[Modes]:
        n_times = signal.shape[-1]
        levels = itertools.count()
        chunks = blocks(n_trials, _CHUNK_SAMPLES // n_times)  # each chunk goes to one thread

        def sift_trials(
            residue: Floats, noise_size: float, level: int, sifter: Sifter, trials: slice
        ) -> Modes:
            """Return, for each trial, the residue minus the local mean of the noisy residue."""
            noise_residues = noises.read(trials)[:, None]
            added = sifter.take_first_modes(noise_residues).values
            noises.write(trials, noise_residues)
            if level == 0:
                added /= np.maximum(added.std(axis=-1, keepdims=True), _MIN_DEVIATION)
            added *= noise_size
            # Both arrays are used again, which saves memory.
            noisy = np.add(residue, added[:, 0], out=noise_residues)
            modes = sifter.take_first_modes(noisy)
            return modes._replace(values=np.subtract(modes.values, added, out=added))

        def next_mode(residue: Floats) -> Modes:
            mean = MeanMode(n_times, n_trials)
            if not sifter.has_mode(residue[0]):
                return mean.result(found=False)
            work = partial(sift_trials, residue, noise * residue.std(), next(levels))
            for modes in sifter.map(work, chunks):
                mean.add(modes)
            return mean.result()

        with spill_buffer(n_trials, n_times) as noises:
            generator = _noise_generator(signal, seed)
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
        white = _noise_generator(recorded, seed).standard_normal(noise_channels.shape)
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
