"""A remedy for mode mixing: an added tone supplies extrema where a rhythm pauses."""

import itertools
from collections.abc import Callable
from typing import Annotated, Unpack

import numpy as np
from numpy.typing import ArrayLike

from hhtcore.core.arrays import Floats, as_signal, ratio
from hhtcore.core.errors import InputError
from hhtcore.core.option_types import Positive, Range, convert
from hhtcore.core.options import checked
from hhtcore.core.real_fft import hilbert_transform
from hhtcore.core.warn import warn_the_caller
from hhtcore.sifting.decompose import decompose
from hhtcore.sifting.kernels.scaling import Modes
from hhtcore.sifting.options import SiftOptions
from hhtcore.sifting.peeling import MeanMode, one_by_one, peel
from hhtcore.sifting.result import Decomposition
from hhtcore.sifting.sifter import ONE_DIRECTION, Sifter

_MIN_CYCLES = 2
"""A slower tone has too few extrema to mask anything."""
_NYQUIST = 0.5
"""All frequencies in this module are in cycles per sample."""
_FIRST_ITERATED_MASK = 0.4
"""Iteration starts above every rhythm, so that no rhythm is passed over."""
_MASK_TOLERANCE = 0.1
"""A mask has settled when its frequency changes by less than this share."""
_MAX_ITERATIONS = 30


def _rms_frequency(mode: Floats) -> float:
    """Return the frequency of a tone with the same RMS value and the same RMS step as `mode`."""
    steepness = np.sqrt(np.mean(np.diff(mode) ** 2) / np.mean(mode**2))
    return float(np.arcsin(min(steepness / 2, 1)) / np.pi)


def _weighted_frequency(mode: Floats) -> float:
    """Return the mean instantaneous frequency of `mode`, weighted by power.

    Unlike `spectra.hilbert.weighted_frequency`, this mean includes negative frequencies.
    """
    signal = mode.ravel()
    analytic = signal + 1j * hilbert_transform(np.fft.rfft(signal), len(signal))
    turns = analytic[1:] * analytic[:-1].conj()
    weights = np.abs(turns)
    return float(ratio((weights * np.angle(turns)).sum(), 2 * np.pi * weights.sum(), empty=0))


def _can_mask(residue: Floats, sifter: Sifter, frequency: float) -> bool:
    return frequency * residue.shape[-1] >= _MIN_CYCLES and sifter.has_mode(residue[0])


def _masked_mode(
    residue: Floats, sifter: Sifter, frequency: float, amplitude: float, n_phases: int
) -> Modes:
    """Return the mean of the first modes of `residue` with a mask added at each of `n_phases`."""
    n_times = residue.shape[-1]
    phases = 2 * np.pi * np.arange(n_phases)[:, None, None] / n_phases
    masks = np.cos(2 * np.pi * frequency * np.arange(n_times) + phases)
    mean = MeanMode(n_times, n_phases)
    mean.add(sifter.take_first_modes(residue + amplitude * residue.std() * masks))
    return mean.result()  # the masks cancel in the mean


def _settle_mask(
    sift_with: Callable[[float], Modes], start: float, lowest: float, highest: float
) -> tuple[Modes, float, bool]:
    """Move a mask to the frequency of the mode that it gives, until the mask hardly moves.

    Return the mode, the mask's frequency, and whether the mask settled. A mode does not depend on
    later masks, so the masks can be settled one by one, and need not all move at once.
    """
    frequency = start
    modes = sift_with(frequency)
    for _ in range(_MAX_ITERATIONS):
        before = frequency
        frequency = min(max(_weighted_frequency(modes.values), lowest), highest)
        # Sift again even after a small move, as a mask that is slightly off beats with the mode.
        modes = sift_with(frequency)
        if abs(frequency - before) < _MASK_TOLERANCE * before:
            return modes, frequency, True
    return modes, frequency, False


