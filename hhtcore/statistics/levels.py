"""The overall size of each recording's signal, and the recordings that lie far from the rest."""

from collections.abc import Mapping

import numpy as np
from scipy.signal import detrend, get_window

from hhtcore.core.arrays import Floats

_RANGE = (2, 30)
"""In Hz. Drift lies below this range, and the mains and most amplifiers' filters above it."""
_FEWEST_RECORDINGS = 4
_NEVER_FAR = 20 * np.log10(4)
"""In dB. Skulls, ages and states make healthy recordings differ by less than a factor of four."""
_ALWAYS_FAR = 20 * np.log10(8)
"""In dB. It lies below a factor of ten, which is the smallest error that a wrong unit gives."""
_MOST_DEVIATIONS = 3
"""Between these two limits, a recording is far if it is this many standard deviations away."""
_SD_PER_MEDIAN_DEVIATION = 1.4826


def _periodogram(segments: Floats, sfreq: float) -> tuple[Floats, Floats]:
    """SciPy's `periodogram` with a Hann window and no trend, but without its slow preparations."""
    n_times = segments.shape[-1]
    window = get_window("hann", n_times)
    bins = np.fft.rfft(detrend(segments) * window)
    density = (bins.real**2 + bins.imag**2) / (sfreq * np.sum(window**2))
    density[..., 1 : (n_times + 1) // 2] *= 2
    return np.asarray(np.fft.rfftfreq(n_times, 1 / sfreq), float), density


def background_level(segments: Floats, sfreq: float) -> float:
    """The typical power density of (n_segments, n_channels, n_times) in dB, or NaN if it is zero.

    A gain moves all frequencies, channels and times alike. A rhythm, a bad channel or an artefact
    moves only some, so this mean of logarithms and these medians hardly follow it.
    """
    freqs, density = _periodogram(segments, sfreq)
    is_used = (freqs >= _RANGE[0]) & (freqs <= _RANGE[1])
    if not is_used.any():
        is_used = freqs > 0
    density = density[..., is_used]
    has_power = (density > 0).all(axis=-1)
    if not (density.size and has_power.any()):
        return np.nan
    return float(np.median(10 * np.log10(density[has_power]).mean(axis=-1)))


def far_factors(levels: Mapping[str, float]) -> dict[str, float]:
    """For each recording that is far from the rest: its amplitude over the median of the rest.

    `levels` has each recording's `background_level`.
    """
    names = [name for name, level in levels.items() if np.isfinite(level)]
    if len(names) < _FEWEST_RECORDINGS:
        return {}
    values = np.array([levels[name] for name in names])
    factors = {}
    for index, name in enumerate(names):
        others = np.delete(values, index)
        centre = np.median(others)
        spread = _SD_PER_MEDIAN_DEVIATION * np.median(np.abs(others - centre))
        distance = values[index] - centre
        if abs(distance) > np.clip(_MOST_DEVIATIONS * spread, _NEVER_FAR, _ALWAYS_FAR):
            factors[name] = float(10 ** (distance / 20))
    return factors
