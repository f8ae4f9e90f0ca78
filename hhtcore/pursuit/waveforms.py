"""Matching Pursuit with a dictionary of the user's own waveforms."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hhtcore.core.arrays import Floats, as_signal
from hhtcore.core.errors import InputError
from hhtcore.core.option_types import Count, Positive, Share, convert
from hhtcore.core.options import checked
from hhtcore.core.threads import threaded_map
from hhtcore.pursuit.book import ATOM, EXHAUSTED, Book, power_of_two_scale, stack_atoms

_MIN_VISIBLE = 0.5
"""This share of a waveform's energy must lie in the signal. A mere tail would need a huge atom."""
_OVERSAMPLING = 16
"""A waveform's spectrum has at least this many times the usual number of bins."""


class Shapes(NamedTuple):
    """The user's waveforms and their properties. Times are in samples."""

    samples: Floats
    """(n_waveforms, length): the waveforms, each scaled to a peak of 1."""
    centres: Floats
    """The mean time of each waveform's energy."""
    scales: Floats
    """The scale of a Gabor atom whose energy has the same spread in time, and at least 1."""
    spectra: Floats
    """Each waveform's energy at evenly spaced frequencies from 0 Hz to Nyquist."""


def describe_waveforms(waveforms: Floats) -> Shapes:
    samples = waveforms / np.abs(waveforms).max(-1, keepdims=True)
    weights = samples**2 / (samples**2).sum(-1, keepdims=True)
    time = np.arange(samples.shape[-1])
    centres = (weights * time).sum(-1)
    variances = (weights * (time - centres[:, None]) ** 2).sum(-1)
    n_fft = _OVERSAMPLING * 2 ** len(time).bit_length()
    spectra = np.abs(np.fft.rfft(samples, n_fft)) ** 2
    return Shapes(samples, centres, np.sqrt(np.maximum(4 * np.pi * variances, 1)), spectra)


@checked
def waveform_pursuit(
    x: ArrayLike,
    sfreq: float,
    *,
    waveforms: np.ndarray,
    n_atoms: Count = 20,
    residual_energy: Share | None = None,
    n_threads: Count | None = None,
) -> Book:
    """Decompose each signal into shifted and scaled copies of your own waveforms.

    An atom is ``amplitude * cos(phase)`` times a waveform whose peak is scaled to 1; its phase is
    0, or π if it is inverted. Its position is the centre of the waveform's energy, its frequency
    the peak of the waveform's spectrum, and its scale that of a Gabor atom whose energy is as
    spread in time.

    Parameters
    ----------
    x : array, shape (..., n_times)
        The signals, in any unit. Leading axes are a batch.
    sfreq : float
        The sampling rate in Hz.
    waveforms : array, shape (n_waveforms, length)
        The waveforms to match, one in each row. They must have the signal's sampling rate, and be
        padded with zeros to the same length.

        Each waveform is tried with either sign and at every whole-sample shift. It may reach past
        an end of the signal, if that leaves at least half as much of its energy in the signal as
        the best shift does. Waveforms are not stretched, so list each width that you need.
    n_atoms : int
        The largest number of atoms to take from a signal.
    residual_energy : float, optional
        The pursuit ends before `n_atoms` when the residue holds at most this share of the signal's
        energy: 0.05 means 5 %. By default there is no such limit.
    n_threads : int, optional
        The number of threads, by default numba's count. The result does not depend on it.

    Returns
    -------
    book : Book
        The atoms, of shape (..., n_atoms), and the residue.

    References
    ----------
    Mallat and Zhang (1993). Matching pursuits with time-frequency dictionaries. IEEE Transactions
    on Signal Processing 41:3397–3415. doi:10.1109/78.258082

    Examples
    --------
    >>> import numpy as np
    >>> import hhtcore
    >>> shapes = np.array([np.hanning(101), np.pad(np.hanning(41), 30)])
    >>> x = 3 * np.pad(shapes[1], 200)
    >>> atom = hhtcore.waveform_pursuit(x, 250, waveforms=shapes, n_atoms=1).atoms[0]
    >>> int(atom.waveform), float(atom.position.round(2)), float(atom.amplitude.round(2))
    (1, 1.0, 3.0)
    """
    x = as_signal(x)
    sfreq = convert("sfreq", sfreq, Positive)
    waveforms = _checked_waveforms(waveforms)
    shapes = describe_waveforms(waveforms)
    matcher = _Matcher(shapes.samples, x.shape[-1])
    peak_frequencies = shapes.spectra.argmax(-1) / (shapes.spectra.shape[-1] - 1) * sfreq / 2
    residue = x.copy()
    rows = residue.reshape(-1, x.shape[-1])

    def decompose(row: int) -> np.ndarray:
        divisor = power_of_two_scale(rows[row])
        scaled_residue, matches = matcher.pursue(rows[row] / divisor, n_atoms, residual_energy)
        rows[row] = scaled_residue * divisor
        waveform = np.array([match.waveform for match in matches], np.int64)
        shift = np.array([match.first_sample for match in matches])
        weight = np.array([match.weight for match in matches])
        energy = np.array([match.energy for match in matches])
        atoms = np.zeros(len(matches), ATOM)
        atoms["waveform"] = waveform
        atoms["scale"] = shapes.scales[waveform] / sfreq
        atoms["frequency"] = peak_frequencies[waveform]
        atoms["position"] = (shift + shapes.centres[waveform]) / sfreq
        atoms["phase"] = np.where(weight < 0, np.pi, 0.0)
        atoms["amplitude"] = np.abs(weight) * divisor
        atoms["energy"] = energy * divisor * divisor / sfreq
        return atoms

    by_signal = list(threaded_map(decompose, range(len(rows)), n_threads, "Matching Pursuit"))
    atoms, counts = stack_atoms(by_signal, x.shape[:-1])
    return Book(atoms, residue, counts, sfreq, waveforms)


