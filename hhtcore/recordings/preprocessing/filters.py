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


def _chord(data: Floats, samples: Floats) -> Floats:
    """The line through each channel's first and last sample. Without it, both ends are zero."""
    return data[:, :1] + (data[:, -1:] - data[:, :1]) * (samples / max(data.shape[1] - 1, 1))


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
    chord = _chord(data, np.arange(data.shape[1], dtype=float))
    data = data - chord
    for sections, slowest, mirror in stages:
        n_mirrored = min(round(_SETTLING_CYCLES * sfreq / slowest), data.shape[1] - 1)
        for trace in data:
            trace[:] = sosfiltfilt(sections, trace, padtype=mirror, padlen=n_mirrored)
    return data if settings.highpass else data + chord


def resample(data: Floats, sfreq: float, new_sfreq: float) -> Floats:
    """Polyphase resampling; the first sample keeps its time."""
    if new_sfreq == sfreq:
        return data
    ratio = Fraction(new_sfreq / sfreq).limit_denominator(100_000)
    if not 1e-4 <= ratio <= 100:
        raise InputError(f"resample is {new_sfreq:g} Hz, too far from the file's {sfreq:g} Hz.")
    rest = data - _chord(data, np.arange(data.shape[1], dtype=float))
    rest = resample_poly(rest, ratio.numerator, ratio.denominator, axis=1, padtype="antireflect")
    return rest + _chord(data, np.arange(rest.shape[1]) / float(ratio))
