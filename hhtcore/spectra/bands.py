"""EEG frequency bands, and the energy in each. A band holds its lower limit but not its upper."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hhtcore.core.arrays import Floats
from hhtcore.core.band_limits import BAND_PRESETS as BAND_PRESETS
from hhtcore.core.band_limits import Bands as Bands
from hhtcore.core.band_limits import resolve_bands
from hhtcore.core.inputs import require
from hhtcore.core.options import checked, rate_of
from hhtcore.sifting.result import Decomposition
from hhtcore.spectra.cells import row_blocks
from hhtcore.spectra.hilbert import Instantaneous, hilbert
from hhtcore.spectra.spectrum import Spectrum

NO_BAND = "none"


def with_gaps(bands: Bands) -> dict[str, tuple[float, float]]:
    """Add a band wherever none covers a frequency, so that no energy is lost.

    Parameters
    ----------
    bands : str or mapping
        The name of a preset in `BAND_PRESETS`, or each band's (low, high) in Hz by its name. A band
        holds its lower limit but not its upper, and bands may overlap.

    Returns
    -------
    bands : dict
        Each band's (low, high) in Hz by its name, sorted by frequency. Those added have names such
        as "gap 7-8 Hz".

    Examples
    --------
    >>> import hhtcore
    >>> list(hhtcore.with_gaps({"alpha": (8, 13)}))
    ['gap 0-8 Hz', 'alpha', 'gap above 13 Hz']
    """
    filled = {}
    reached = 0.0
    for name, (low, high) in sorted(resolve_bands(bands).items(), key=lambda band: band[1]):
        if low > reached:
            filled[f"gap {reached:g}-{low:g} Hz"] = reached, low
        filled[name] = (low, high)
        reached = max(reached, high)
    if reached < math.inf:
        filled[f"gap above {reached:g} Hz"] = reached, math.inf
    return filled


def named_bands(bands: Bands) -> dict[str, tuple[float, float]]:
    """The bands by frequency, without the gaps between them."""
    return dict(sorted(resolve_bands(bands).items(), key=lambda band: band[1]))


def assign_band(
    frequency: Instantaneous | ArrayLike, bands: Bands = "standard"
) -> NDArray[np.str_]:
    """Name the band of each frequency.

    Parameters
    ----------
    frequency : array of any shape, or Instantaneous
        Frequencies in Hz. A result stands for its `frequency`.
    bands : str or mapping
        The name of a preset in `BAND_PRESETS`, or each band's (low, high) in Hz by its name. A band
        holds its lower limit but not its upper, and bands may overlap.

    Returns
    -------
    names : array of str, of the same shape
        The narrowest band that holds each frequency, or "none" if no band does.

    Examples
    --------
    >>> import hhtcore
    >>> hhtcore.assign_band([7.5, 22], "gawedzki").tolist()
    ['none', 'high beta']
    """
    if isinstance(frequency, Instantaneous):
        frequency = frequency.frequency
    frequency = np.asarray(frequency, dtype=np.float64)
    widest_first = sorted(resolve_bands(bands).items(), key=lambda band: band[1][0] - band[1][1])
    choice = np.zeros(frequency.shape, np.int64)
    for number, (_, (low, high)) in enumerate(widest_first, start=1):
        choice[(frequency >= low) & (frequency < high)] = number
    return np.array([NO_BAND, *(name for name, _ in widest_first)])[choice]


def _shares(edges: Floats, low: ArrayLike, high: ArrayLike) -> Floats:
    bottom, top = edges[:-1, None], edges[1:, None]
    return np.maximum(np.minimum(top, high) - np.maximum(bottom, low), 0) / (top - bottom)


def band_shares(edges: Floats, bands: Bands) -> Floats:
    """(n_cells, n_bands): how much of each cell between `edges` lies in each band."""
    low, high = np.reshape(list(resolve_bands(bands).values()), (-1, 2)).T
    return _shares(edges, low, high)


def band_energy(spectrum: Spectrum, bands: Bands = "standard") -> Floats:
    """Sum a spectrum's energy within each band.

    A cell that lies on a limit is split in proportion.

    Parameters
    ----------
    spectrum : Spectrum
        Its `energy` has shape (..., n_freqs, n_frames).
    bands : str or mapping
        The name of a preset in `BAND_PRESETS`, or each band's (low, high) in Hz by its name. A band
        holds its lower limit but not its upper, and bands may overlap.

    Returns
    -------
    energy : array, shape (..., n_bands)
        In the order of `bands`, and in the signal's unit squared times seconds.

    Examples
    --------
    >>> import numpy as np
    >>> import hhtcore
    >>> t = np.arange(1000) / 250
    >>> x = 2 * np.cos(2 * np.pi * 10 * t)
    >>> hhtcore.band_energy(hhtcore.welch(x, 250), "standard").round(1).tolist()
    [0.0, 0.0, 8.0, 0.0, 0.0]
    """
    require("spectrum", spectrum, Spectrum)
    # Not a matrix product, whose rounding would depend on the batch and on BLAS's threads.
    marginal, edges = spectrum.marginal, spectrum.edges
    limits = resolve_bands(bands).values()
    energy = np.empty((*marginal.shape[:-1], len(limits)))
    for band, (low, high) in enumerate(limits):
        first = max(int(np.searchsorted(edges, low, side="right")) - 1, 0)
        end = int(np.searchsorted(edges, high))
        shares = _shares(edges[first : end + 1], low, high)
        energy[..., band] = np.einsum("...f,f->...", marginal[..., first:end], shares[:, 0])
    return energy


@checked
def instantaneous_band_energy(
    h: Instantaneous | Decomposition | ArrayLike,
    sfreq: float | None = None,
    bands: Bands = "standard",
) -> Floats:
    """Sum each mode's energy by the band of its instantaneous frequency.

    Each sample adds ``amplitude**2 / (2 * sfreq)`` to the bands that hold its frequency, so no
    cells are involved. Negative frequencies are in no band.

    Parameters
    ----------
    h : Instantaneous, Decomposition or array, shape (..., n_times)
        What `hilbert` returns, or modes, which are passed through it.
    sfreq : float, optional
        The sampling rate in Hz. It may be left out if a result knows it, and must then not differ.
    bands : str or mapping
        The name of a preset in `BAND_PRESETS`, or each band's (low, high) in Hz by its name. A band
        holds its lower limit but not its upper, and bands may overlap.

    Returns
    -------
    energy : array, shape (..., n_bands)
        For each mode, in the order of `bands`, and in the signal's unit squared times seconds.

    Examples
    --------
    >>> import numpy as np
    >>> import hhtcore
    >>> t = np.arange(1000) / 250
    >>> imfs = np.array([np.cos(2 * np.pi * 20 * t), 2 * np.cos(2 * np.pi * 5 * t)])
    >>> h = hhtcore.hilbert(imfs, 250)
    >>> hhtcore.instantaneous_band_energy(h, bands="standard").round(1).tolist()
    [[0.0, 0.0, 0.0, 2.0, 0.0], [0.0, 8.0, 0.0, 0.0, 0.0]]
    """
    sfreq = rate_of(h, sfreq)
    if not isinstance(h, Instantaneous):
        h = hilbert(h, sfreq)
    limits = list(resolve_bands(bands).values())
    n_times = h.frequency.shape[-1]
    frequencies, amplitudes = h.frequency.reshape(-1, n_times), h.amplitude.reshape(-1, n_times)
    energy = np.empty((len(frequencies), len(limits)))
    for block in row_blocks(len(frequencies), n_times):
        frequency = frequencies[block]
        power = amplitudes[block] ** 2
        for band, (low, high) in enumerate(limits):
            energy[block, band] = (power * ((frequency >= low) & (frequency < high))).sum(-1)
    return energy.reshape(*h.frequency.shape[:-1], len(limits)) / (2 * sfreq)
