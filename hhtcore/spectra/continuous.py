"""The continuous wavelet transform.

The wavelets come from PyWavelets and are applied in the frequency domain. `pywt.cwt` resamples
them in time, which damps small scales and lets fast activity such as mains leak into large ones.
"""

import functools
import math
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np
import pywt
from numpy.typing import ArrayLike

from hhtcore.core.arrays import Floats
from hhtcore.core.errors import InputError
from hhtcore.core.inputs import inherited_info, rate_of
from hhtcore.core.option_types import Count, Positive
from hhtcore.core.options import checked
from hhtcore.sifting.result import Decomposition, signals_in
from hhtcore.spectra.cells import DEFAULT_MAX_FRAMES, frames, row_blocks
from hhtcore.spectra.spectrum import Spectrum

Wavelet = Literal["morlet", "mexican_hat"]

_PYWT_NAMES = {"morlet": "cmor2.0-1.0", "mexican_hat": "mexh"}
_DEFAULT_FMIN = 0.5


class _Response(NamedTuple):
    """A table of a wavelet's frequency response."""

    ratios: Floats
    """Frequency divided by the wavelet's centre frequency."""
    gain: Floats
    """|Ψ| at each ratio."""
    share_below: Floats
    """The share of ∫|Ψ|²/f df that lies below each ratio."""


@checked
def cwt(
    x: Decomposition | ArrayLike,
    sfreq: float | None = None,
    *,
    wavelet: Wavelet = "morlet",
    fmin: Positive | None = None,
    fmax: Positive | None = None,
    n_voices: Count = 8,
    max_frames: Count = DEFAULT_MAX_FRAMES,
) -> Spectrum:
    """Compute the scalogram of the continuous wavelet transform, as energy per cell.

    The signal's ends are mirrored, and it is filtered in the frequency domain.

    Parameters
    ----------
    x : array, shape (..., n_times), or Decomposition
        The signals, in any unit. Of a result, each mode is analysed as a separate signal.
    sfreq : float, optional
        The sampling rate in Hz. It is not needed for a result that knows its sampling rate.
    wavelet : {"morlet", "mexican_hat"}
        The wavelet. `morlet` is the complex wavelet exp(-t²/2 + 2πit), and `mexican_hat` is the
        real wavelet (1 - t²)·exp(-t²/2).
    fmin : float, optional
        All energy below this frequency, in Hz, goes into one cell. The default is 0.5 Hz, or one
        cycle per signal if that is more: 1 Hz for an epoch of 1 s.
    fmax : float, optional
        Energy above this frequency, in Hz, is left out. By default, nothing is left out.
    n_voices : int
        The number of frequency cells per octave.
    max_frames : int
        The largest number of time frames in the map. If a signal has more samples than this,
        neighbouring samples are summed into one frame.

    Returns
    -------
    spectrum : Spectrum
        Its `energy` has shape (..., n_freqs, n_frames). The cells sum to the signal's energy,
        unless `fmax` is set.

    References
    ----------
    Lee et al. (2019). PyWavelets: a Python package for wavelet analysis. Journal of Open Source
    Software 4:1237. doi:10.21105/joss.01237

    Examples
    --------
    >>> import numpy as np
    >>> import hhtcore
    >>> t = np.arange(1000) / 250
    >>> x = 2 * np.cos(2 * np.pi * 10 * t)
    >>> spectrum = hhtcore.cwt(x, 250)
    >>> float(spectrum.energy.sum().round(1)), float((x**2).sum().round(1) / 250)
    (8.0, 8.0)
    """
    sfreq = rate_of(x, sfreq)
    info = inherited_info(x, sfreq, per_mode=True)
    x = signals_in(x)
    n_times = x.shape[-1]
    top = min(fmax or math.inf, sfreq / 2)
    fmin = fmin or min(max(_DEFAULT_FMIN, sfreq / n_times), top / 2)
    if fmin >= top:
        raise InputError(f"fmin must be below fmax and Nyquist ({top:g} Hz), got {fmin:g}.")
    edges = np.geomspace(fmin, top, math.ceil(n_voices * math.log2(top / fmin)) + 1)
    freqs = np.concatenate([[fmin / 2], np.sqrt(edges[:-1] * edges[1:])])
    limits, times, widths = frames(n_times, max_frames, sfreq)
    spectra = _mirrored_spectra(x)
    bins = np.fft.rfftfreq(2 * n_times, 1 / sfreq)
    response = _response(wavelet)
    energy = np.empty((len(spectra), len(freqs), len(times)))
    # For a tone at each bin, these are the shares of its energy in all scales slower than an edge.
    below_lower_edge = np.zeros(len(bins))
    for cell, upper_edge in enumerate(edges):
        if upper_edge < sfreq / 2:
            below_upper_edge = 1 - np.interp(
                bins / upper_edge, response.ratios, response.share_below
            )
        else:  # the last cell also takes what spills over Nyquist, so that the shares sum to one
            below_upper_edge = np.ones(len(bins))
        gain = np.sqrt(np.maximum(below_upper_edge - below_lower_edge, 0))
        below_lower_edge = below_upper_edge
        if wavelet == "morlet":
            gain[1:-1] *= math.sqrt(2)  # makes up for the energy at negative frequencies
        for block, coefficients in _filtered(spectra, gain, wavelet):
            power = np.abs(coefficients) ** 2
            energy[block, cell] = np.add.reduceat(power, limits[:-1], axis=-1) / sfreq
    return Spectrum(
        energy.reshape(x.shape[:-1] + energy.shape[1:]),
        freqs,
        np.append(0.0, edges),
        times,
        info,
        widths,
    )


