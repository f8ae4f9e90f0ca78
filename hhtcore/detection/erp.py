"""The size and latency of an evoked wave."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from hhtcore.core.arrays import Floats, as_signal, ratio
from hhtcore.core.options import Positive, checked, convert
from hhtcore.detection.windows import samples_in


@dataclass(frozen=True, eq=False)
class ErpMeasures:
    """Each has the shape of the signal's leading axes. Latencies are seconds from the event."""

    peak_amplitude: Floats
    """The most extreme sample of the wave's polarity, with its sign."""
    peak_latency: Floats
    area: Floats
    """Between zero and the part of the signal that has the wave's polarity, in µV·s; never < 0."""
    half_area_latency: Floats
    """When half of `area` has passed. NaN if there is no area."""


@checked
def erp_measures(
    x: ArrayLike,
    sfreq: float,
    *,
    tmin: float,
    window: tuple[float, float] = (0.25, 0.65),
    polarity: Literal["positive", "negative"] = "positive",
) -> ErpMeasures:
    """Measure the wave of `x`, (..., n_times), in `window`. `tmin` is the first sample's time.

    Noise moves a peak much more than it moves the area and the half-area latency (Vampol,
    "Implementace algoritmu Empirical-Mode Decomposition (EMD) pro vícerozměrná data", 2.3.1).
    """
    signal = as_signal(x)
    sfreq = convert("sfreq", sfreq, Positive)
    times = tmin + np.arange(signal.shape[-1]) / sfreq
    inside = samples_in(times, *window)
    sign = 1 if polarity == "positive" else -1
    wave = sign * signal[..., inside]
    times = times[inside]
    height = np.maximum(wave, 0)
    steps = (height[..., 1:] + height[..., :-1]) / (2 * sfreq)
    passed = np.cumsum(steps, axis=-1)
    area = passed[..., -1]
    # Counting the share of each step that lies before the half-way mark interpolates within it.
    beyond = passed - area[..., None] / 2
    shares = np.where(beyond < 0, 1, np.clip(1 - ratio(beyond, steps, empty=1.0), 0, 1))
    half_way = np.where(area > 0, times[0] + shares.sum(axis=-1) / sfreq, np.nan)
    return ErpMeasures(sign * wave.max(axis=-1), times[wave.argmax(axis=-1)], area, half_way)
