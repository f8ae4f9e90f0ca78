"""The Hilbert-Huang spectrum: each mode's energy, placed at its instantaneous frequency."""

import math

import numpy as np
from numpy.typing import ArrayLike

from hhtcore.core.arrays import as_signal
from hhtcore.core.errors import InputError
from hhtcore.core.inputs import inherited
from hhtcore.core.options import Count, Positive, checked, rate_of
from hhtcore.core.sample_spans import mask_of
from hhtcore.sifting.result import Decomposition
from hhtcore.spectra.cells import edges_around, frames, row_blocks
from hhtcore.spectra.hilbert import Estimator, Instantaneous, hilbert, placed_power
from hhtcore.spectra.spectrum import Spectrum


@checked
def hilbert_spectrum(
    imfs: Decomposition | ArrayLike,
    sfreq: float | None = None,
    *,
    estimator: Estimator = "hilbert",
    resolution: Positive = 0.5,
    fmax: Positive | None = None,
    max_frames: Count = 256,
) -> Spectrum:
    """Sum the modes into one time-frequency map for each signal.

    Each sample adds ``amplitude**2 / (2 * sfreq)`` to the cell of its instantaneous frequency, as
    `hilbert` gives them. Samples with a negative frequency are left out, and so are a result's
    gaps.

    Parameters
    ----------
    imfs : Decomposition or array, shape (..., n_imfs, n_times)
        A result or its `imfs`, in any unit.
    sfreq : float, optional
        The sampling rate in Hz. It may be left out if a result knows it, and must then not differ.
    estimator : {"hilbert", "normalized", "quadrature"}
        How a mode's instantaneous amplitude and frequency are estimated: from its analytic signal
        (hilbert), or from its envelope and the Hilbert transform (normalized) or direct quadrature
        (quadrature) of its carrier.
    resolution : float
        The spacing of the frequency cells in Hz, which are centred on its multiples.
    fmax : float, optional
        The frequency in Hz above which energy is left out; by default none is.
    max_frames : int
        The most time frames in the map, into which neighbouring samples are summed.

    Returns
    -------
    spectrum : Spectrum
        Its `energy` has shape (..., n_freqs, n_frames). The cells sum to the signal's energy only
        roughly: they lack the residue, negative frequencies and products of modes.

    References
    ----------
    Huang et al. (1998). The empirical mode decomposition and the Hilbert spectrum for nonlinear and
    non-stationary time series analysis. Proceedings of the Royal Society A 454:903–995.
    doi:10.1098/rspa.1998.0193

    Examples
    --------
    >>> import numpy as np
    >>> import hhtcore
    >>> t = np.arange(1000) / 250
    >>> imfs = np.array([np.cos(2 * np.pi * 20 * t), 2 * np.cos(2 * np.pi * 5 * t)])
    >>> hhtcore.hilbert_spectrum(imfs, 250, fmax=40, max_frames=100)
    <Spectrum: 81 frequencies up to 40 Hz, 100 frames, sfreq 250 Hz>
    """
    sfreq = rate_of(imfs, sfreq)
    info = inherited(imfs, sfreq)
    whole = None
    if isinstance(imfs, Decomposition):
        if imfs.info.get("stretches") is not None or "instantaneous" in imfs.info:
            whole = hilbert(imfs, sfreq, estimator=estimator)
        imfs = imfs.imfs
    imfs = as_signal(imfs, name="imfs")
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
        if whole is None:
            h = hilbert(signals[block], sfreq, estimator=estimator)
        else:
            arrays = whole.amplitude, whole.phase, whole.frequency
            amplitude, phase, frequency = (a.reshape(signals.shape)[block] for a in arrays)
            h = Instantaneous(amplitude, phase, frequency)
        out = energy[block]
        row = np.clip(np.floor(h.frequency / resolution + 0.5), 0, len(freqs) - 1).astype(np.int64)
        cell = (np.arange(len(out))[:, None, None] * len(freqs) + row) * len(times) + frame
        weights = placed_power(h) * (h.frequency <= (fmax or math.inf)) / sfreq
        out[:] = np.bincount(cell.ravel(), weights.ravel(), out.size).reshape(out.shape)
    energy = energy.reshape(*batch, len(freqs), len(times))
    if info.get("stretches") is not None:  # a gap would dilute the power of its frames
        widths = np.bincount(frame, mask_of(info["stretches"], n_times)) / sfreq
        kept = widths > 0
        energy, times, widths = energy[..., kept], times[kept], widths[kept]
    return Spectrum(energy, freqs, edges_around(freqs, top), times, info, widths)


@checked
def marginal_spectrum(
    imfs: Decomposition | ArrayLike,
    sfreq: float | None = None,
    *,
    estimator: Estimator = "hilbert",
    resolution: Positive = 0.5,
    fmax: Positive | None = None,
) -> Spectrum:
    """Compute the marginal spectrum: `hilbert_spectrum` summed over time, as a single frame.

    Parameters
    ----------
    imfs : Decomposition or array, shape (..., n_imfs, n_times)
        A result or its `imfs`, in any unit.
    sfreq : float, optional
        The sampling rate in Hz. It may be left out if a result knows it, and must then not differ.
    estimator : {"hilbert", "normalized", "quadrature"}
        How a mode's instantaneous amplitude and frequency are estimated: from its analytic signal
        (hilbert), or from its envelope and the Hilbert transform (normalized) or direct quadrature
        (quadrature) of its carrier.
    resolution : float
        The spacing of the frequency cells in Hz, which are centred on its multiples.
    fmax : float, optional
        The frequency in Hz above which energy is left out; by default none is.

    Returns
    -------
    spectrum : Spectrum
        Its `energy` has shape (..., n_freqs, 1). The cells sum to the signal's energy only roughly:
        they lack the residue, negative frequencies and products of modes.

    References
    ----------
    Huang et al. (1998). The empirical mode decomposition and the Hilbert spectrum for nonlinear and
    non-stationary time series analysis. Proceedings of the Royal Society A 454:903–995.
    doi:10.1098/rspa.1998.0193

    Examples
    --------
    >>> import numpy as np
    >>> import hhtcore
    >>> t = np.arange(1000) / 250
    >>> imfs = np.array([np.cos(2 * np.pi * 20 * t), 2 * np.cos(2 * np.pi * 5 * t)])
    >>> spectrum = hhtcore.marginal_spectrum(imfs, 250)
    >>> float(spectrum.freqs[spectrum.marginal.argmax()].round(1))
    5.0
    """
    return hilbert_spectrum(
        imfs, sfreq, estimator=estimator, resolution=resolution, fmax=fmax, max_frames=1
    )
