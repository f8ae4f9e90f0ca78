"""Fourier spectra: of the whole signal, averaged over segments, and over time."""

from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from hhtcore.core.arrays import Floats, Ints
from hhtcore.core.inputs import inherited
from hhtcore.core.options import Positive, Range, checked, rate_of
from hhtcore.sifting.result import Decomposition, signals_in
from hhtcore.spectra.cells import edges_around, frames, row_blocks
from hhtcore.spectra.spectrum import Spectrum


@checked
def fourier_spectrum(x: Decomposition | ArrayLike, sfreq: float | None = None) -> Spectrum:
    """Compute the periodogram of each signal or mode, with no taper.

    Parameters
    ----------
    x : array, shape (..., n_times), or Decomposition
        The signals, in any unit. A result stands for its `imfs`, so each mode is taken by itself.
    sfreq : float, optional
        The sampling rate in Hz. It may be left out if a result knows it, and must then not differ.

    Returns
    -------
    spectrum : Spectrum
        Its `energy` has shape (..., n_freqs, 1). The cells sum to the signal's energy.

    Examples
    --------
    >>> import numpy as np
    >>> import hhtcore
    >>> t = np.arange(1000) / 250
    >>> x = 2 * np.cos(2 * np.pi * 10 * t)
    >>> spectrum = hhtcore.fourier_spectrum(x, 250)
    >>> float(spectrum.freqs[spectrum.marginal.argmax()].round(1))
    10.0
    """
    sfreq = rate_of(x, sfreq)
    info = inherited(x, sfreq, per_mode=True)
    x = signals_in(x)
    return periodogram_of_bins(np.fft.rfft(x), x.shape[-1], sfreq, info)


