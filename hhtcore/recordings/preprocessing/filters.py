"""Filtering and resampling that a large offset or drift cannot make ring."""

from fractions import Fraction

import numpy as np
from scipy.signal import butter, iirnotch, resample_poly, sosfiltfilt, tf2sos

from hhtcore.core.arrays import Floats
from hhtcore.core.errors import InputError
from hhtcore.recordings.preprocessing.settings import Filter

_HIGHPASS_ORDER = 4
_LOWPASS_ORDER = 8
_NOTCH_QUALITY = 30.0
"""A notch's frequency over its width."""
_SETTLING_CYCLES = 10
"""How much is mirrored at each end, in periods of the cut-off or of the notch's width."""
_TREND_SAMPLES = 2000


def _trend(data: Floats, samples: Floats) -> Floats:
    """The line through the medians of each channel's two halves, which no few samples can tilt."""
    half = max(data.shape[1] // 2, 1)
    step = max(half // _TREND_SAMPLES, 1)
    early = np.median(data[:, :half:step], axis=1, keepdims=True)
    late = np.median(data[:, -half::step], axis=1, keepdims=True)
    return early + (late - early) * ((samples - (half - 1) / 2) / max(data.shape[1] - half, 1))


def check_edges(settings: Filter, sfreq: float) -> None:
    edges = [("highpass", settings.highpass), ("lowpass", settings.lowpass)]
    for key, edge in edges + [("notch", notch) for notch in settings.notch or ()]:
        if edge and edge >= sfreq / 2:
            raise InputError(
                f"filter.{key} is {edge:g} Hz, but must be below the Nyquist frequency: "
                f"{sfreq / 2:g} Hz for this recording, sampled at {sfreq:g} Hz."
            )
        if edge and edge < sfreq * 1e-7:
            raise InputError(f"filter.{key} is {edge:g} Hz, too low for a stable filter.")


def apply_filter(data: Floats, sfreq: float, settings: Filter) -> Floats:
    """Run each filter forward and backward over (n_channels, n_times), for zero phase."""
    stages = []
    if edge := settings.highpass:
        # An odd mirror would turn the noise on an end sample into a step, and that into a swing.
        stages.append((butter(_HIGHPASS_ORDER, edge, "high", fs=sfreq, output="sos"), edge, "even"))
    if edge := settings.lowpass:
        stages.append((butter(_LOWPASS_ORDER, edge, "low", fs=sfreq, output="sos"), edge, "odd"))
    for notch in settings.notch or ():
        section = tf2sos(*iirnotch(notch, _NOTCH_QUALITY, fs=sfreq))
        stages.append((section, notch / _NOTCH_QUALITY, "odd"))
    if not stages:
        return data
    trend = _trend(data, np.arange(data.shape[1], dtype=float))
    data = data - trend
    for sections, slowest, mirror in stages:
        n_mirrored = min(round(_SETTLING_CYCLES * sfreq / slowest), data.shape[1] - 1)
        for trace in data:
            trace[:] = sosfiltfilt(sections, trace, padtype=mirror, padlen=n_mirrored)
    return data if settings.highpass else data + trend


def resampling_ratio(sfreq: float, new_sfreq: float) -> Fraction:
    ratio = Fraction(new_sfreq / sfreq).limit_denominator(100_000)
    if not 1e-4 <= ratio <= 100:
        raise InputError(f"resample is {new_sfreq:g} Hz, too far from the file's {sfreq:g} Hz.")
    return ratio


def resample_from(data: Floats, start: int, sfreq: float, new_sfreq: float) -> tuple[int, Floats]:
    """Resample a stretch that begins at sample `start`, onto the grid of the whole recording.

    Return its first new sample, and its values.
    """
    if new_sfreq == sfreq:
        return start, data
    up, down = resampling_ratio(sfreq, new_sfreq).as_integer_ratio()
    lead = start % down  # back to a sample that both grids share
    rest = data - _trend(data, np.arange(data.shape[1], dtype=float))
    rest = np.pad(rest, [(0, 0), (lead, 0)], "reflect", reflect_type="odd")
    rest = resample_poly(rest, up, down, axis=1, padtype="antireflect")
    values = rest + _trend(data, np.arange(rest.shape[1]) * down / up - lead)
    first = -(-start * up // down)
    return first, values[:, first - (start - lead) * up // down :]
