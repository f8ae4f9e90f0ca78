"""Phase locking between channels, mode by mode."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hhtcore.core.arrays import Floats, as_signal, ratio
from hhtcore.core.errors import InputError
from hhtcore.core.options import checked
from hhtcore.core.warn import warn_the_caller
from hhtcore.sifting.result import Decomposition
from hhtcore.spectra.hilbert import DEFAULT_ESTIMATOR, Estimator, hilbert

_TIME_SHIFTS = np.linspace(0.2, 0.48, 8)
"""The shifts in time, as shares of a stretch's length. Each is taken forwards and backwards."""
_FREQUENCY_SHIFTS = (1, 2, 3, 4)
"""The shifts in frequency, in cycles per stretch. Each is taken upwards and downwards."""
_MIN_CYCLES = 4
"""A mode with fewer cycles has no clear frequency, and so says nothing about alignment."""
_MISMATCH_OCTAVES = 1.5
_MISMATCH_OCTAVES_IF_ANOTHER_IS_NEARER = 0.5
# On EEG, methods that decompose channels together mismatch under 10 % of the modes, or a few modes
# in one short signal.
_TOLERATED_SHARE = 0.15
_TOLERATED_COUNT = 2.5


class Alignment(NamedTuple):
    """Counts that show whether modes are aligned over channels. They add up over signals."""

    n_uneven: int
    """The number of signals whose channels have different numbers of modes."""
    n_compared: int
    """The number of comparisons of a mode with the mode of the same number in another channel."""
    n_mismatched: int
    """The number of comparisons in which the two modes hold different rhythms."""

    def warnings(self) -> list[str]:
        if self.n_mismatched > _TOLERATED_SHARE * self.n_compared + _TOLERATED_COUNT:
            cause = "modes of the same number have different frequencies"
        elif self.n_uneven:
            cause = "the channels have different numbers of modes"
        else:
            return []
        return [
            f"The modes are not aligned over channels: {cause}. Their phase locking can compare "
            "different rhythms. Use memd, na_memd or mvmd, on channels that share their rhythms."
        ]


class Locking(NamedTuple):
    plv: Floats
    chance: Floats
    """The PLV by chance. It is NaN unless `locking_of` was called with `with_chance`."""
    alignment: Alignment


class _ModeInStretch(NamedTuple):
    """One mode of all channels, as arrays (n_channels, n_times). A channel without it has zeros."""

    phasors: np.ndarray
    power: Floats


@checked
def phase_locking(
    modes: Decomposition | ArrayLike, *, estimator: Estimator = DEFAULT_ESTIMATOR
) -> Floats:
    """Compute the phase locking value (PLV) between each pair of channels, mode by mode.

    The PLV of channels a and b is ``abs(mean(exp(1j * (phase_a - phase_b))))``, with the mean taken
    over time within each signal, not over trials. It is 1 for a constant lag, and near 0 for
    unrelated phases. It means something only for aligned modes, as from `memd`, `na_memd` or
    `mvmd`: other methods may put different rhythms under the same index in different channels.
    It warns if the modes' frequencies, or a result's numbers of modes, differ between channels.

    Parameters
    ----------
    modes : Decomposition or array, shape (..., n_channels, n_imfs, n_times)
        A result or its `imfs`, in any unit, with two channels or more. If a study's result has
        gaps, only the stretches between them count. For padded epochs, the phases that the study
        computed with the padding are used.
    estimator : {"hilbert", "normalized", "quadrature"}
        How the phase is estimated; see `hilbert`.

    Returns
    -------
    plv : array, shape (..., n_imfs, n_channels, n_channels)
        From 0 to 1, symmetric, and 1 on the diagonal. NaN where either channel lacks the mode,
        that is, where the mode is constant.

    Notes
    -----
    Volume conduction and a common reference put one source into many channels, which gives a high
    PLV without any interaction. The PLV of unrelated signals is not 0, and grows as the mode gets
    slower or narrower and the signal shorter. A stronger rhythm makes its mode narrower, so the PLV
    also follows power. Compare it with `phase_locking_chance`.

    References
    ----------
    Lachaux, Rodriguez, Martinerie and Varela (1999). Measuring phase synchrony in brain signals.
    Human Brain Mapping 8:194–208. doi:10.1002/(SICI)1097-0193(1999)8:4<194::AID-HBM4>3.0.CO;2-C

    Examples
    --------
    Two channels share a 30 Hz rhythm at a lag, and have slow rhythms of their own.

    >>> import numpy as np
    >>> import hhtcore
    >>> turns = 2 * np.pi * np.arange(1000) / 250
    >>> x = [np.cos(30 * turns) + np.cos(5 * turns), np.sin(30 * turns) + np.cos(6 * turns)]
    >>> plv = hhtcore.phase_locking(hhtcore.mvmd(x, n_modes=2))
    >>> plv[:, 0, 1].round(1).tolist()
    [1.0, 0.0]
    """
    locking = locking_of(modes, estimator, with_chance=False)
    for message in locking.alignment.warnings():
        warn_the_caller(message)
    return locking.plv