@checked
def welch(
    x: Decomposition | ArrayLike,
    sfreq: float | None = None,
    *,
    window: Positive | None = None,
    overlap: Annotated[float, Range(0, 0.95)] = 0.5,
) -> Spectrum:
    """Compute Welch's mean periodogram of Hann-tapered segments, times the signal's duration.

    Parameters
    ----------
    x : array, shape (..., n_times), or Decomposition
        The signals, in any unit. A result stands for its `imfs`, so each mode is taken by itself.
    sfreq : float, optional
        The sampling rate in Hz. It may be left out if a result knows it, and must then not differ.
    window : float, optional
        A segment's length in seconds, at most the signal's; by default 2 s, or half the signal if
        that is shorter.
    overlap : float
        The share of a segment that the next one repeats.

    Returns
    -------
    spectrum : Spectrum
        Its `energy` has shape (..., n_freqs, 1). The cells sum to the energy of a stationary
        signal; the ends count less.

    References
    ----------
    Welch (1967). The use of fast Fourier transform for the estimation of power spectra. IEEE
    Transactions on Audio and Electroacoustics 15:70–73. doi:10.1109/TAU.1967.1161901

    Examples
    --------
    >>> import numpy as np
    >>> import hhtcore
    >>> t = np.arange(1000) / 250
    >>> x = 2 * np.cos(2 * np.pi * 10 * t)
    >>> spectrum = hhtcore.welch(x, 250, window=1)
    >>> float(spectrum.freqs[spectrum.marginal.argmax()].round(1))
    10.0
    """
    sfreq = rate_of(x, sfreq)
    info = inherited(x, sfreq, per_mode=True)
    x = signals_in(x)
    n_times = x.shape[-1]
    taper, hop = _hann(window or min(2, n_times / sfreq / 2), overlap, n_times, sfreq)
    rows = x.reshape(-1, n_times)
    means = rows.mean(-1, keepdims=True)
    energy = np.empty((len(rows), len(taper) // 2 + 1, 1))
    for block, segments in _segment_energies(rows - means, taper, hop):
        energy[block] = segments.mean(-1, keepdims=True) * (n_times / (taper @ taper))
    energy[:, 0] += means**2 * n_times
    energy = energy.reshape(x.shape[:-1] + energy.shape[1:]) / sfreq
    return _spectrum(energy, len(taper), sfreq, *frames(n_times, 1, sfreq)[1:], info)


@checked
def stft(
    x: Decomposition | ArrayLike,
    sfreq: float | None = None,
    *,
    window: Positive | None = None,
    overlap: Annotated[float, Range(0.5, 0.95)] = 0.75,
) -> Spectrum:
    """Compute the spectrogram of the short-time Fourier transform, with a Hann taper.

    It is weighted so that every sample counts exactly once.

    Parameters
    ----------
    x : array, shape (..., n_times), or Decomposition
        The signals, in any unit. A result stands for its `imfs`, so each mode is taken by itself.
    sfreq : float, optional
        The sampling rate in Hz. It may be left out if a result knows it, and must then not differ.
    window : float, optional
        A frame's length in seconds, at most the signal's; by default 1 s, or half the signal if
        that is shorter.
    overlap : float
        The share of a frame that the next one repeats.

    Returns
    -------
    spectrum : Spectrum
        Its `energy` has shape (..., n_freqs, n_frames). The cells sum to the signal's energy.

    Examples
    --------
    >>> import numpy as np
    >>> import hhtcore
    >>> t = np.arange(1000) / 250
    >>> x = 6 * np.exp(-np.pi * ((t - 2) / 0.5) ** 2) * np.cos(2 * np.pi * 10 * t)
    >>> spectrum = hhtcore.stft(x, 250, window=0.8)
    >>> row, column = np.unravel_index(spectrum.power.argmax(), spectrum.power.shape)
    >>> float(spectrum.freqs[row]), float(spectrum.times[column])
    (10.0, 2.0)
    """
    sfreq = rate_of(x, sfreq)
    info = inherited(x, sfreq, per_mode=True)
    x = signals_in(x)
    n_times = x.shape[-1]
    taper, hop = _hann(window or min(1, n_times / sfreq / 2), overlap, n_times, sfreq)
    before = len(taper) // 2
    centres = np.arange(0, n_times, hop)
    covered = centres[:, None] + np.arange(len(taper))
    cover = np.bincount(covered.ravel(), np.tile(taper**2, len(centres)))[before:][:n_times]
    rows = x.reshape(-1, n_times)
    means = rows.mean(-1, keepdims=True)
    padding = (0, 0), (before, len(taper) - before - 1)
    energy = np.empty((len(rows), len(taper) // 2 + 1, len(centres)))
    padded = np.pad((rows - means) / np.sqrt(cover), padding)
    for block, segments in _segment_energies(padded, taper, hop):
        energy[block] = segments
    n_held = np.pad(1 / cover, padding[1])[covered] @ taper**2  # samples' worth in each frame
    energy[:, 0] += means**2 * n_held
    energy = energy.reshape(x.shape[:-1] + energy.shape[1:]) / sfreq
    return _spectrum(energy, len(taper), sfreq, centres / sfreq, n_held / sfreq, info)


def stft_coefficients(
    x: Floats, sfreq: float, freqs: Floats, centres: Ints, window: float | None
) -> np.ndarray:
    """Complex (..., n_freqs, n_centres), with the taper of `stft` around each of these samples."""
    n_times = x.shape[-1]
    taper, _ = _hann(window or min(1, n_times / sfreq / 2), 0, n_times, sfreq)
    before = len(taper) // 2
    waves = taper * np.exp(-2j * np.pi * freqs[:, None] * (np.arange(len(taper)) - before) / sfreq)
    padding = [(0, 0)] * (x.ndim - 1) + [(before, len(taper) - before - 1)]
    padded = np.pad(x - x.mean(-1, keepdims=True), padding)
    segments = sliding_window_view(padded, len(taper), axis=-1)[..., centres, :]
    return np.einsum("...ct,ft->...fc", segments, waves)


def _hann(seconds: float, overlap: float, n_times: int, sfreq: float) -> tuple[Floats, int]:
    """Return the periodic Hann taper, and the samples from one segment to the next."""
    length = round(min(max(seconds * sfreq, 2), n_times))
    taper = np.sin(np.pi * np.arange(length) / length) ** 2 if length > 1 else np.ones(1)
    return taper, max(int(length * (1 - overlap) + 1e-9), 1)


def _segment_energies(rows: Floats, taper: Floats, hop: int) -> Iterator[tuple[slice, Floats]]:
    """Yield blocks of rows with the (n_rows, n_freqs, n_segments) energies of their segments."""
    segments = sliding_window_view(rows, len(taper), axis=-1)[:, ::hop]
    for block in row_blocks(len(rows), segments.shape[1] * len(taper)):
        yield block, _bin_energy(np.fft.rfft(segments[block] * taper), len(taper)).swapaxes(1, 2)


def bins_of(x: Floats) -> np.ndarray:
    """The real FFT, in which a constant gives exact zeros above 0 Hz, and not rounding noise."""
    bins = np.fft.rfft(x - x[..., :1])
    bins[..., 0] += x.shape[-1] * x[..., 0]
    return bins


def _bin_energy(bins: np.ndarray, length: int) -> Floats:
    """One-sided |X|²/n, which sums to Σx²."""
    energy = (bins.real**2 + bins.imag**2) / length
    energy[..., 1 : (length + 1) // 2] *= 2
    return energy


def periodogram_of_bins(
    bins: np.ndarray, length: int, sfreq: float, info: dict[str, Any]
) -> Spectrum:
    energy = _bin_energy(bins, length)[..., None] / sfreq
    return _spectrum(energy, length, sfreq, *frames(length, 1, sfreq)[1:], info)


def _spectrum(
    energy: Floats, length: int, sfreq: float, times: Floats, widths: Floats, info: dict[str, Any]
) -> Spectrum:
    freqs = np.arange(length // 2 + 1) * sfreq / length
    return Spectrum(energy, freqs, edges_around(freqs, sfreq / 2), times, info, widths)
