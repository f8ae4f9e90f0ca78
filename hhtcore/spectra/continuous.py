"""The continuous wavelet transform.

The wavelets come from PyWavelets and are applied in the frequency domain. `pywt.cwt` resamples
them in time, which damps small scales and lets fast activity such as mains leak into large ones.
"""

import functools
import math
from collections.abc import Iterator
from typing import Literal

import numpy as np
import pywt
from numpy.typing import ArrayLike

from hhtcore.core.arrays import Floats, as_signal
from hhtcore.core.errors import InputError
from hhtcore.core.options import Count, Positive, checked, convert
from hhtcore.spectra.cells import frames, row_blocks
from hhtcore.spectra.spectrum import Spectrum

Wavelet = Literal["morlet", "mexican_hat"]

_PYWT_NAMES = {"morlet": "cmor2.0-1.0", "mexican_hat": "mexh"}


@checked
def cwt(
    x: ArrayLike,
    sfreq: float,
    *,
    wavelet: Wavelet = "morlet",
    fmin: Positive | None = None,
    fmax: Positive | None = None,
    n_voices: Count = 8,
    max_frames: Count = 256,
) -> Spectrum:
    """The scalogram of `x` (..., n_times), as energy per cell.

    Parameters
    ----------
    wavelet
        The complex Morlet exp(-t²/2 + 2πit), or the real Mexican hat (1 - t²)·exp(-t²/2).
    fmin
        All energy below this frequency goes into one cell that starts at 0 Hz. By default 0.5 Hz,
        or one cycle per signal if that is more.
    fmax
        Energy above this frequency is left out. By default nothing is.
    n_voices
        Cells per octave.
    max_frames
        Neighbouring samples are summed into at most this many frames.
    """
    x = as_signal(x)
    sfreq = convert("sfreq", sfreq, Positive)
    n_times = x.shape[-1]
    top = min(fmax or math.inf, sfreq / 2)
    fmin = fmin or min(max(0.5, sfreq / n_times), top / 2)
    if fmin >= top:
        raise InputError(f"fmin must be below fmax and Nyquist ({top:g} Hz), got {fmin:g}.")
    edges = np.geomspace(fmin, top, math.ceil(n_voices * math.log2(top / fmin)) + 1)
    freqs = np.concatenate([[fmin / 2], np.sqrt(edges[:-1] * edges[1:])])
    limits, times, widths = frames(n_times, max_frames, sfreq)
    spectra = _mirrored_spectra(x)
    bins = np.fft.rfftfreq(2 * n_times, 1 / sfreq)
    ratios, _, share = _response(wavelet)
    energy = np.empty((len(spectra), len(freqs), len(times)))
    below = np.zeros(len(bins))
    for cell, edge in enumerate(edges):
        # The share of a tone's energy in all scales slower than `edge`. The cell that ends at
        # Nyquist also takes what spills over it, so that the cells' shares sum to one.
        reached = 1 - np.interp(bins / edge, ratios, share) * (edge < sfreq / 2)
        gain = np.sqrt(np.maximum(reached - below, 0))
        below = reached
        if wavelet == "morlet":
            gain[1:-1] *= math.sqrt(2)  # the negative frequencies' half
        for block, coefficients in _filtered(spectra, gain, wavelet):
            power = np.abs(coefficients) ** 2
            energy[block, cell] = np.add.reduceat(power, limits[:-1], axis=-1) / sfreq
    return Spectrum(
        energy.reshape(x.shape[:-1] + energy.shape[1:]),
        freqs,
        np.append(0.0, edges),
        times,
        widths=widths,
    )


@checked
def cwt_coefficients(
    x: ArrayLike, sfreq: float, *, freqs: np.ndarray, wavelet: Wavelet = "morlet"
) -> np.ndarray:
    """Wavelet coefficients (..., n_freqs, n_times) at `freqs` in Hz, in the units of `x`.

    A tone at one of `freqs` keeps its amplitude and phase. Morlet coefficients are complex;
    those of the Mexican hat are real, and positive on a positive bump.
    """
    x = as_signal(x)
    sfreq = convert("sfreq", sfreq, Positive)
    if freqs.ndim != 1 or not np.all((freqs > 0) & (freqs <= sfreq / 2)):
        raise InputError(
            f"freqs must be a list of frequencies above 0 and up to Nyquist ({sfreq / 2:g} Hz), "
            f"got {freqs}."
        )
    n_times = x.shape[-1]
    is_complex = wavelet == "morlet"
    spectra = _mirrored_spectra(x)
    bins = np.fft.rfftfreq(2 * n_times, 1 / sfreq)
    ratios, response, _ = _response(wavelet)
    response = response * (2 if is_complex else 1) / np.interp(1, ratios, response)
    result = np.empty((len(spectra), len(freqs), n_times), complex if is_complex else float)
    for row, freq in enumerate(freqs):
        gain = np.interp(bins / freq, ratios, response)
        for block, coefficients in _filtered(spectra, gain, wavelet):
            result[block, row] = coefficients
    return result.reshape(x.shape[:-1] + result.shape[1:])


@functools.cache
def _response(wavelet: Wavelet) -> tuple[Floats, Floats, Floats]:
    """Tabulate frequency over the wavelet's own, |Ψ|, and the running share of ∫|Ψ|²/f df.

    The wavelet's own frequency is the mean under that integral. With it, white noise gives each
    cell the energy that it has in the Fourier spectrum.
    """
    psi, time = pywt.ContinuousWavelet(_PYWT_NAMES[wavelet]).wavefun(8)
    size = 2**16
    freqs = np.fft.fftfreq(size, time[1] - time[0])[: size // 2]
    response = np.abs(np.fft.fft(psi, size))[: size // 2]
    response[0] = 0  # Morlet's mean is 3e-9 of its peak, which a large offset would reveal
    density = response**2 / np.maximum(freqs, freqs[1])
    density /= density.sum()
    return freqs / (density @ freqs), response, np.cumsum(density) - density / 2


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
