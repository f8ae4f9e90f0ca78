"""Telling a wave's own peak in a window from the tail of a neighbouring wave."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from hhtcore.core.arrays import Bools, Floats, Ints

_PEAK_NEIGHBOURHOOD = 0.01
"""A local peak is the highest sample within this many seconds on each side.

A comparison with the two next samples alone would take any ripple on a slope for a peak.
"""


def peak_samples(heights: Floats, window: slice, sfreq: float) -> tuple[Ints, Bools]:
    """Return the sample of the highest local peak in the window of each of (..., n_times) waves.

    If the window has no local peak, its highest sample is taken, and the second result is true.
    """
    n_neighbours = max(1, round(_PEAK_NEIGHBOURHOOD * sfreq))
    highest_nearby = maximum_filter1d(heights, 2 * n_neighbours + 1, mode="nearest")
    inside = heights[..., window]
    # These two rule out the window's ends, and a flat stretch after a tail.
    has_risen = inside > np.minimum.accumulate(inside, axis=-1)
    will_fall = inside > np.minimum.accumulate(inside[..., ::-1], axis=-1)[..., ::-1]
    is_peak = (inside == highest_nearby[..., window]) & has_risen & will_fall
    is_on_edge = ~is_peak.any(axis=-1)
    candidates = np.where(is_peak | is_on_edge[..., None], inside, -np.inf)
    return window.start + candidates.argmax(axis=-1), is_on_edge
