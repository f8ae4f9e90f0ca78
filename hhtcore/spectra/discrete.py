"""The discrete wavelet transform, through PyWavelets."""

from typing import Annotated

import numpy as np
import pywt
from numpy.typing import ArrayLike

from hhtcore.core.arrays import Floats
from hhtcore.core.errors import InputError, did_you_mean
from hhtcore.core.inputs import inherited_info, rate_of
from hhtcore.core.option_types import Count
from hhtcore.core.options import Check, checked
from hhtcore.sifting.result import Decomposition, signals_in
from hhtcore.spectra.cells import DEFAULT_MAX_FRAMES, frames
from hhtcore.spectra.spectrum import Spectrum

_ORTHOGONAL_FAMILIES = "haar", "db", "sym", "coif"


def _check_wavelet(name: str) -> None:
    names = [member for family in _ORTHOGONAL_FAMILIES for member in pywt.wavelist(family)]
    if name not in names:
        raise InputError(
            "wavelet must be orthogonal: 'haar', or of the families db, sym or coif, such as "
            f"'db4'; got {name!r}.{did_you_mean(name, names)}"
        )


Orthogonal = Annotated[str, Check(_check_wavelet)]


@checked
def dwt(
    x: Decomposition | ArrayLike,
    sfreq: float | None = None,
    *,
    wavelet: Orthogonal = "db4",
    n_levels: Count | None = None,
    max_frames: Count = DEFAULT_MAX_FRAMES,
) -> Spectrum:
    """Compute the energy of the discrete wavelet transform, in cells an octave high.

    Parameters
    ----------
    x : array, shape (..., n_times), or Decomposition
        The signals, in any unit. Of a result, each mode is analysed as a separate signal.
    sfreq : float, optional
        The sampling rate in Hz. It is not needed for a result that knows its sampling rate.
    wavelet : str
        The name of an orthogonal wavelet of PyWavelets: `haar`, or a member of the families db, sym
        and coif, such as `db4` or `sym5`.
    n_levels : int, optional
        The number of octaves, counted down from half the sampling rate. One more part holds all
        lower frequencies. By default, levels are added while the wavelet fits in the signal.
    max_frames : int
        The largest number of time frames in the map, into which neighbouring samples are summed.

    Returns
    -------
    spectrum : Spectrum
        Its `energy` has shape (..., n_levels + 1, n_frames). The cells sum to the signal's energy.

    References
    ----------
    Mallat (1989). A theory for multiresolution signal decomposition: the wavelet representation.
    IEEE Transactions on Pattern Analysis and Machine Intelligence 11:674–693. doi:10.1109/34.192463

    Lee et al. (2019). PyWavelets: a Python package for wavelet analysis. Journal of Open Source
    Software 4:1237. doi:10.21105/joss.01237

    Examples
    --------
    >>> import numpy as np
    >>> import hhtcore
    >>> t = np.arange(1000) / 250
    >>> x = 2 * np.cos(2 * np.pi * 10 * t)
    >>> spectrum = hhtcore.dwt(x, 250)
    >>> cell = spectrum.marginal.argmax()
    >>> spectrum.edges[cell : cell + 2].round(1).tolist()
    [7.8, 15.6]
    """
    sfreq = rate_of(x, sfreq)
    info = inherited_info(x, sfreq, per_mode=True)
    x = signals_in(x)
    filters, n_levels = _filter_bank(wavelet, n_levels, x.shape[-1])
    limits, times, widths = frames(x.shape[-1], max_frames, sfreq)
    energy = np.empty((*x.shape[:-1], n_levels + 1, len(times)))
    mean = x.mean(-1, keepdims=True)
    smooth = x - mean
    origin = 0.0  # the sample on which the first coefficient of `smooth` is centred
    for level in range(n_levels):
        smooth, detail = pywt.dwt(smooth, filters, "zero")  # only zero padding keeps the energy
        detail_origin = origin + 2**level * _lead(filters.dec_hi)
        limits_in_coefficients = (limits - 0.5 - detail_origin) / 2 ** (level + 1)
        energy[..., -1 - level, :] = _per_frame(detail**2, limits_in_coefficients)
        origin += 2**level * _lead(filters.dec_lo)
    energy[..., 0, :] = _per_frame(smooth**2, (limits - 0.5 - origin) / 2**n_levels)
    energy[..., 0, :] += mean**2 * np.diff(limits)
    edges = np.append(0.0, sfreq / 2.0 ** np.arange(n_levels + 1, 0, -1))
    return Spectrum(energy / sfreq, (edges[:-1] + edges[1:]) / 2, edges, times, info, widths)


