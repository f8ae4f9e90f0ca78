"""The Hilbert-Huang transform as one method, so that a grid can sweep it like any spectrum."""

from typing import Unpack

from numpy.typing import ArrayLike

from hhtcore.core.arrays import as_signal
from hhtcore.core.option_types import Count, Positive
from hhtcore.core.options import checked
from hhtcore.sifting.decompose import decompose
from hhtcore.sifting.options import SiftOptions
from hhtcore.sifting.sifter import ONE_DIRECTION
from hhtcore.spectra.cells import DEFAULT_MAX_FRAMES
from hhtcore.spectra.hilbert import DEFAULT_ESTIMATOR, Estimator
from hhtcore.spectra.huang import DEFAULT_RESOLUTION, hilbert_spectrum
from hhtcore.spectra.spectrum import Spectrum


@checked
def hht(
    x: ArrayLike,
    sfreq: float,
    *,
    estimator: Estimator = DEFAULT_ESTIMATOR,
    resolution: Positive = DEFAULT_RESOLUTION,
    fmax: Positive | None = None,
    max_frames: Count = DEFAULT_MAX_FRAMES,
    **options: Unpack[SiftOptions],
) -> Spectrum:
    """Compute the Hilbert-Huang transform: the `hilbert_spectrum` of the `emd` of each signal.

    Parameters
    ----------
    x : array, shape (..., n_times)
        The signals, in any unit. Leading axes are a batch.
    sfreq : float
        The sampling rate in Hz.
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
    **options
        The options of `emd`.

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
    >>> x = np.cos(2 * np.pi * 30 * t) + 2 * np.cos(2 * np.pi * 5 * t)
    >>> spectrum = hhtcore.hht(x, 250)
    >>> float(spectrum.freqs[spectrum.marginal.argmax()].round(1))
    5.0
    """
    return hilbert_spectrum(
        decompose(as_signal(x), ONE_DIRECTION, options).imfs,
        sfreq,
        estimator=estimator,
        resolution=resolution,
        fmax=fmax,
        max_frames=max_frames,
    )