@checked
def cwt_coefficients(
    x: Decomposition | ArrayLike,
    sfreq: float | None = None,
    *,
    freqs: np.ndarray,
    wavelet: Wavelet = "morlet",
) -> np.ndarray:
    """Compute the coefficients of the continuous wavelet transform at given frequencies.

    They are scaled so that a tone at one of `freqs` keeps its amplitude and phase.

    Parameters
    ----------
    x : array, shape (..., n_times), or Decomposition
        The signals, in any unit. Of a result, each mode is analysed as a separate signal.
    sfreq : float, optional
        The sampling rate in Hz. It is not needed for a result that knows its sampling rate.
    freqs : array, shape (n_freqs,)
        The frequencies in Hz, above 0 and up to half the sampling rate.
    wavelet : {"morlet", "mexican_hat"}
        The wavelet. `morlet` is the complex wavelet exp(-t²/2 + 2πit), and `mexican_hat` is the
        real wavelet (1 - t²)·exp(-t²/2).

    Returns
    -------
    coefficients : array, shape (..., n_freqs, n_times)
        In the unit of `x`. They are complex for the Morlet wavelet. For the Mexican hat they are
        real, and positive on a positive bump.

    References
    ----------
    Lee et al. (2019). PyWavelets: a Python package for wavelet analysis. Journal of Open Source
    Software 4:1237. doi:10.21105/joss.01237

    Examples
    --------
    >>> import numpy as np
    >>> import hhtcore
    >>> t = np.arange(1000) / 250
    >>> x = 2 * np.cos(2 * np.pi * 10 * t)
    >>> abs(hhtcore.cwt_coefficients(x, 250, freqs=[10, 40])[:, 500]).round(1).tolist()
    [2.0, 0.0]
    """
    sfreq = rate_of(x, sfreq)
    x = signals_in(x)
    if freqs.ndim != 1 or not np.all((freqs > 0) & (freqs <= sfreq / 2)):
        raise InputError(
            f"freqs must be a list of frequencies above 0 and up to Nyquist ({sfreq / 2:g} Hz), "
            f"got {freqs}."
        )
    n_times = x.shape[-1]
    is_complex = wavelet == "morlet"
    spectra = _mirrored_spectra(x)
    bins = np.fft.rfftfreq(2 * n_times, 1 / sfreq)
    ratios, gains, _ = _response(wavelet)
    gain_at_centre = 2 if is_complex else 1  # half of a tone is at negative frequencies
    gains = gains * gain_at_centre / np.interp(1, ratios, gains)
    result = np.empty((len(spectra), len(freqs), n_times), complex if is_complex else float)
    for row, freq in enumerate(freqs):
        gain = np.interp(bins / freq, ratios, gains)
        for block, coefficients in _filtered(spectra, gain, wavelet):
            result[block, row] = coefficients
    return result.reshape(x.shape[:-1] + result.shape[1:])


@functools.cache
def _response(wavelet: Wavelet) -> _Response:
    """Tabulate the frequency response of a wavelet.

    Its centre frequency is the mean frequency under ∫|Ψ|²/f df. With that centre, white noise gives
    each cell the energy that the cell has in the Fourier spectrum.
    """
    psi, time = pywt.ContinuousWavelet(_PYWT_NAMES[wavelet]).wavefun(8)
    size = 2**16
    freqs = np.fft.fftfreq(size, time[1] - time[0])[: size // 2]
    response = np.abs(np.fft.fft(psi, size))[: size // 2]
    response[0] = 0  # Morlet's mean is 3e-9 of its peak, which a large offset would reveal
    density = response**2 / np.maximum(freqs, freqs[1])
    density /= density.sum()
    centre = density @ freqs
    return _Response(freqs / centre, response, np.cumsum(density) - density / 2)


def _mirrored_spectra(x: Floats) -> np.ndarray:
    """Transform each signal followed by its mirror image, which has no jump at either end."""
    rows = x.reshape(-1, x.shape[-1])
    return np.fft.rfft(np.concatenate([rows, rows[:, ::-1]], axis=-1))


def _filtered(
    spectra: np.ndarray, gain: Floats, wavelet: Wavelet
) -> Iterator[tuple[slice, np.ndarray]]:
    """Yield blocks of rows, filtered by `gain`. Morlet passes positive frequencies only."""
    n_times = spectra.shape[-1] - 1
    inverse = np.fft.ifft if wavelet == "morlet" else np.fft.irfft
    for block in row_blocks(len(spectra), 2 * n_times):
        yield block, inverse(spectra[block] * gain, 2 * n_times)[:, :n_times]
