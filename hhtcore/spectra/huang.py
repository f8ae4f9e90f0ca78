"""The Hilbert-Huang spectrum: each mode's energy, placed at its instantaneous frequency."""

import math

import numpy as np
from numpy.typing import ArrayLike

from hhtcore.core.arrays import as_signal
from hhtcore.core.errors import InputError
from hhtcore.core.inputs import inherited_info, rate_of
from hhtcore.core.option_types import Count, Positive
from hhtcore.core.options import checked
from hhtcore.core.sample_spans import mask_of
from hhtcore.sifting.result import Decomposition
from hhtcore.spectra.cells import DEFAULT_MAX_FRAMES, edges_around, frames, row_blocks
from hhtcore.spectra.hilbert import (
    DEFAULT_ESTIMATOR,
    Estimator,
    Instantaneous,
    forward_power,
    hilbert,
)
from hhtcore.spectra.spectrum import Spectrum

DEFAULT_RESOLUTION = 0.5


@checked
def hilbert_spectrum(
    imfs: Decomposition | ArrayLike,
    sfreq: float | None = None,
    *,
    estimator: Estimator = DEFAULT_ESTIMATOR,
    resolution: Positive = DEFAULT_RESOLUTION,
    fmax: Positive | None = None,
    max_frames: Count = DEFAULT_MAX_FRAMES,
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
        The sampling rate in Hz. It is not needed for a result that knows its sampling rate.
    estimator : {"hilbert", "normalized", "quadrature"}
        How a mode's instantaneous amplitude and frequency are estimated. `hilbert` uses the mode's
        analytic signal. `normalized` and `quadrature` first divide the mode by its envelope, and
        then take the phase from the Hilbert transform or from direct quadrature, respectively.
    resolution : float
        The width of a frequency cell, in Hz. With 0.5, the cells are centred on 0, 0.5, 1, ... Hz.
    fmax : float, optional
        Energy above this frequency, in Hz, is left out. By default, nothing is left out.
    max_frames : int
        The largest number of time frames in the map. If a signal has more samples than this,
        neighbouring samples are summed into one frame.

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
    info = inherited_info(imfs, sfreq)
    h_of_batch = None  # if the result has gaps or padding, `hilbert` needs the whole result
    if isinstance(imfs, Decomposition):
        if imfs.info.get("stretches") is not None or "instantaneous" in imfs.info:
            h_of_batch = hilbert(imfs, sfreq, estimator=estimator)
        imfs = imfs.imfs
    imfs = as_signal(imfs, name="imfs")
    if imfs.ndim < 2:
        raise InputError(f"imfs must have shape (..., n_imfs, n_times), got {imfs.shape}.")
    *batch, n_imfs, n_times = imfs.shape
    signals = imfs.reshape(math.prod(batch), n_imfs, n_times)

    highest = fmax or math.inf
    top_edge = min(highest, sfreq / 2)
    n_freqs = math.floor(top_edge / resolution + 1e-9) + 1  # 1e-9 makes up for rounding
    freqs = resolution * np.arange(n_freqs, dtype=np.float64)
    limits, times, widths = frames(n_times, max_frames, sfreq)
    n_frames = len(times)
    frame_of_sample = np.repeat(np.arange(n_frames), np.diff(limits))

    energy = np.empty((len(signals), n_freqs, n_frames))
    for block in row_blocks(len(signals), n_imfs * n_times):
        if h_of_batch is None:
            h = hilbert(signals[block], sfreq, estimator=estimator)
        else:
            h = Instantaneous(
                h_of_batch.amplitude.reshape(signals.shape)[block],
                h_of_batch.phase.reshape(signals.shape)[block],
                h_of_batch.frequency.reshape(signals.shape)[block],
            )
        maps = energy[block]
        signal_index = np.arange(len(maps))[:, None, None]
        nearest_cell = np.floor(h.frequency / resolution + 0.5)
        freq_index = np.clip(nearest_cell, 0, n_freqs - 1).astype(np.int64)
        flat_index = (signal_index * n_freqs + freq_index) * n_frames + frame_of_sample
        weights = forward_power(h) * (h.frequency <= highest) / sfreq
        maps[:] = np.bincount(flat_index.ravel(), weights.ravel(), maps.size).reshape(maps.shape)
    energy = energy.reshape(*batch, n_freqs, n_frames)

    if info.get("stretches") is not None:  # a gap would dilute the power of its frames
        widths = np.bincount(frame_of_sample, mask_of(info["stretches"], n_times)) / sfreq
        has_signal = widths > 0
        energy, times, widths = energy[..., has_signal], times[has_signal], widths[has_signal]
    return Spectrum(energy, freqs, edges_around(freqs, top_edge), times, info, widths)


@checked
def marginal_spectrum(
    imfs: Decomposition | ArrayLike,
    sfreq: float | None = None,
    *,
    estimator: Estimator = DEFAULT_ESTIMATOR,
    resolution: Positive = DEFAULT_RESOLUTION,
    fmax: Positive | None = None,
) -> Spectrum:
    """Compute the marginal spectrum: `hilbert_spectrum` summed over time, as a single frame.

    Parameters
    ----------
    imfs : Decomposition or array, shape (..., n_imfs, n_times)
        A result or its `imfs`, in any unit.
    sfreq : float, optional
        The sampling rate in Hz. It is not needed for a result that knows its sampling rate.
    estimator : {"hilbert", "normalized", "quadrature"}
        How a mode's instantaneous amplitude and frequency are estimated. `hilbert` uses the mode's
        analytic signal. `normalized` and `quadrature` first divide the mode by its envelope, and
        then take the phase from the Hilbert transform or from direct quadrature, respectively.
    resolution : float
        The width of a frequency cell, in Hz. With 0.5, the cells are centred on 0, 0.5, 1, ... Hz.
    fmax : float, optional
        Energy above this frequency, in Hz, is left out. By default, nothing is left out.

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
