"""Splitting a mode into an envelope and a carrier of unit amplitude.

This is the empirical normalisation of Huang et al., "On instantaneous frequency". The envelope
is a PCHIP curve: a cubic spline can swing through zero beside a burst, and could not be divided by.
"""

import math

import numpy as np

from hhtcore.compiled.jit import kernel, subroutine
from hhtcore.core.arrays import Floats

_MAX_PASSES = 5
_TOLERANCE = 1e-6


@subroutine
def _crest(before: float, peak: float, after: float) -> tuple[float, float]:
    """The delay and height of the crest of the cosine through three samples, which mostly miss it.

    Their ratios to the middle one are cos ω ± sin ω·tan δ; the crest is δ/ω later and |peak|/cos δ
    high. δ is kept within π/3, as the fit is unstable near Nyquist.
    """
    cos, skew = (before + after) / (2 * peak), (after - before) / (2 * peak)
    if abs(cos) >= 1:
        return 0.0, abs(peak)
    tan = min(max(skew / math.sqrt(1 - cos * cos), -math.sqrt(3)), math.sqrt(3))
    return math.atan(tan) / math.acos(cos), abs(peak) * math.sqrt(1 + tan * tan)


@subroutine
def _find_knots(x: Floats, knots: Floats, heights: Floats) -> int:
    """Positive maxima, negative minima and both ends, which are level with their neighbours."""
    count = 1
    last = len(x) - 1
    for t in range(1, last):
        sign = math.copysign(1.0, x[t])
        if x[t] != 0 and sign * x[t - 1] < sign * x[t] >= sign * x[t + 1]:
            delay, heights[count] = _crest(x[t - 1], x[t], x[t + 1])
            knots[count] = t + min(max(delay, -0.49), 0.49)  # neighbours must not coincide
            count += 1
    knots[0] = 0
    knots[count] = last
    if count == 1:
        heights[0] = heights[1] = max(abs(x[0]), abs(x[last]))
    else:
        heights[0] = max(abs(x[0]), heights[1])
        heights[count] = max(abs(x[last]), heights[count - 1])
    return count + 1


@subroutine
def _slope(knots: Floats, heights: Floats, k: int, count: int) -> float:
    """The weighted harmonic mean of the two secants; zero at a turning point and at the ends."""
    if k == 0 or k == count - 1:
        return 0.0
    left, right = knots[k] - knots[k - 1], knots[k + 1] - knots[k]
    before, after = (heights[k] - heights[k - 1]) / left, (heights[k + 1] - heights[k]) / right
    if not (min(before, after) > 0 or max(before, after) < 0):
        return 0.0
    return 3 * (left + right) / ((2 * right + left) / before + (right + 2 * left) / after)


@subroutine
def _divide(carrier: Floats, envelope: Floats, knots: Floats, heights: Floats, count: int) -> float:
    """Move the curve through the knots from `carrier` to `envelope`. Return the carrier's peak."""
    peak = end_slope = 0.0
    for k in range(count - 1):
        start_slope = end_slope
        end_slope = _slope(knots, heights, k + 1, count)
        width = knots[k + 1] - knots[k]
        for t in range(math.ceil(knots[k]), math.ceil(knots[k + 1]) + (k == count - 2)):
            u = (t - knots[k]) / width if width else 0.0
            v = 1 - u
            curve = v * v * (heights[k] * (1 + 2 * u) + width * u * start_slope)
            curve += u * u * (heights[k + 1] * (1 + 2 * v) - width * v * end_slope)
            carrier[t] /= curve
            envelope[t] *= curve
            peak = max(peak, abs(carrier[t]))
    return peak


@kernel
def _normalize(carriers: Floats, envelopes: Floats, knots: Floats, heights: Floats) -> None:
    for row in range(len(carriers)):
        for _ in range(_MAX_PASSES):
            count = _find_knots(carriers[row], knots, heights)
            if _divide(carriers[row], envelopes[row], knots, heights, count) < 1 + _TOLERANCE:
                break


def split_envelope(modes: Floats) -> tuple[Floats, Floats]:
    """Return the envelopes and carriers of modes (n_modes, n_times), none of them all zero."""
    carriers = modes.copy()
    envelopes = np.ones(modes.shape)
    room = modes.shape[1] + 1
    _normalize(carriers, envelopes, np.empty(room), np.empty(room))
    return envelopes, carriers
