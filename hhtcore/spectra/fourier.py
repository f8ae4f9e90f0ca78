"""Fourier spectra: of the whole signal, averaged over segments, and over time."""

from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from hhtcore.core.arrays import Floats, Ints
from hhtcore.core.inputs import inherited_info, rate_of
from hhtcore.core.option_types import Positive, Range
from hhtcore.core.options import checked
from hhtcore.sifting.result import Decomposition, signals_in
from hhtcore.spectra.cells import edges_around, frames, row_blocks
from hhtcore.spectra.spectrum import Spectrum

_WELCH_SECONDS = 2
_STFT_SECONDS = 1


@checked
def fourier_spectrum(x: Decomposition | ArrayLike, sfreq: float | None = None) -> Spectrum:
    """Compute the periodogram of each signal or mode, with no taper.

    Parameters
    ----------
    x : array, shape (..., n_times), or Decomposition
        The signals, in any unit. Of a result, each mode is analysed as a separate signal.
    sfreq : float, optional
        The sampling rate in Hz. It is not needed for a result that knows its sampling rate.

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
    info = inherited_info(x, sfreq, per_mode=True)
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
        The signals, in any unit. Of a result, each mode is analysed as a separate signal.
    sfreq : float, optional
        The sampling rate in Hz. It is not needed for a result that knows its sampling rate.
    window : float, optional
        The length of a segment, in seconds. A window longer than the signal is shortened to the
        signal. The default is 2 s, or half the signal if that is shorter.
    overlap : float
        The share of a segment that overlaps with the next segment, from 0 to 0.95.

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
    info = inherited_info(x, sfreq, per_mode=True)
    x = signals_in(x)
    n_times = x.shape[-1]
    taper = _hann(window, _WELCH_SECONDS, n_times, sfreq)
    hop = _hop(taper, overlap)
    rows = x.reshape(-1, n_times)
    means = rows.mean(-1, keepdims=True)
    energy = np.empty((len(rows), len(taper) // 2 + 1, 1))
    for block, segments in _segment_energies(rows - means, taper, hop):
        energy[block] = segments.mean(-1, keepdims=True) * (n_times / (taper @ taper))
    energy[:, 0] += means**2 * n_times
    energy = energy.reshape(x.shape[:-1] + energy.shape[1:]) / sfreq
    frame = frames(n_times, max_frames=1, sfreq=sfreq)
    return _spectrum(energy, len(taper), sfreq, frame.times, frame.widths, info)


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
        The signals, in any unit. Of a result, each mode is analysed as a separate signal.
    sfreq : float, optional
        The sampling rate in Hz. It is not needed for a result that knows its sampling rate.
    window : float, optional
        The length of a frame, in seconds. A window longer than the signal is shortened to the
        signal. The default is 1 s, or half the signal if that is shorter.
    overlap : float
        The share of a frame that overlaps with the next frame, from 0.5 to 0.95.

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
    info = inherited_info(x, sfreq, per_mode=True)
    x = signals_in(x)
    n_times = x.shape[-1]
    taper = _hann(window, _STFT_SECONDS, n_times, sfreq)
    hop = _hop(taper, overlap)
    n_before = len(taper) // 2
    padding = n_before, len(taper) - n_before - 1
    centres = np.arange(0, n_times, hop)
    frame_samples = centres[:, None] + np.arange(len(taper))  # indices into the padded signal
    # Each sample is divided by the weight that it has in all frames together.
    padded_weights = np.bincount(frame_samples.ravel(), np.tile(taper**2, len(centres)))
    weights = padded_weights[n_before : n_before + n_times]
    rows = x.reshape(-1, n_times)
    means = rows.mean(-1, keepdims=True)
    padded = np.pad((rows - means) / np.sqrt(weights), [(0, 0), padding])
    energy = np.empty((len(rows), len(taper) // 2 + 1, len(centres)))
    for block, segments in _segment_energies(padded, taper, hop):
        energy[block] = segments
    samples_per_frame = np.pad(1 / weights, padding)[frame_samples] @ taper**2
    energy[:, 0] += means**2 * samples_per_frame
    energy = energy.reshape(x.shape[:-1] + energy.shape[1:]) / sfreq
    return _spectrum(energy, len(taper), sfreq, centres / sfreq, samples_per_frame / sfreq, info)


def stft_coefficients(
    x: Floats, sfreq: float, freqs: Floats, centres: Ints, window: float | None
) -> np.ndarray:
    """Return complex (..., n_freqs, n_centres), with the taper of `stft` around each centre."""
    n_times = x.shape[-1]
    taper = _hann(window, _STFT_SECONDS, n_times, sfreq)
    n_before = len(taper) // 2
    waves = taper * np.exp(
        -2j * np.pi * freqs[:, None] * (np.arange(len(taper)) - n_before) / sfreq
    )
    padding = [(0, 0)] * (x.ndim - 1) + [(n_before, len(taper) - n_before - 1)]
    padded = np.pad(x - x.mean(-1, keepdims=True), padding)
    segments = sliding_window_view(padded, len(taper), axis=-1)[..., centres, :]
    return np.einsum("...ct,ft->...fc", segments, waves)


def _hann(seconds: float | None, default_seconds: float, n_times: int, sfreq: float) -> Floats:
    """Return a periodic Hann taper. Its default length is at most half of the signal."""
    if not seconds:
        seconds = min(default_seconds, n_times / sfreq / 2)
    length = round(min(max(seconds * sfreq, 2), n_times))
    if length == 1:
        return np.ones(1)
    return np.sin(np.pi * np.arange(length) / length) ** 2


def _hop(taper: Floats, overlap: float) -> int:
    """Return the number of samples from one segment to the next."""
    return max(int(len(taper) * (1 - overlap) + 1e-9), 1)  # 1e-9 makes up for rounding


def _segment_energies(rows: Floats, taper: Floats, hop: int) -> Iterator[tuple[slice, Floats]]:
    """Yield blocks of rows with the (n_rows, n_freqs, n_segments) energies of their segments."""
    segments = sliding_window_view(rows, len(taper), axis=-1)[:, ::hop]
    for block in row_blocks(len(rows), segments.shape[1] * len(taper)):
        yield block, _bin_energy(np.fft.rfft(segments[block] * taper), len(taper)).swapaxes(1, 2)


def _bin_energy(bins: np.ndarray, length: int) -> Floats:
    """Return the one-sided energy |X|²/n of each bin. The energies sum to Σx²."""
    energy = (bins.real**2 + bins.imag**2) / length
    energy[..., 1 : (length + 1) // 2] *= 2
    return energy


def periodogram_of_bins(
    bins: np.ndarray, length: int, sfreq: float, info: dict[str, Any]
) -> Spectrum:
    """Return the periodogram of signals of `length` samples, from their real FFT `bins`."""
    energy = _bin_energy(bins, length)[..., None] / sfreq
    frame = frames(length, max_frames=1, sfreq=sfreq)
    return _spectrum(energy, length, sfreq, frame.times, frame.widths, info)


def _spectrum(
    energy: Floats, length: int, sfreq: float, times: Floats, widths: Floats, info: dict[str, Any]
) -> Spectrum:
    freqs = np.arange(length // 2 + 1) * sfreq / length
    return Spectrum(energy, freqs, edges_around(freqs, sfreq / 2), times, info, widths)