@checked
def dwt_components(
    x: Decomposition | ArrayLike, *, wavelet: Orthogonal = "db4", n_levels: Count | None = None
) -> Floats:
    """Split signals into their parts at each level of the discrete wavelet transform.

    The signal's ends are mirrored.

    Parameters
    ----------
    x : array, shape (..., n_times), or Decomposition
        The signals, in any unit. Of a result, each mode is analysed as a separate signal.
    wavelet : str
        The name of an orthogonal wavelet of PyWavelets: `haar`, or a member of the families db, sym
        and coif, such as `db4` or `sym5`.
    n_levels : int, optional
        The number of octaves, counted down from half the sampling rate. One more part holds all
        lower frequencies. By default, levels are added while the wavelet fits in the signal.

    Returns
    -------
    parts : array, shape (..., n_levels + 1, n_times)
        The details of each level, fastest first, then the approximation. They sum to `x`.

    References
    ----------
    Mallat (1989). A theory for multiresolution signal decomposition: the wavelet representation.
    IEEE Transactions on Pattern Analysis and Machine Intelligence 11:674–693. doi:10.1109/34.192463

    Lee et al. (2019). PyWavelets: a Python package for wavelet analysis. Journal of Open Source
    Software 4:1237. doi:10.21105/joss.01237

    Examples
    --------
    >>> import numpy as np
    >>> import hhtcore
    >>> t = np.arange(1000) / 250
    >>> x = np.cos(2 * np.pi * 30 * t) + 2 * np.cos(2 * np.pi * 5 * t)
    >>> parts = hhtcore.dwt_components(x, n_levels=4)
    >>> parts.shape, np.allclose(parts.sum(axis=0), x)
    ((5, 1000), True)
    """
    x = signals_in(x)
    filters, n_levels = _filter_bank(wavelet, n_levels, x.shape[-1])
    parts = np.empty((*x.shape[:-1], n_levels + 1, x.shape[-1]))
    parts[..., 0, :] = x
    smooth = x
    lengths: list[int] = []
    for level in range(n_levels):
        lengths.append(smooth.shape[-1])
        smooth, _ = pywt.dwt(smooth, filters, "symmetric")
        approximation = smooth
        for length in reversed(lengths):
            approximation = pywt.idwt(approximation, None, filters, "symmetric")[..., :length]
        parts[..., level, :] -= approximation
        parts[..., level + 1, :] = approximation
    return parts


def _filter_bank(name: str, n_levels: int | None, n_times: int) -> tuple[pywt.Wavelet, int]:
    """Return the wavelet's filters, and the number of levels with its default filled in."""
    max_levels = n_times.bit_length()
    if n_levels and n_levels > max_levels:
        raise InputError(
            f"n_levels must be at most {max_levels} for {n_times} samples, got {n_levels}."
        )
    filters = pywt.Wavelet(name)
    return filters, n_levels or max(pywt.dwt_max_level(n_times, filters), 1)


def _lead(taps: list[float]) -> float:
    """Return the offset d such that output k of this decimating filter is centred on input 2k+d."""
    return 1 - float(np.square(taps) @ np.arange(len(taps)))


def _per_frame(energy: Floats, limits: Floats) -> Floats:
    """Share coefficients' energies among frames, whose limits are given in coefficients.

    What lies beyond the signal's ends counts towards the outer frames.
    """
    count = energy.shape[-1]
    position = np.clip(limits + 0.5, 0, count)
    position[[0, -1]] = 0, count
    index = np.minimum(position.astype(np.int64), count - 1)
    running = np.cumsum(energy, -1)[..., index] - (index + 1 - position) * energy[..., index]
    return np.maximum(np.diff(running), 0)
