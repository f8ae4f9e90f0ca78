"""EEG frequency bands, and the energy in each. A band holds its lower limit but not its upper."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hhtcore.core.arrays import Floats
from hhtcore.core.band_limits import BAND_PRESETS as BAND_PRESETS
from hhtcore.core.band_limits import Bands as Bands
from hhtcore.core.band_limits import resolve_bands
from hhtcore.core.inputs import rate_of, require_type
from hhtcore.core.options import checked
from hhtcore.sifting.result import Decomposition
from hhtcore.spectra.cells import row_blocks
from hhtcore.spectra.hilbert import Instantaneous, hilbert
from hhtcore.spectra.spectrum import Spectrum

NO_BAND = "none"


def with_gaps(bands: Bands) -> dict[str, tuple[float, float]]:
    """Add a band for each range of frequencies that no band covers, so that no energy is lost.

    Parameters
    ----------
    bands : str or mapping
        The name of a preset in `BAND_PRESETS`, or each band's (low, high) in Hz by its name. A band
        holds its lower limit but not its upper, and bands may overlap.

    Returns
    -------
    bands : dict
        Each band's (low, high) in Hz by its name, sorted by frequency. The added bands have names
        such as "gap 7-8 Hz".

    Examples
    --------
    >>> import hhtcore
    >>> list(hhtcore.with_gaps({"alpha": (8, 13)}))
    ['gap 0-8 Hz', 'alpha', 'gap above 13 Hz']
    """
    filled = {}
    covered_up_to = 0.0
    for name, (low, high) in named_bands(bands).items():
        if low > covered_up_to:
            filled[f"gap {covered_up_to:g}-{low:g} Hz"] = covered_up_to, low
        filled[name] = (low, high)
        covered_up_to = max(covered_up_to, high)
    if covered_up_to < math.inf:
        filled[f"gap above {covered_up_to:g} Hz"] = covered_up_to, math.inf
    return filled


def named_bands(bands: Bands) -> dict[str, tuple[float, float]]:
    """Return the bands sorted by frequency. Unlike `with_gaps`, this adds no bands."""
    limits = resolve_bands(bands)
    return {name: limits[name] for name in sorted(limits, key=lambda name: limits[name])}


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
    limits = resolve_bands(bands)
    widths = {name: high - low for name, (low, high) in limits.items()}
    widest_first = sorted(limits, key=lambda name: -widths[name])
    choice = np.zeros(frequency.shape, np.int64)
    for number, name in enumerate(widest_first, start=1):  # a narrower band overwrites a wider band
        low, high = limits[name]
        choice[(frequency >= low) & (frequency < high)] = number
    return np.array([NO_BAND, *widest_first])[choice]


def _shares(edges: Floats, low: ArrayLike, high: ArrayLike) -> Floats:
    bottom, top = edges[:-1, None], edges[1:, None]
    return np.maximum(np.minimum(top, high) - np.maximum(bottom, low), 0) / (top - bottom)


def band_shares(edges: Floats, bands: Bands) -> Floats:
    """Return (n_cells, n_bands): the share of each cell between `edges` that lies in each band."""
    low, high = np.reshape(list(resolve_bands(bands).values()), (-1, 2)).T
    return _shares(edges, low, high)


def band_energy(spectrum: Spectrum, bands: Bands = "standard") -> Floats:
    """Sum a spectrum's energy within each band.

    A cell that lies on a limit is split in proportion.

    Parameters
    ----------
    spectrum : Spectrum
        The result of a spectral method, whose `energy` has shape (..., n_freqs, n_frames).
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
    require_type("spectrum", spectrum, Spectrum)
    marginal, edges = spectrum.marginal, spectrum.edges
    limits = resolve_bands(bands).values()
    energy = np.empty((*marginal.shape[:-1], len(limits)))
    for band, (low, high) in enumerate(limits):
        first = max(int(np.searchsorted(edges, low, side="right")) - 1, 0)
        end = int(np.searchsorted(edges, high))
        shares = _shares(edges[first : end + 1], low, high)
        # The rounding of a matrix product would depend on the batch and on BLAS's threads.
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
        The sampling rate in Hz. It is not needed for a result that knows its sampling rate.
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
            is_in_band = (frequency >= low) & (frequency < high)
            energy[block, band] = (power * is_in_band).sum(-1)
    return energy.reshape(*h.frequency.shape[:-1], len(limits)) / (2 * sfreq)