@checked
def masked_emd(
    x: ArrayLike,
    sfreq: float | None = None,
    *,
    mask_frequency: Positive | None = None,
    mask_amplitude: Positive = 1.0,
    mask_step: Annotated[float, Range(1, exclusive=True)] = 2.0,
    n_phases: Annotated[int, Range(2)] = 4,
    iterate_masks: bool = False,
    **options: Unpack[SiftOptions],
) -> Decomposition:
    """Masked EMD: each IMF is sifted with a tone added, and averaged over phases of that tone.

    The tone, or mask, supplies extrema where a rhythm pauses, which keeps slower waves out of that
    rhythm's mode. A mask needs two cycles in the signal; slower modes are sifted without a mask.

    Parameters
    ----------
    x : array_like, shape (..., n_times)
        The signals, in any unit.
    sfreq : float, optional
        The sampling rate in Hz. Only `mask_frequency` needs it.
    mask_frequency : float, optional
        The frequency of the first mask, in Hz. The default is the root-mean-square frequency of the
        first IMF of plain EMD. With `iterate_masks`, the default is 0.4 times the sampling rate.
    mask_amplitude : float, default 1
        The amplitude of each mask, as a multiple of the current residue's standard deviation.
    mask_step : float, default 2
        The factor by which each mask is slower than the previous mask. With 2, masks lie at 40, 20
        and 10 Hz, for example.
    n_phases : int, default 4
        The number of evenly spaced phases of the mask over which each IMF is averaged.
    iterate_masks : bool, default False
        If true, each mask is moved to the frequency of the mode that it gives. This is repeated
        until the mask's frequency changes by less than 10 %.

        A mode's frequency is its mean instantaneous frequency, weighted by power. `mask_frequency`
        and `mask_step` then only say where each mask starts. Iteration works best with
        ``stop="fixed"``.
    **options
        The options of `emd`.

    Returns
    -------
    Decomposition
        `imfs` has shape (..., n_imfs, n_times) and the unit of `x`, fastest first. `sifts` is the
        mean over the phases, and `converged` is true only if the mode converged at every phase.

    References
    ----------
    Deering and Kaiser (2005). The use of a masking signal to improve empirical mode decomposition.
    IEEE International Conference on Acoustics, Speech and Signal Processing 4:485–488.
    doi:10.1109/ICASSP.2005.1416051

    Fabus, Quinn, Warnaby and Woolrich (2021). Automatic decomposition of electrophysiological data
    into distinct nonsinusoidal oscillatory modes. Journal of Neurophysiology 126:1670–1684.
    doi:10.1152/jn.00315.2021

    Examples
    --------
    >>> import numpy as np
    >>> import hhtcore
    >>> t = np.arange(1000) / 250
    >>> slow = np.sin(2 * np.pi * 4 * t)
    >>> burst = 0.3 * np.exp(-(((t - 2) / 0.2) ** 2)) * np.sin(2 * np.pi * 30 * t)
    >>> d = hhtcore.masked_emd(slow + burst, iterate_masks=True, stop="fixed")
    >>> bool(hhtcore.source_recovery(d.imfs, burst).max() > 0.9)
    True
    """
    first_mask = None
    if mask_frequency is not None:
        first_mask = mask_frequency / convert("sfreq", sfreq, Positive)
        if first_mask >= _NYQUIST:
            raise InputError(
                f"mask_frequency must be under half of {sfreq} Hz, got {mask_frequency}."
            )

    def with_fixed_masks(signal: Floats, sifter: Sifter) -> list[Modes]:
        if not sifter.has_mode(signal[0]):
            return []
        levels = itertools.count()
        fastest = first_mask or _rms_frequency(
            sifter.take_first_modes(signal - signal.mean()).values
        )

        def next_mode(residue: Floats) -> Modes:
            frequency = fastest / mask_step ** next(levels)
            if not _can_mask(residue, sifter, frequency):
                return sifter.take_first_modes(residue.copy())
            return _masked_mode(residue, sifter, frequency, mask_amplitude, n_phases)

        return peel(signal, one_by_one(next_mode), options)

    has_settled: list[bool] = []

    def with_iterated_masks(signal: Floats, sifter: Sifter) -> list[Modes]:
        start = first_mask or _FIRST_ITERATED_MASK
        highest = _NYQUIST  # no mask may be faster than the previous mask

        def next_mode(residue: Floats) -> Modes:
            nonlocal start, highest
            if not _can_mask(residue, sifter, start):
                return sifter.take_first_modes(residue.copy())
            modes, highest, is_settled = _settle_mask(
                lambda mask: _masked_mode(residue, sifter, mask, mask_amplitude, n_phases),
                start,
                lowest=_MIN_CYCLES / signal.shape[-1],
                highest=highest,
            )
            has_settled.append(is_settled)
            start = highest / mask_step
            return modes

        return peel(signal, one_by_one(next_mode), options)

    method = with_iterated_masks if iterate_masks else with_fixed_masks
    result = decompose(as_signal(x), ONE_DIRECTION, options, method)
    if not all(has_settled):
        warn_the_caller(
            f"Some masks had not settled after {_MAX_ITERATIONS} iterations. Their modes are "
            "those of the last mask tried."
        )
    return result
