"""The size and latency of an evoked wave."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from hhtcore.core.arrays import Floats, ratio
from hhtcore.core.inputs import agreed
from hhtcore.core.options import checked, rate_of
from hhtcore.detection.windows import samples_in
from hhtcore.sifting.result import Decomposition, signals_in


@dataclass(frozen=True, eq=False)
class ErpMeasures:
    """Each has the shape of the signal's leading axes. Latencies are seconds from the event."""

    peak_amplitude: Floats
    """The most extreme sample of the wave's polarity, with its sign."""
    peak_latency: Floats
    area: Floats
    """Between zero and the part of the signal that has the wave's polarity; never negative."""
    half_area_latency: Floats
    """When half of `area` has passed. NaN if there is no area."""


@checked
def erp_measures(
    x: Decomposition | ArrayLike,
    sfreq: float | None = None,
    *,
    tmin: float | None = None,
    window: tuple[float, float] = (0.25, 0.65),
    polarity: Literal["positive", "negative"] = "positive",
) -> ErpMeasures:
    """Measure the size and latency of an evoked wave within a window.

    Noise moves a peak much more than it moves the area and the half-area latency.

    Parameters
    ----------
    x : array, shape (..., n_times), or Decomposition
        The signals, in any unit. A result stands for its `imfs`, so each mode is taken by itself.
    sfreq : float, optional
        The sampling rate in Hz. It may be left out if a result knows it, and must then not differ.
    tmin : float, optional
        The time of the first sample, in seconds from the event. It is required, unless `x` is a
        result that knows its times.
    window : (float, float)
        The start and end of the stretch to measure, in seconds from the event.
    polarity : {"positive", "negative"}
        The sign of the wave to measure.

    Returns
    -------
    measures : ErpMeasures
        Four arrays, each of shape (...). Latencies are seconds from the event.

        - ``peak_amplitude``: the most extreme sample of that polarity, in the unit of `x`.
        - ``peak_latency``: its time.
        - ``area``: between zero and the part of the signal that has that polarity, in the unit of
          `x` times seconds, and never negative.
        - ``half_area_latency``: when half of the area has passed, or NaN if there is none.

    Notes
    -----
    The measures are those of Vampol, *Implementace algoritmu Empirical-Mode Decomposition (EMD) pro
    vícerozměrná data*, section 2.3.1.

    Examples
    --------
    >>> import numpy as np
    >>> import hhtcore
    >>> t = np.arange(-25, 250) / 250
    >>> erp = hhtcore.erp_measures(8 * np.exp(-(((t - 0.4) / 0.05) ** 2)), 250, tmin=-0.1)
    >>> float(erp.peak_amplitude), float(erp.half_area_latency.round(3))
    (8.0, 0.4)
    """
    signal = signals_in(x)
    sfreq = rate_of(x, sfreq)
    known_times = x.info.get("times") if isinstance(x, Decomposition) else None
    tmin = agreed("tmin", tmin, None if known_times is None else float(known_times[0]))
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
