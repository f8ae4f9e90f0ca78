"""Remedies for mode mixing: an added noise or tone fills the scales where the signal is silent."""

import hashlib
import itertools
from collections.abc import Iterator
from typing import Annotated, Unpack

import numpy as np
from numpy.typing import ArrayLike

from hhtcore.core.arrays import Bools, Floats, as_signal
from hhtcore.core.errors import InputError
from hhtcore.core.options import Count, Natural, Positive, Range, checked, convert
from hhtcore.core.threads import blocks
from hhtcore.sifting.decompose import decompose, peel, sift_batch
from hhtcore.sifting.diagnosis import diagnose
from hhtcore.sifting.directions import DirectionSet, direction_vectors
from hhtcore.sifting.options import EnsembleOptions, SiftOptions
from hhtcore.sifting.result import Decomposition
from hhtcore.sifting.sifter import ONE_DIRECTION, Modes, Sifter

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


class _MeanMode:
    """The running mean of one mode over trials."""

    def __init__(self, n_times: int, n_trials: int) -> None:
        self._n_trials = n_trials
        self._sum = np.zeros((1, 1, n_times))
        self._sifts = 0
        self._converged = True

    def add(self, modes: Modes) -> None:
        self._sum += modes.values.sum(axis=0)
        self._sifts += int(modes.sifts.sum())
        self._converged &= bool(modes.converged.all())

    def result(self, found: bool = True) -> Modes:
        sifts = np.array([round(self._sifts / self._n_trials)])
        return Modes(
            self._sum / self._n_trials, sifts, np.array([self._converged]), np.array([found])
        )


@checked
def eemd(
    x: ArrayLike,
    *,
    n_trials: Annotated[int, Range(2)] = 100,
    noise: Positive = 0.2,
    seed: Natural = 0,
    **options: Unpack[EnsembleOptions],
) -> Decomposition:
    """Ensemble EMD: the mean IMFs of `n_trials` noisy copies of each signal in `x`.

    `noise` is relative to the signal's standard deviation. It sums to zero over the trials, so
    none is left in the residue. Other options are as for `emd`, but `stop` defaults to ``"fixed"``.
    Wu and Huang, "Ensemble empirical mode decomposition: a noise-assisted data analysis method".
    """

    def method(signal: Floats, sifter: Sifter) -> list[Modes]:
        if not sifter.has_mode(signal[0]):
            return []
        means: list[_MeanMode] = []
        for chunk in _balanced_noise(signal, n_trials, seed):
            levels = peel(signal + noise * signal.std() * chunk, sifter.first_modes, options)
            means += [_MeanMode(signal.shape[-1], n_trials) for _ in levels[len(means) :]]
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
    """Complete ensemble EMD with adaptive noise, in its improved form.

    Residue k is the mean over trials of the local mean of r + β E_k(w), where r is the residue
    before, E_k(w) the k-th IMF of a white noise and β = `noise` · std(r). The first noise IMF is
    scaled to unit variance. Other options are as for `eemd`. Colominas, Schlotthauer and Torres,
    "Improved complete ensemble EMD: a suitable tool for biomedical signal processing".
    """

    def method(signal: Floats, sifter: Sifter) -> list[Modes]:
        n_times = signal.shape[-1]
        levels = itertools.count()
        noises = _generator(signal, seed).standard_normal((n_trials, 1, n_times))

        def next_mode(residue: Floats, _: Bools) -> Modes:
            mean = _MeanMode(n_times, n_trials)
            is_first = next(levels) == 0
            if not sifter.has_mode(residue[0]):
                return mean.result(found=False)
            level = noise * residue.std()
            for trials in _trial_chunks(n_trials, n_times):
                added = sifter.first_modes(noises[trials]).values
                noises[trials] -= added
                if is_first:
                    added /= np.maximum(added.std(axis=-1, keepdims=True), 1e-12)
                added *= level
                modes = sifter.first_modes(residue + added)
                mean.add(modes._replace(values=np.subtract(modes.values, added, out=added)))
            return mean.result()

        return peel(signal, next_mode, options)

    return decompose(as_signal(x), ONE_DIRECTION, options, method)


def _rms_frequency(mode: Floats) -> float:
    """The frequency, in cycles per sample, of the tone whose steps are as large as the mode's."""
    steepness = np.sqrt(np.mean(np.diff(mode) ** 2) / np.mean(mode**2))
    return float(np.arcsin(min(steepness / 2, 1)) / np.pi)


@checked
def masked_emd(
    x: ArrayLike,
    sfreq: float | None = None,
    *,
    mask_frequency: Positive | None = None,
    mask_amplitude: Positive = 1.0,
    mask_step: Annotated[float, Range(1, exclusive=True)] = 2.0,
    n_phases: Annotated[int, Range(2)] = 4,
    **options: Unpack[SiftOptions],
) -> Decomposition:
    """Masked EMD: each IMF is sifted with a tone added, and averaged over `n_phases` of the tone.

    The first tone has `mask_frequency` (Hz; it needs `sfreq`), by default the root-mean-square
    frequency of the first plain IMF. Each later one is `mask_step` times slower. Their amplitude
    is `mask_amplitude` times the residue's standard deviation. Other options are as for `emd`.
    Deering and Kaiser, "The use of a masking signal to improve empirical mode decomposition".
    """
    first = None
    if mask_frequency is not None:
        first = mask_frequency / convert("sfreq", sfreq, Positive)
        if first >= 0.5:
            raise InputError(
                f"mask_frequency must be under half of {sfreq} Hz, got {mask_frequency}."
            )

    def method(signal: Floats, sifter: Sifter) -> list[Modes]:
        if not sifter.has_mode(signal[0]):
            return []
        n_times = signal.shape[-1]
        levels = itertools.count()
        fastest = first or _rms_frequency(sifter.first_modes(signal - signal.mean()).values)
        phases = 2 * np.pi * np.arange(n_phases)[:, None, None] / n_phases

        def next_mode(residue: Floats, _: Bools) -> Modes:
            mean = _MeanMode(n_times, n_phases)
            frequency = fastest / mask_step ** next(levels)
            if frequency * n_times < 2 or not sifter.has_mode(residue[0]):  # too slow to mask
                return sifter.first_modes(residue)
            masks = np.cos(2 * np.pi * frequency * np.arange(n_times) + phases)
            mean.add(sifter.first_modes(residue + mask_amplitude * residue.std() * masks))
            return mean.result()  # the masks cancel in the mean

        return peel(signal, next_mode, options)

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
    """Noise-assisted MEMD of `x`, of shape (..., n_channels, n_times), from one channel up.

    White noise is sifted in channels of its own and then dropped, so none is added to the signal.
    `noise` is relative to the channels' pooled standard deviation. Other options are as for `memd`.
    Rehman and Mandic, "Filter bank property of multivariate empirical mode decomposition".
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
        return peel(signal, sifter.first_modes, options)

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
