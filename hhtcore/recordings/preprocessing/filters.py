"""Filtering and resampling. A trend is taken out first, so that offset and drift do not ring."""

from fractions import Fraction
from typing import Literal, NamedTuple, TypeVar

import numpy as np
from scipy.signal import butter, iirnotch, resample_poly, sosfiltfilt, tf2sos

from hhtcore.core.arrays import Floats, Ints
from hhtcore.core.errors import InputError
from hhtcore.recordings.preprocessing.signal_settings import HIGHPASS_ORDER, LOWPASS_ORDER, Filter

_NOTCH_QUALITY = 30.0
"""A notch's frequency divided by its width."""
_MIRRORED_CYCLES = 10
"""How much is mirrored at each end, in periods of the cut-off or of the notch's width."""
_SHORT_SIGNAL_SECONDS = 30.0
"""In a shorter signal, the hum that a notch leaves at the two ends is too large a part."""
_FEWEST_HUM_CYCLES = 4
"""Hum cannot be fitted to fewer cycles."""
_CONTINUED_CYCLES = 2
"""How far the hum is continued beyond each end, in periods of the notch's width."""
_HIGHPASS_SETTLING_CYCLES = 3
"""A high-pass needs this many periods of its cut-off to settle."""
_LOWEST_STABLE_CUTOFF = 1e-7
"""As a share of the sampling rate."""
_TREND_SAMPLES = 2000
"""A trend is estimated from about this many samples in each half of a signal."""
_ROWS_AT_ONCE = 256
"""Limits the memory for the many rows of a file that holds epochs."""
_LARGEST_DENOMINATOR = 100_000
_SMALLEST_RATIO = 1e-4
_LARGEST_RATIO = 100

_Index = TypeVar("_Index", int, Ints)


class _Stage(NamedTuple):
    """One filter, as second-order sections, and how the signal's ends are mirrored for it."""

    sections: Floats
    slowest_frequency: float
    mirror: Literal["even", "odd"]


