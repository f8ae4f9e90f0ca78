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
from hhtcore.spectra.hilbert import Estimator, hilbert

_TIME_SHIFTS = np.linspace(0.2, 0.48, 8)
"""As shares of a stretch's length. Each is taken forwards and backwards."""
_FREQUENCY_SHIFTS = (1, 2, 3, 4)
"""In cycles per stretch. Each is taken upwards and downwards."""
_FEWEST_CYCLES = 4
"""A mode with fewer has no clear frequency, and says nothing of alignment."""


class Alignment(NamedTuple):
    """Counts that show whether modes are aligned over channels. Those of several signals add up."""

    n_uneven: int
    """Signals whose channels have different numbers of modes."""
    n_compared: int
    n_unlike: int
    """Modes that hold another rhythm than the mode of that number in the compared channel."""

    def warnings(self) -> list[str]:
        # On EEG, joint methods have under 10 % of unlike modes, or a few in one short signal.
        if self.n_unlike > 0.15 * self.n_compared + 2.5:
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
    """NaN unless it was asked for."""
    alignment: Alignment


class _Stretch(NamedTuple):
    """One mode of all channels, (n_channels, n_times). Both are zero if a channel lacks it."""

    phasors: np.ndarray
    power: Floats


@checked
def phase_locking(modes: Decomposition | ArrayLike, *, estimator: Estimator = "hilbert") -> Floats:
    """Compute the phase locking value (PLV) between each pair of channels, mode by mode.

    The PLV of channels a and b is ``abs(mean(exp(1j * (phase_a - phase_b))))``, with the mean taken
    over time within each signal, not over trials. It is 1 for a constant lag, and near 0 for
    unrelated phases. It means something only for aligned modes, as from `memd`, `na_memd` or
    `mvmd`: other methods may put different rhythms under the same index in different channels.
    It warns if the modes' frequencies, or a result's numbers of modes, differ between channels.

    Parameters
    ----------
    modes : Decomposition or array, shape (..., n_channels, n_imfs, n_times)
        A result or its `imfs`, in any unit, with two channels or more. Of a result that a study
        made between gaps, only the stretches between them count. Of padded epochs, the phases
        are those taken with the padding.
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
    found = locking_of(modes, estimator, with_chance=False)
    for message in found.alignment.warnings():
        warn_the_caller(message)
    return found.plv


@checked
def phase_locking_chance(
    modes: Decomposition | ArrayLike, *, estimator: Estimator = "hilbert"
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
    found = locking_of(modes, estimator, with_chance=True)
    for message in found.alignment.warnings():
        warn_the_caller(message)
    return found.chance


def locking_of(
    modes: Decomposition | ArrayLike, estimator: Estimator, *, with_chance: bool
) -> Locking:
    given = modes.imfs if isinstance(modes, Decomposition) else modes
    shape = np.shape(given)
    if len(shape) < 3 or shape[-3] < 2:
        raise InputError(
            "modes must have shape (..., n_channels, n_imfs, n_times) with two channels or more, "
            f"got {shape}."
        )
    imfs = as_signal(given, name="modes")
    *batch, n_channels, n_imfs, n_times = shape
    info = modes.info if isinstance(modes, Decomposition) else {}
    limits = [(0, n_times)] if info.get("stretches") is None else info["stretches"]
    with_padding = info.get("instantaneous", {}).get(estimator)

    def stretches_of(index: tuple[int | slice, ...]) -> Iterator[_Stretch]:
        for start, stop in limits:
            samples = (*index, slice(start, stop))
            if with_padding:
                amplitude, phase = with_padding.amplitude[samples], with_padding.phase[samples]
            else:
                h = hilbert(imfs[samples], 1.0, estimator=estimator)
                amplitude, phase = h.amplitude, h.phase
            is_present = np.ptp(imfs[samples], axis=-1, keepdims=True) > 0
            yield _Stretch(np.exp(1j * phase) * is_present, amplitude**2 * is_present)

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


def _chance(stretches: list[_Stretch]) -> Floats:
    """The larger of two levels, as each is too low in a case of its own.

    Sifting channels together ties their phases for moments, which a shift in time undoes. A shift
    in frequency keeps those moments, but is too coarse for a narrow mode in a short signal.
    """
    in_time = np.mean([_locking(stretches, delay=share) for share in _TIME_SHIFTS], axis=0)
    in_frequency = np.mean([_locking(stretches, n_turns=n) for n in _FREQUENCY_SHIFTS], axis=0)
    # The transpose has the shifts in the other direction.
    return np.maximum(in_time + in_time.T, in_frequency + in_frequency.T) / 2


def _locking(stretches: list[_Stretch], *, delay: float = 0, n_turns: int = 0) -> Floats:
    """The PLV of one mode, over those of its stretches in which both channels have it."""
    n_channels = len(stretches[0].phasors)
    sums = np.zeros((n_channels, n_channels), complex)
    counts = np.zeros((n_channels, n_channels))
    for phasors, _ in stretches:
        n_times = phasors.shape[-1]
        shifted = np.roll(phasors, round(delay * n_times), axis=-1)
        if n_turns:
            shifted *= np.exp(2j * np.pi * n_turns * np.arange(n_times) / n_times)
        # Not a matrix product, whose bits would depend on the threads of BLAS.
        sums += np.einsum("at,bt->ab", phasors, shifted.conj())
        is_present = phasors.any(axis=-1)
        counts += np.outer(is_present, is_present) * n_times
    plv = np.minimum(np.abs(sums) / np.where(counts > 0, counts, np.nan), 1)
    np.fill_diagonal(plv, np.where(counts.diagonal() > 0, 1, np.nan))
    return plv


def _n_cycles(stretches: list[_Stretch]) -> Floats:
    """Each channel's power-weighted frequency, in cycles per signal. NaN if it lacks the mode."""
    steps = np.hstack([np.angle(z[:, 1:] * z[:, :-1].conj()) for z, _ in stretches])
    weights = np.hstack([power[:, 1:] for _, power in stretches]) * (steps > 0)
    return (
        ratio((weights * steps).sum(axis=-1), weights.sum(axis=-1)) * steps.shape[1] / (2 * np.pi)
    )


def _n_uneven(d: Decomposition) -> int:
    """Channels that are decomposed together have the same number of modes, unless one is flat."""
    n_imfs = np.asarray(d.n_imfs)
    has_fewer = (n_imfs > 0) & (n_imfs < n_imfs.max(axis=-1, keepdims=True))
    return int(has_fewer.any(axis=-1).sum())


def _compare_modes(cycles: Floats) -> tuple[int, int]:
    """For (..., n_imfs, n_channels): how many modes were compared, and how many were unlike.

    Each mode is compared with the mode of its number in each other channel. They are unlike if they
    lie 1.5 octaves apart, or half an octave while another mode of that channel lies nearer.
    """
    octaves = np.log2(cycles)
    n_imfs, n_channels = cycles.shape[-2:]
    n_compared = n_unlike = 0
    for imf, channel in np.ndindex(n_imfs, n_channels):
        mode = np.s_[..., imf, channel, None]
        others = np.delete(octaves, channel, axis=-1)
        distances = np.abs(others - octaves[mode][..., None])
        to_same_number, to_nearest = distances[..., imf, :], np.fmin.reduce(distances, axis=-2)
        is_compared = (cycles[mode] >= _FEWEST_CYCLES) & np.isfinite(to_same_number)
        is_unlike = to_same_number > np.where(to_nearest < to_same_number, 0.5, 1.5)
        n_compared += int(is_compared.sum())
        n_unlike += int((is_compared & is_unlike).sum())
    return n_compared, n_unlike
