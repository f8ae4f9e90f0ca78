"""The Hilbert-Huang spectrum: each mode's energy, placed at its instantaneous frequency."""

import math

import numpy as np
from numpy.typing import ArrayLike

from hhtcore.core.arrays import as_signal
from hhtcore.core.errors import InputError
from hhtcore.core.options import Count, Positive, checked, convert
from hhtcore.spectra.cells import edges_around, frames, row_blocks
from hhtcore.spectra.hilbert import Estimator, hilbert, placed_power
from hhtcore.spectra.spectrum import Spectrum


@checked
def hilbert_spectrum(
    imfs: ArrayLike,
    sfreq: float,
    *,
    estimator: Estimator = "hilbert",
    resolution: Positive = 0.5,
    fmax: Positive | None = None,
    max_frames: Count = 256,
) -> Spectrum:
    """Sum the modes (..., n_imfs, n_times) into one time-frequency map for each signal.

    Each sample adds amplitude²/(2·sfreq) to the cell of its frequency. Samples with a negative
    frequency are left out.

    Parameters
    ----------
    estimator
        How amplitude and frequency are found; see `hilbert`.
    resolution
        The cells' spacing in Hz. They are centred on its multiples.
    fmax
        Energy above this frequency is left out. By default nothing is.
    max_frames
        Neighbouring samples are summed into at most this many frames.
    """
    imfs = as_signal(imfs, name="imfs")
    sfreq = convert("sfreq", sfreq, Positive)
    if imfs.ndim < 2:
        raise InputError(f"imfs must have shape (..., n_imfs, n_times), got {imfs.shape}.")
    *batch, n_imfs, n_times = imfs.shape
    top = min(fmax or math.inf, sfreq / 2)
    freqs = resolution * np.arange(math.floor(top / resolution + 1e-9) + 1, dtype=np.float64)
    limits, times, widths = frames(n_times, max_frames, sfreq)
    frame = np.repeat(np.arange(len(times)), np.diff(limits))
    signals = imfs.reshape(math.prod(batch), n_imfs, n_times)
    energy = np.empty((len(signals), len(freqs), len(times)))
    for block in row_blocks(len(signals), n_imfs * n_times):
        h = hilbert(signals[block], sfreq, estimator=estimator)
        out = energy[block]
        row = np.clip(np.floor(h.frequency / resolution + 0.5), 0, len(freqs) - 1).astype(np.int64)
        cell = (np.arange(len(out))[:, None, None] * len(freqs) + row) * len(times) + frame
        weights = placed_power(h) * (h.frequency <= (fmax or math.inf)) / sfreq
        out[:] = np.bincount(cell.ravel(), weights.ravel(), out.size).reshape(out.shape)
    energy = energy.reshape(*batch, len(freqs), len(times))
    return Spectrum(energy, freqs, edges_around(freqs, top), times, widths=widths)


@checked
def marginal_spectrum(
    imfs: ArrayLike,
    sfreq: float,
    *,
    estimator: Estimator = "hilbert",
    resolution: Positive = 0.5,
    fmax: Positive | None = None,
) -> Spectrum:
    """`hilbert_spectrum` summed over time, as a single frame."""
    return hilbert_spectrum(
        imfs, sfreq, estimator=estimator, resolution=resolution, fmax=fmax, max_frames=1
    )
