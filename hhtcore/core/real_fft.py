"""The real FFT of signals, and the Hilbert transform that follows from it."""

import numpy as np

from hhtcore.core.arrays import Floats


def bins_of(x: Floats) -> np.ndarray:
    """Return the real FFT of `x`. A constant gives exact zeros above 0 Hz, not rounding noise."""
    bins = np.fft.rfft(x - x[..., :1])
    bins[..., 0] += x.shape[-1] * x[..., 0]
    return bins


def hilbert_transform(bins: np.ndarray, n_times: int) -> Floats:
    """Return the Hilbert transform of the signals of `n_times` samples whose real FFT is `bins`.

    Every frequency is delayed by a quarter of a turn. The inverse FFT drops 0 Hz and Nyquist.
    """
    return np.fft.irfft(-1j * bins, n_times)
