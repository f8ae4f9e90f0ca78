"""The discrete wavelet transform, through PyWavelets."""

from typing import Annotated

import numpy as np
import pywt
from numpy.typing import ArrayLike

from hhtcore.core.arrays import Floats, as_signal
from hhtcore.core.errors import InputError, did_you_mean
from hhtcore.core.options import Check, Count, Positive, checked, convert
from hhtcore.spectra.cells import frames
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
    x: ArrayLike,
    sfreq: float,
    *,
    wavelet: Orthogonal = "db4",
    n_levels: Count | None = None,
    max_frames: Count = 256,
) -> Spectrum:
    """The energy of the wavelet coefficients of `x` (..., n_times), in cells an octave high.

    Parameters
    ----------
    wavelet
        An orthogonal wavelet of PyWavelets: "haar", or one of the db, sym and coif families.
    n_levels
        The number of octaves below Nyquist; one more cell holds the rest. By default, as many as
        leave the wavelet shorter than the signal.
    max_frames
        Neighbouring samples are summed into at most this many frames.
    """
    x = as_signal(x)
    sfreq = convert("sfreq", sfreq, Positive)
    filters, n_levels = _filter_bank(wavelet, n_levels, x.shape[-1])
    limits, times, widths = frames(x.shape[-1], max_frames, sfreq)
    energy = np.empty((*x.shape[:-1], n_levels + 1, len(times)))
    mean = x.mean(-1, keepdims=True)
    smooth = x - mean
    origin = 0.0
    for level in range(n_levels):
        smooth, detail = pywt.dwt(smooth, filters, "zero")  # the mode that keeps the energy
        first = origin + 2**level * _lead(filters.dec_hi)
        energy[..., -1 - level, :] = _per_frame(
            detail**2, (limits - 0.5 - first) / 2 ** (level + 1)
        )
        origin += 2**level * _lead(filters.dec_lo)
    energy[..., 0, :] = _per_frame(smooth**2, (limits - 0.5 - origin) / 2**n_levels)
    energy[..., 0, :] += mean**2 * np.diff(limits)
    edges = np.append(0.0, sfreq / 2.0 ** np.arange(n_levels + 1, 0, -1))
    return Spectrum(energy / sfreq, (edges[:-1] + edges[1:]) / 2, edges, times, widths=widths)


@checked
def dwt_components(
    x: ArrayLike, *, wavelet: Orthogonal = "db4", n_levels: Count | None = None
) -> Floats:
    """Split `x` into (..., n_levels + 1, n_times) parts that sum to it, fastest first.

    The parts are the details of each level, then the approximation. The ends are mirrored. The
    options are those of `dwt`.
    """
    x = as_signal(x)
    filters, n_levels = _filter_bank(wavelet, n_levels, x.shape[-1])
    parts = np.empty((*x.shape[:-1], n_levels + 1, x.shape[-1]))
    parts[..., 0, :] = smooth = x
    lengths: list[int] = []
    for level in range(n_levels):
        lengths.append(smooth.shape[-1])
        approximation = smooth = pywt.dwt(smooth, filters, "symmetric")[0]
        for length in reversed(lengths):
            approximation = pywt.idwt(approximation, None, filters, "symmetric")[..., :length]
        parts[..., level, :] -= approximation
        parts[..., level + 1, :] = approximation
    return parts


def _filter_bank(name: str, n_levels: int | None, n_times: int) -> tuple[pywt.Wavelet, int]:
    most = n_times.bit_length()
    if n_levels and n_levels > most:
        raise InputError(f"n_levels must be at most {most} for {n_times} samples, got {n_levels}.")
    filters = pywt.Wavelet(name)
    return filters, n_levels or max(pywt.dwt_max_level(n_times, filters), 1)


def _lead(taps: list[float]) -> float:
    """Output k of a filter and decimation is centred on input 2k plus this."""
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