@checked
def phase_locking_chance(
    modes: Decomposition | ArrayLike, *, estimator: Estimator = DEFAULT_ESTIMATOR
) -> Floats:
    """Compute the phase locking value (PLV) that each pair of channels would have by chance.

    One channel's phases are shifted, which keeps each mode's own rhythm and breaks a lasting tie to
    the other channel. The result is the larger of two mean PLVs: over 16 circular shifts in time,
    from 20 % to 80 % of the signal's length, and over 8 shifts in frequency, of 1 to 4 cycles per
    signal. `phase_locking` minus this value is about 0 for independent channels, whatever their
    power, if the signal lasts a few seconds or more.

    Parameters
    ----------
    modes : Decomposition or array, shape (..., n_channels, n_imfs, n_times)
        As for `phase_locking`. Each stretch between gaps is shifted by itself.
    estimator : {"hilbert", "normalized", "quadrature"}
        How the phase is estimated; see `hilbert`.

    Returns
    -------
    chance : array, shape (..., n_imfs, n_channels, n_channels)
        From 0 to 1, and symmetric. It is 1 on the diagonal, and NaN where the PLV is NaN.

    Notes
    -----
    It is a mean, not a threshold of significance. Two steady tones of one frequency stay locked
    after any shift in time, so their chance level is near 1: their PLV is no sign of a tie between
    them.

    Examples
    --------
    Two channels share a rhythm whose phase wanders.

    >>> import numpy as np
    >>> import hhtcore
    >>> phase = np.random.default_rng(0).normal(0.5, 0.2, 5000).cumsum()
    >>> modes = np.array([[np.cos(phase)], [np.sin(phase)]])
    >>> plv, chance = hhtcore.phase_locking(modes), hhtcore.phase_locking_chance(modes)
    >>> plv[:, 0, 1].round(1).tolist(), chance[:, 0, 1].round(1).tolist()
    ([1.0], [0.1])
    """
    locking = locking_of(modes, estimator, with_chance=True)
    for message in locking.alignment.warnings():
        warn_the_caller(message)
    return locking.chance


def locking_of(
    modes: Decomposition | ArrayLike, estimator: Estimator, *, with_chance: bool
) -> Locking:
    """Compute the PLV of `modes`, their alignment, and if asked the PLV by chance."""
    array = modes.imfs if isinstance(modes, Decomposition) else modes
    shape = np.shape(array)
    if len(shape) < 3 or shape[-3] < 2:
        raise InputError(
            "modes must have shape (..., n_channels, n_imfs, n_times) with two channels or more, "
            f"got {shape}."
        )
    imfs = as_signal(array, name="modes")
    *batch, n_channels, n_imfs, n_times = shape
    info = modes.info if isinstance(modes, Decomposition) else {}
    limits = [(0, n_times)] if info.get("stretches") is None else info["stretches"]
    h_with_padding = info.get("instantaneous", {}).get(estimator)

    def stretches_of(index: tuple[int | slice, ...]) -> Iterator[_ModeInStretch]:
        for start, stop in limits:
            samples = (*index, slice(start, stop))
            if h_with_padding:
                amplitude, phase = h_with_padding.amplitude[samples], h_with_padding.phase[samples]
            else:
                h = hilbert(imfs[samples], 1.0, estimator=estimator)
                amplitude, phase = h.amplitude, h.phase
            is_present = np.ptp(imfs[samples], axis=-1, keepdims=True) > 0
            yield _ModeInStretch(np.exp(1j * phase) * is_present, amplitude**2 * is_present)

    plv, chance = np.full((2, *batch, n_imfs, n_channels, n_channels), np.nan)
    cycles = np.empty((*batch, n_imfs, n_channels))
    for *signal, imf in np.ndindex(*batch, n_imfs):
        stretches = list(stretches_of((*signal, slice(None), imf)))
        place = (*signal, imf)
        values = _locking(stretches)
        plv[place] = np.minimum(values, values.T)
        cycles[place] = _n_cycles(stretches)
        if with_chance:
            chance[place] = _chance(stretches)
    n_uneven = _n_uneven(modes) if isinstance(modes, Decomposition) else 0
    return Locking(plv, chance, Alignment(n_uneven, *_compare_modes(cycles)))