def _trend(data: Floats, samples: Floats) -> Floats:
    """Return, at `samples`, the line through the medians of each channel's two halves.

    Unlike a least-squares line, it cannot be tilted by a few extreme samples.
    """
    n_times = data.shape[1]
    half = max(n_times // 2, 1)
    step = max(half // _TREND_SAMPLES, 1)
    early = np.median(data[:, :half:step], axis=1, keepdims=True)
    late = np.median(data[:, -half::step], axis=1, keepdims=True)
    early_centre = (half - 1) / 2
    between_centres = max(n_times - half, 1)
    return early + (late - early) * ((samples - early_centre) / between_centres)


def check_edges(settings: Filter, sfreq: float) -> None:
    """Raise if a filter's frequency is too high or too low for the sampling rate."""
    frequencies = [("highpass", settings.highpass), ("lowpass", settings.lowpass)]
    frequencies += [("notch", notch) for notch in settings.notch or ()]
    for key, frequency in frequencies:
        if frequency is None:
            continue
        if frequency >= sfreq / 2:
            raise InputError(
                f"filter.{key} is {frequency:g} Hz, but must be below the Nyquist frequency: "
                f"{sfreq / 2:g} Hz for this recording, sampled at {sfreq:g} Hz."
            )
        if frequency < sfreq * _LOWEST_STABLE_CUTOFF:
            raise InputError(f"filter.{key} is {frequency:g} Hz, too low for a stable filter.")


def is_too_short_to_settle(seconds: float, settings: Filter) -> bool:
    """Whether the high-pass, if there is one, cannot settle within a signal of this duration."""
    if settings.highpass is None:
        return False
    return seconds * settings.highpass < _HIGHPASS_SETTLING_CYCLES


def _notch_sections(notch: float, sfreq: float) -> Floats:
    return tf2sos(*iirnotch(notch, _NOTCH_QUALITY, fs=sfreq))


def _design_stages(settings: Filter, sfreq: float) -> list[_Stage]:
    stages = []
    if settings.highpass:
        sections = butter(HIGHPASS_ORDER, settings.highpass, "high", fs=sfreq, output="sos")
        # An odd mirror would turn the noise on an end sample into a step, and that into a swing.
        stages.append(_Stage(sections, settings.highpass, mirror="even"))
    if settings.lowpass:
        sections = butter(LOWPASS_ORDER, settings.lowpass, "low", fs=sfreq, output="sos")
        stages.append(_Stage(sections, settings.lowpass, mirror="odd"))
    for notch in settings.notch or ():
        stages.append(_Stage(_notch_sections(notch, sfreq), notch / _NOTCH_QUALITY, mirror="odd"))
    return stages


def _lead_in(data: Floats, sfreq: float, notch: float) -> Floats:
    """Return samples to put before (n_channels, n_times): the hum goes on, the rest is mirrored.

    Mirrored hum would jump in phase, and the notch would ring. The fitted hum may change linearly,
    which allows for mains that is a little off its frequency.
    """
    n_width = round(_NOTCH_QUALITY * sfreq / notch)
    n_fitted, n_lead = min(n_width, data.shape[1]), _CONTINUED_CYCLES * n_width
    samples = np.arange(-n_lead, n_fitted)
    phase, ramp = 2 * np.pi * notch / sfreq * samples, samples / n_fitted
    waves = [np.cos(phase), np.sin(phase)]
    if 2 * n_fitted >= n_width:  # in fewer samples, a change would mostly be fitted to noise
        waves += [ramp * np.cos(phase), ramp * np.sin(phase)]
    terms = np.array([*waves, np.ones(len(samples)), ramp])
    taper = np.sin(np.pi * (np.arange(n_fitted) + 0.5) / n_fitted)  # keeps slow waves out
    weights = (data[:, :n_fitted] * taper) @ np.linalg.pinv(terms[:, n_lead:] * taper)
    hum = weights[:, : len(waves)] @ terms[: len(waves)]
    rest = np.pad(data[:, :n_fitted] - hum[:, n_lead:], [(0, 0), (n_lead, 0)], "reflect")
    return (hum + rest)[:, :n_lead]


def _notch_short_signal(data: Floats, sfreq: float, notch: float) -> None:
    """Apply a notch in place, with the hum continued beyond both ends."""
    sections = _notch_sections(notch, sfreq)
    for start in range(0, len(data), _ROWS_AT_ONCE):
        rows = data[start : start + _ROWS_AT_ONCE]
        before = _lead_in(rows, sfreq, notch)
        after = _lead_in(rows[:, ::-1], sfreq, notch)[:, ::-1]
        filtered = sosfiltfilt(sections, np.hstack([before, rows, after]), padlen=0)
        rows[:] = filtered[:, before.shape[1] : -after.shape[1]]


def _can_continue_hum(notch: float, seconds: float) -> bool:
    return seconds < _SHORT_SIGNAL_SECONDS and seconds * notch >= _FEWEST_HUM_CYCLES


def apply_filter(data: Floats, sfreq: float, settings: Filter) -> Floats:
    """Run each filter forward and backward over (n_channels, n_times), for zero phase."""
    if not (settings.highpass or settings.lowpass or settings.notch):
        return data
    n_times = data.shape[1]
    trend = _trend(data, np.arange(n_times, dtype=float))
    filtered = data - trend
    mirrored_notches = []
    for notch in settings.notch or ():
        if _can_continue_hum(notch, n_times / sfreq):
            # This comes first, because the other filters distort the hum at the ends.
            _notch_short_signal(filtered, sfreq, notch)
        else:
            mirrored_notches.append(notch)
    for stage in _design_stages(settings.model_copy(update={"notch": mirrored_notches}), sfreq):
        n_mirrored = min(round(_MIRRORED_CYCLES * sfreq / stage.slowest_frequency), n_times - 1)
        for trace in filtered:
            trace[:] = sosfiltfilt(stage.sections, trace, padtype=stage.mirror, padlen=n_mirrored)
    if settings.highpass:  # it would have removed the trend
        return filtered
    return filtered + trend


def resampling_ratio(sfreq: float, new_sfreq: float) -> Fraction:
    """Return the new rate divided by the old rate, as a fraction."""
    ratio = Fraction(new_sfreq / sfreq).limit_denominator(_LARGEST_DENOMINATOR)
    if not _SMALLEST_RATIO <= ratio <= _LARGEST_RATIO:
        raise InputError(f"resample is {new_sfreq:g} Hz, too far from the file's {sfreq:g} Hz.")
    return ratio


def resampled_index(index: _Index, ratio: Fraction) -> _Index:
    """Return the number of the first new sample that lies at or after the old sample `index`."""
    return (index * ratio.numerator + ratio.denominator - 1) // ratio.denominator


def resample_stretch(data: Floats, start: int, sfreq: float, new_sfreq: float) -> Floats:
    """Resample a stretch that begins at sample `start`, onto the new grid of the whole recording.

    The result begins at the new sample `resampled_index(start, ratio)`.
    """
    ratio = resampling_ratio(sfreq, new_sfreq)
    up, down = ratio.as_integer_ratio()
    n_lead = start % down  # the stretch is extended back to a sample that both grids share
    detrended = data - _trend(data, np.arange(data.shape[1], dtype=float))
    detrended = np.pad(detrended, [(0, 0), (n_lead, 0)], "reflect", reflect_type="odd")
    detrended = resample_poly(detrended, up, down, axis=1, padtype="antireflect")
    resampled = detrended + _trend(data, np.arange(detrended.shape[1]) * down / up - n_lead)
    return resampled[:, resampled_index(n_lead, ratio) :]