def _checked_waveforms(array: np.ndarray) -> Floats:
    waveforms = np.array(as_signal(array, name="waveforms"), ndmin=2)
    if waveforms.ndim > 2 or not len(waveforms):
        raise InputError(f"waveforms must have shape (n_waveforms, length), got {array.shape}.")
    all_zero = np.flatnonzero(~waveforms.any(-1))
    if len(all_zero):
        raise InputError(f"waveforms[{all_zero[0]}] is all zero, so it cannot match anything.")
    return waveforms


class _Match(NamedTuple):
    waveform: int
    first_sample: int
    """It is negative if the waveform starts before the signal."""
    weight: float
    energy: float


class _Matcher:
    """Finds the best waveforms for signals of one length.

    A signal is padded with length - 1 zeros at each end. A *slot* is a sample of the padded signal
    at which a waveform may start.
    """

    def __init__(self, waveforms: Floats, n_times: int) -> None:
        self._waveforms = waveforms
        self._length = waveforms.shape[-1]
        self._n_slots = n_times + self._length - 1
        # One FFT of this size covers all slots whose scores an atom changes.
        self._n_fft = 2 ** (3 * self._length).bit_length()
        self._conjugates = np.fft.rfft(waveforms, self._n_fft).conj()
        self._energy_before = np.pad(np.cumsum(waveforms**2, -1), ((0, 0), (1, 0)))
        most_visible = self._visible_energy(np.arange(self._length)).max(-1, keepdims=True)
        self._min_visible = _MIN_VISIBLE * most_visible

    def _visible_energy(self, slots: np.ndarray) -> Floats:
        """Return (n_waveforms, n_slots): the energy of the part that lies within the signal."""
        first = np.maximum(self._length - 1 - slots, 0)
        last = np.minimum(self._n_slots - slots, self._length)
        return self._energy_before[:, last] - self._energy_before[:, first]

    def _rescore(self, padded: Floats, start: int, scores: Floats, winners: np.ndarray) -> None:
        """Note the best waveform, and the energy it explains, in the slots that one FFT covers."""
        slots = np.arange(start, min(start + self._n_fft - self._length + 1, self._n_slots))
        spectrum = np.fft.rfft(padded[start : start + self._n_fft], self._n_fft)
        products = np.fft.irfft(spectrum * self._conjugates)[:, : len(slots)]
        visible = self._visible_energy(slots)
        explained = products**2 / np.where(visible >= self._min_visible, visible, np.inf)
        scores[slots] = explained.max(0)
        winners[slots] = explained.argmax(0)

    def pursue(
        self, signal: Floats, n_atoms: int, residual_energy: float | None
    ) -> tuple[Floats, list[_Match]]:
        """Subtract the best waveform again and again. Return the residue and the matches."""
        margin = self._length - 1
        padded = np.pad(signal, margin)
        scores, winners = np.empty(self._n_slots), np.empty(self._n_slots, np.int64)
        for start in range(0, self._n_slots, self._n_fft - margin):
            self._rescore(padded, start, scores, winners)
        energy = remaining = float(np.square(signal).sum())
        matches: list[_Match] = []
        while len(matches) < n_atoms:
            if residual_energy and remaining <= residual_energy * energy:
                break
            slot = int(scores.argmax())
            if scores[slot] <= EXHAUSTED * energy:
                break
            start, stop = max(slot, margin), min(slot + self._length, self._n_slots)
            atom = self._waveforms[winners[slot], start - slot : stop - slot]
            norm = np.square(atom).sum()
            weight = (atom * padded[start:stop]).sum() / norm
            padded[start:stop] -= weight * atom
            match = _Match(winners[slot], slot - margin, weight, energy=weight**2 * norm)
            matches.append(match)
            remaining -= match.energy
            self._rescore(padded, max(slot - margin, 0), scores, winners)
        return padded[margin : self._n_slots], matches