def _chance(stretches: list[_ModeInStretch]) -> Floats:
    """Return the larger of the mean PLVs after shifts in time and after shifts in frequency.

    Each of the two can be too low. Sifting channels together ties their phases for moments, which a
    shift in time undoes. A shift in frequency keeps those moments, but is too coarse for a narrow
    mode in a short signal.
    """
    in_time = np.mean([_locking(stretches, delay=share) for share in _TIME_SHIFTS], axis=0)
    in_frequency = np.mean([_locking(stretches, n_turns=n) for n in _FREQUENCY_SHIFTS], axis=0)
    # The transpose has the shifts in the other direction.
    return np.maximum(in_time + in_time.T, in_frequency + in_frequency.T) / 2


def _locking(stretches: list[_ModeInStretch], *, delay: float = 0, n_turns: int = 0) -> Floats:
    """Return the PLV of one mode, over the stretches in which both channels have that mode.

    The second channel is shifted by a share `delay` of the stretch, and by `n_turns` cycles.
    """
    n_channels = len(stretches[0].phasors)
    sums = np.zeros((n_channels, n_channels), complex)
    counts = np.zeros((n_channels, n_channels))
    for phasors, _ in stretches:
        n_times = phasors.shape[-1]
        shifted = np.roll(phasors, round(delay * n_times), axis=-1)
        if n_turns:
            shifted *= np.exp(2j * np.pi * n_turns * np.arange(n_times) / n_times)
        # The rounding of a matrix product would depend on the threads of BLAS.
        sums += np.einsum("at,bt->ab", phasors, shifted.conj())
        is_present = phasors.any(axis=-1)
        counts += np.outer(is_present, is_present) * n_times
    plv = np.minimum(np.abs(sums) / np.where(counts > 0, counts, np.nan), 1)
    np.fill_diagonal(plv, np.where(counts.diagonal() > 0, 1, np.nan))
    return plv


def _n_cycles(stretches: list[_ModeInStretch]) -> Floats:
    """Return each channel's power-weighted frequency in cycles per signal, or NaN for no mode."""
    steps = np.hstack(
        [np.angle(phasors[:, 1:] * phasors[:, :-1].conj()) for phasors, _ in stretches]
    )
    weights = np.hstack([power[:, 1:] for _, power in stretches]) * (steps > 0)
    mean_step = ratio((weights * steps).sum(axis=-1), weights.sum(axis=-1))
    return mean_step * steps.shape[1] / (2 * np.pi)


def _n_uneven(d: Decomposition) -> int:
    """Count the signals whose channels, other than flat channels, differ in their mode counts."""
    n_imfs = np.asarray(d.n_imfs)
    has_fewer = (n_imfs > 0) & (n_imfs < n_imfs.max(axis=-1, keepdims=True))
    return int(has_fewer.any(axis=-1).sum())


def _compare_modes(cycles: Floats) -> tuple[int, int]:
    """Return the numbers of compared and of mismatched modes, from (..., n_imfs, n_channels).

    Each mode is compared with the mode of the same number in each other channel. The two mismatch
    if they lie far apart, or less far while another mode of that channel lies nearer.
    """
    octaves = np.log2(cycles)
    n_imfs, n_channels = cycles.shape[-2:]
    n_compared = n_mismatched = 0
    for imf, channel in np.ndindex(n_imfs, n_channels):
        mode = np.s_[..., imf, channel, None]
        other_channels = np.delete(octaves, channel, axis=-1)
        distances = np.abs(other_channels - octaves[mode][..., None])
        to_same_number, to_nearest = distances[..., imf, :], np.fmin.reduce(distances, axis=-2)
        is_compared = (cycles[mode] >= _MIN_CYCLES) & np.isfinite(to_same_number)
        another_is_nearer = to_nearest < to_same_number
        is_mismatched = to_same_number > np.where(
            another_is_nearer, _MISMATCH_OCTAVES_IF_ANOTHER_IS_NEARER, _MISMATCH_OCTAVES
        )
        n_compared += int(is_compared.sum())
        n_mismatched += int((is_compared & is_mismatched).sum())
    return n_compared, n_mismatched
