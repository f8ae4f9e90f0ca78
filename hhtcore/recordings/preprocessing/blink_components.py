"""Whether an independent component is a blink: by its time course, its spectrum and its map.

A correlation with a forehead channel is not enough. The average reference, for example, puts
occipital alpha into every channel.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.signal import find_peaks, welch
from scipy.stats import kurtosis, skew

from hhtcore.core.arrays import Bools, Floats
from hhtcore.recordings.channels.channel import Position

# Noise has a skewness and an excess kurtosis of 0. Rare blinks raise the kurtosis. Frequent blinks
# raise it less, but they still all go in one direction.
_LEAST_KURTOSIS = 3.0
_LEAST_SKEWNESS = 0.5

# People blink at most about twice a second. Spike-waves and rhythmic delta repeat faster.
_LONGEST_TRAIN_PERIOD = 0.5
_SHORTEST_PEAK_DISTANCE = 0.2
_LARGE_PEAK_SHARE = 1 / 3
"""Of the highest peak."""
_MOST_IN_TRAINS = 0.5

# In Hz. Mains hum and muscle lie above these ranges, and say nothing about blinks.
_LOWEST, _BLINK_PEAK_BELOW, _BLINK_POWER_BELOW, _HIGHEST = 1.0, 4.5, 8.0, 30.0
_LEAST_SLOW_SHARE = 0.6

# Towards the nose, on a head of radius 1: Fpz lies at 0.95, AF7 at 0.77 and Fz at 0.59.
_FOREHEAD = 0.7
_FRONT_ROW_DEPTH = 0.15
_MIDDLE_DEPTH = 0.4
_LEAST_FRONT_SHARE = 0.75
"""Of the map's largest height. It is below 1, as a cap's front row may be far from the eyes."""


class CapRows(NamedTuple):
    """Which channels lie at the front of a cap, and which across its middle."""

    is_front: Bools
    is_middle: Bools

    @property
    def can_judge_maps(self) -> bool:
        return bool(self.is_front.any() and self.is_middle.any())


def rows_of_cap(positions: Sequence[Position | None], is_eye: Sequence[bool]) -> CapRows:
    """Find the front: the forehead or, in a cap without channels there, the foremost row.

    A channel without a position is in front if it serves as an eye channel. In a cap without
    central channels, all channels behind the front stand for the middle.
    """
    forward = np.array([position[1] if position else np.nan for position in positions])
    has_position = ~np.isnan(forward)
    limit = min(forward[has_position].max(initial=0.0) - _FRONT_ROW_DEPTH, _FOREHEAD)
    is_front = np.where(has_position, forward >= limit, is_eye)
    is_middle = ~is_front & (np.abs(forward) < _MIDDLE_DEPTH)
    return CapRows(is_front, is_middle if is_middle.any() else ~is_front)


def _has_separate_peaks(course: Floats) -> bool:
    return bool(kurtosis(course) > _LEAST_KURTOSIS or abs(skew(course)) > _LEAST_SKEWNESS)


def _has_trains_of_peaks(course: Floats, sfreq: float) -> bool:
    """Whether most large peaks lie in fast series of three or more."""
    centred = course - np.median(course)
    upright = centred * np.sign(centred[np.abs(centred).argmax()])
    peaks, _ = find_peaks(
        upright,
        height=_LARGE_PEAK_SHARE * upright.max(),
        distance=max(_SHORTEST_PEAK_DISTANCE * sfreq, 1),
    )
    breaks = np.flatnonzero(np.diff(peaks) > _LONGEST_TRAIN_PERIOD * sfreq) + 1
    n_in_trains = sum(len(series) for series in np.split(peaks, breaks) if len(series) >= 3)
    return n_in_trains > _MOST_IN_TRAINS * len(peaks)


def _is_slow(course: Floats, sfreq: float) -> bool:
    freqs, power = welch(course, sfreq, nperseg=min(round(2 * sfreq), len(course)))
    is_used = (freqs >= _LOWEST) & (freqs < _HIGHEST)
    freqs, power = freqs[is_used], power[is_used]
    if not len(freqs):
        return False
    slow_power = power[freqs < _BLINK_POWER_BELOW].sum()
    peaks_low = freqs[power.argmax()] < _BLINK_PEAK_BELOW
    return bool(peaks_low and slow_power > _LEAST_SLOW_SHARE * power.sum())


def _is_strongest_in_front(scalp_map: Floats, cap: CapRows) -> bool:
    # A new reference adds one number to the whole map, so only differences count.
    heights = np.abs(scalp_map - np.median(scalp_map[cap.is_middle]))
    return bool(heights[cap.is_front].max() >= _LEAST_FRONT_SHARE * heights.max())


def differences_from_a_blink(
    course: Floats, sfreq: float, scalp_map: Floats, cap: CapRows
) -> list[str]:
    """Return, in words for the user, how a component differs from a blink. A blink gives []."""
    differences = []
    is_slow = _is_slow(course, sfreq)
    if not _has_separate_peaks(course):
        differences.append("its time course has no separate peaks")
    elif is_slow and _has_trains_of_peaks(course, sfreq):
        differences.append("its peaks come in rhythmic trains")
    if not is_slow:
        differences.append("its spectrum is too fast")
    if cap.can_judge_maps and not _is_strongest_in_front(scalp_map, cap):
        differences.append("its map is not strongest at the front")
    return differences
