"""The size and latency of an evoked wave."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from hhtcore.core.arrays import Bools, Floats, ratio
from hhtcore.core.inputs import agreed_value, rate_of
from hhtcore.core.options import checked
from hhtcore.core.warn import warn_the_caller
from hhtcore.detection.windows import samples_in
from hhtcore.erp.local_peaks import peak_samples
from hhtcore.sifting.result import Decomposition, signals_in

_MOST_MISSING_SAMPLES = 1.001


@dataclass(frozen=True, eq=False)
class ErpMeasures:
    """The size and latency of an evoked wave in each signal.

    Each array has the shape of the signals' leading axes. Latencies are in seconds from the event.
    """

    peak_amplitude: Floats
    """The most extreme local peak of the wave's polarity, with its sign."""
    peak_latency: Floats
    """The time of the peak."""
    area: Floats
    """The area between zero and the part of the signal with the wave's polarity. Never negative."""
    half_area_latency: Floats
    """The time that divides `area` into two equal halves. It is NaN if the area is zero."""
    is_on_edge: Bools
    """Whether the window has no local peak, so that the sample at its edge was taken."""
    is_below_edge: Bools
    """Whether a local peak was taken although the window's edge is more extreme."""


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

    Noise moves a peak much more than it moves the area and the half-area latency. Noise also makes
    both the peak and the area too large, so **both grow as an average has fewer trials**. Compare
    them only between averages of equally many trials. A window's mean voltage has no such bias.

    Parameters
    ----------
    x : array, shape (..., n_times), or Decomposition
        The signals, in any unit. For a `Decomposition`, each of its `imfs` is measured separately.
    sfreq : float, optional
        The sampling rate in Hz. You can leave it out if `x` is a `Decomposition` that stores its
        sampling rate. If you give both, they must agree.
    tmin : float, optional
        The time of the first sample, in seconds from the event. It is required, unless `x` is a
        `Decomposition` that stores its times.
    window : (float, float)
        The start and end of the time window to measure, in seconds from the event. If the signal
        covers only a part of the window, that part is measured, with a warning.
    polarity : {"positive", "negative"}
        The sign of the wave to measure.

    Returns
    -------
    measures : ErpMeasures
        Six arrays, each of shape (...). Latencies are seconds from the event.

        - ``peak_amplitude``: the most extreme local peak of that polarity, in the unit of `x`. A
          local peak is the most extreme sample within 10 ms on each side, so the tail of a
          neighbouring wave does not count.
        - ``peak_latency``: the time of that sample.
        - ``area``: the area between zero and the part of the signal that has that polarity, in the
          unit of `x` times seconds. It is never negative.
        - ``half_area_latency``: the time that divides the area into two equal halves, or NaN if the
          area is zero.
        - ``is_on_edge``: true if the window has no local peak. The peak is then the most extreme
          sample, at the window's edge, and is not the wave's true peak.
        - ``is_below_edge``: true if a local peak was taken although the window's edge is more
          extreme. Either another wave reaches into the window, or the window misses the wave and
          the peak is only noise.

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
    tmin = agreed_value("tmin", tmin, None if known_times is None else float(known_times[0]))
    times = tmin + np.arange(signal.shape[-1]) / sfreq
    measures = measure_wave(signal, times, sfreq, window, polarity)
    # An epoch often lacks the very sample at its stated end.
    if max(times[0] - window[0], window[1] - times[-1]) * sfreq > _MOST_MISSING_SAMPLES:
        warn_the_caller(
            f"the window is {window[0]:g} to {window[1]:g} s, but the signal runs only from "
            f"{times[0]:g} to {times[-1]:g} s. Only the part that both share was measured, so the "
            "area may be too small, and the peak and the latencies may be wrong."
        )
    return measures


def measure_wave(
    signal: Floats, times: Floats, sfreq: float, window: tuple[float, float], polarity: str
) -> ErpMeasures:
    """Measure (..., n_times) signals in as much of the window as their `times` cover."""
    inside = samples_in(times, *window)
    sign = 1 if polarity == "positive" else -1
    wave = sign * signal[..., inside]
    samples, is_on_edge = peak_samples(sign * signal, inside, sfreq)
    peak = np.take_along_axis(signal, samples[..., None], axis=-1)[..., 0]
    height = np.maximum(wave, 0)
    step_areas = (height[..., 1:] + height[..., :-1]) / (2 * sfreq)
    running_area = np.cumsum(step_areas, axis=-1)
    area = running_area[..., -1]
    # Counting the share of each step that lies before the half-way mark interpolates within it.
    beyond_half = running_area - area[..., None] / 2
    shares = np.where(
        beyond_half < 0, 1, np.clip(1 - ratio(beyond_half, step_areas, empty=1.0), 0, 1)
    )
    half_way = np.where(area > 0, times[inside.start] + shares.sum(axis=-1) / sfreq, np.nan)
    return ErpMeasures(
        peak_amplitude=peak[()],
        peak_latency=times[samples],
        area=area,
        half_area_latency=half_way,
        is_on_edge=is_on_edge,
        is_below_edge=sign * peak < wave.max(axis=-1),
    )
