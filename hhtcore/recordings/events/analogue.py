"""Telling codes from the noise of an analogue input, and finding the pulses in that noise."""

from typing import NamedTuple

import numpy as np

from hhtcore.core.arrays import Bools, Floats, Ints

_FEWEST_CHANGES = 20
"""Fewer changes of level are too few to show that they are random."""
_MOST_CHANGES_PER_SECOND = 50
"""Each event makes two changes, and even rapid presentation stays under 25 events a second."""
_MOST_PLAIN_CHANGES_PER_SECOND = 10
"""Up to this rate, whole codes that rest at zero are believed, however irregular they are."""
_NEARLY_ALL = 0.8
_BRIEF_SECONDS = 0.02
_SHORTEST_REST_SECONDS = 0.05
_SHORT_REST_SECONDS = 0.15
_FEWEST_STEPS_FROM_ZERO = 4
_IRREGULAR_RATIO = 0.25
"""If changes come at random, the shortest tenth of the rests last under 0.15 of the median."""
_FEWEST_WANDERING_STEPS = 6
_MOST_SKIPS = 0.02
_ERRATIC_RATIO = 10
_ALIKE = 0.1
"""Pulses are alike if their lengths differ from the usual one by this share, and one sample."""

_SD_PER_MEDIAN_DEVIATION = 1.4826
_LOWEST_PULSE = 5
"""In standard deviations of the resting level. The halves of a sine wave are 3.8 apart."""
_CLEAR_PULSE = 20
"""In the same unit. A pulse of this height may have any shape."""
_EMPTY_BAND = 0.1
"""How far the band around the threshold reaches, as a share of the pulses' height."""
_MOST_IN_EMPTY_BAND = 0.02
_MOST_PULSES_PER_SECOND = 45
"""Mains hum that saturates an input looks like 50 or 60 pulses a second."""
_FEWEST_SPIKES = 5
_LARGEST_SPIKE_SPREAD = 0.25
"""Pulses of one sample are taken for interference if they are few, or differ this much."""


class Pulses(NamedTuple):
    is_on: Bools
    threshold: float
    n_smaller: int
    """How often the trace clearly leaves its resting level without reaching the threshold."""


def _plateaus(trace: Floats | Ints) -> tuple[Floats, Ints, Bools]:
    """Return the level and length of each constant part, and whether its level is the commonest."""
    starts = np.r_[0, np.flatnonzero(np.diff(trace)) + 1]
    levels, lengths = trace[starts].astype(float), np.diff(starts, append=len(trace))
    _, level_numbers = np.unique(levels, return_inverse=True)
    return levels, lengths, level_numbers == np.bincount(level_numbers, lengths).argmax()


def _rests_between_levels(levels: Floats, is_rest: Bools) -> bool:
    return bool(levels.min() < levels[is_rest][0] < levels.max())


def changes_fast(trace: Floats | Ints, sfreq: float) -> bool:
    """Whether a trace changes faster than events come."""
    n_changes = np.count_nonzero(np.diff(trace))
    return bool(n_changes > max(_MOST_CHANGES_PER_SECOND * len(trace) / sfreq, _FEWEST_CHANGES))


def is_pulse_train(trace: Floats | Ints) -> bool:
    """Whether a trace pulses steadily from its resting level, like a trigger for each frame."""
    levels, lengths, is_rest = _plateaus(trace)
    returns_to_rest = np.mean(is_rest[:-1] | is_rest[1:]) > _NEARLY_ALL
    rests = lengths[is_rest]
    is_steady = np.quantile(rests, 0.1) > max(1, _IRREGULAR_RATIO * np.median(rests))
    return bool(returns_to_rest and is_steady and not _rests_between_levels(levels, is_rest))


def jitters(trace: Floats | Ints, sfreq: float, *, is_whole: bool) -> bool:
    """Whether a trace mostly moves by its smallest step, and in a way that codes do not."""
    levels, lengths, is_rest = _plateaus(trace)
    if len(levels) <= _FEWEST_CHANGES:
        return False
    is_slow = len(levels) < _MOST_PLAIN_CHANGES_PER_SECOND * len(trace) / sfreq
    if is_whole and is_slow and levels[is_rest][0] == levels.min() == 0:
        return False
    step = _smallest_step(levels)
    single_step_share = np.mean(np.abs(np.diff(levels)) < 1.5 * step)
    short_rest, usual_rest = np.quantile(lengths[is_rest], [0.1, 0.5])
    is_irregular = short_rest <= max(1, _IRREGULAR_RATIO * usual_rest)

    # Codes lead away from zero. Noise goes to both sides of its level, which may lie anywhere.
    goes_both_ways = _rests_between_levels(levels, is_rest)
    is_far_from_zero = np.abs(levels).min() > _FEWEST_STEPS_FROM_ZERO * step
    if single_step_share > _NEARLY_ALL and (goes_both_ways or is_far_from_zero):
        if short_rest < _SHORT_REST_SECONDS * sfreq:
            return True
        if is_irregular and goes_both_ways and not is_whole:
            return True
    is_often_brief = np.quantile(lengths, 0.25) <= _BRIEF_SECONDS * sfreq
    hardly_rests = short_rest < _SHORTEST_REST_SECONDS * sfreq
    return bool(single_step_share >= 0.5 and is_often_brief and is_irregular and hardly_rests)


def count_wandering_steps(trace: Floats) -> int:
    """Count the changes of a trace that wanders like slow noise. Any other trace gives 0.

    Slow noise passes each level on its way up and down, and stays for irregular times. Codes jump
    over levels, or last equally long, or count in one direction. Two levels could be any switch.
    """
    levels, lengths, is_rest = _plateaus(trace)
    if len(levels) <= _FEWEST_WANDERING_STEPS or len(np.unique(levels)) < 3:
        return 0
    steps = np.diff(levels)
    skips_levels = np.mean(np.abs(steps) > 1.5 * _smallest_step(levels)) > _MOST_SKIPS
    goes_one_way = abs(np.mean(np.sign(steps))) > _NEARLY_ALL
    if skips_levels or goes_one_way:
        return 0
    # Each code may have a length of its own, so lengths are compared within each level.
    is_away = ~is_rest
    is_away[[0, -1]] = False  # the recording's ends cut these short
    n_compared = n_alike = 0
    for level in np.unique(levels[is_away]):
        of_level = lengths[is_away & (levels == level)]
        n_compared += len(of_level) - 1
        n_alike += np.sum(np.abs(of_level - np.median(of_level)) <= 1 + _ALIKE * of_level) - 1
    is_regular = n_compared and n_alike > _NEARLY_ALL * n_compared
    return 0 if is_regular else len(steps)


def switches_erratically(trace: Floats) -> bool:
    """Whether a trace has two levels, and stays at each for anything from a moment to long."""
    levels, lengths, is_rest = _plateaus(trace)
    if len(levels) <= _FEWEST_CHANGES or len(np.unique(levels)) != 2:
        return False
    spreads = [np.quantile(lengths[is_at], [0.1, 0.9]) for is_at in (is_rest, ~is_rest)]
    return all(long > _ERRATIC_RATIO * short for short, long in spreads)


def has_slopes(trace: Floats, sfreq: float) -> bool:
    """Whether a trace passes briefly through its levels, as a slow sensor does."""
    _, lengths, is_rest = _plateaus(trace)
    return bool(is_rest.mean() < 0.25 and np.median(lengths) <= _BRIEF_SECONDS * sfreq)


def _smallest_step(trace: Floats) -> float:
    return float(np.diff(np.unique(trace)).min())


def _noise_of(resting: Floats, trace: Floats) -> float:
    """Return the resting level's standard deviation, and at least half a step of the converter."""
    deviation = np.median(np.abs(resting - np.median(resting)))
    return max(_SD_PER_MEDIAN_DEVIATION * deviation, _smallest_step(trace) / 2)


def _stands_out(rise: Floats, height: float, noise: float) -> bool:
    """Whether the high samples form a level of their own, and are not the tail of the noise."""
    n_halfway = np.sum(np.abs(rise / height - 0.5) < 0.15)
    has_valley = n_halfway < np.sum(rise / height > 0.65) / 2
    return bool(height >= (_LOWEST_PULSE if has_valley else _CLEAR_PULSE) * noise)


def _are_stray_spikes(widths: Ints, peaks: Floats) -> bool:
    are_alike = peaks.std() < _LARGEST_SPIKE_SPREAD * peaks.mean()
    return bool(np.median(widths) == 1 and (len(peaks) < _FEWEST_SPIKES or not are_alike))


def find_pulses(trace: Floats, sfreq: float) -> Pulses | None:
    """Return the pulses that pass the middle of a trace's range, or None if it is only noise."""
    threshold = (trace.min() + trace.max()) / 2
    sign = 1 if np.mean(trace > threshold) <= 0.5 else -1
    is_past = sign * trace > sign * threshold
    if not is_past.any():
        return None
    resting_level = np.median(trace[~is_past])
    rise = sign * (trace - resting_level)
    height, noise = float(np.median(rise[is_past])), _noise_of(trace[~is_past], trace)
    # A pulse ends only some way back from the threshold, so noise on its edges starts no new one.
    band = _EMPTY_BAND * height
    n_in_band = np.sum(np.abs(trace - threshold) < band)
    to_threshold = abs(threshold - resting_level)
    if band > _smallest_step(trace) and n_in_band < _MOST_IN_EMPTY_BAND * is_past.sum():
        is_away, lowest_peak = rise > to_threshold - band, 0.0  # however much the levels drift
    elif _stands_out(rise, height, noise):
        is_away, lowest_peak = rise > to_threshold / 2, _LOWEST_PULSE * noise
    else:
        return None
    starts, stops = np.flatnonzero(np.diff(is_away, prepend=False, append=False)).reshape(-1, 2).T
    peaks = np.maximum.reduceat(rise, starts)
    is_pulse = np.logical_or.reduceat(is_past, starts) & (peaks >= lowest_peak)
    if not 0 < is_pulse.sum() <= _MOST_PULSES_PER_SECOND * len(trace) / sfreq:
        return None
    if _are_stray_spikes((stops - starts)[is_pulse], peaks[is_pulse]):
        return None
    is_on = np.zeros(len(trace), bool)
    for start, stop in zip(starts[is_pulse], stops[is_pulse], strict=True):
        past = start + np.flatnonzero(is_past[start:stop])
        is_on[past[0] : past[-1] + 1] = True
    return Pulses(is_on, float(threshold), _count_smaller(rise, is_on, height, noise))


def _count_smaller(rise: Floats, is_on: Bools, height: float, noise: float) -> int:
    """Count the rises of over a tenth of the pulses' height that hold no pulse."""
    lowest_peak = max(height / 10, 2 * _LOWEST_PULSE * noise)
    starts = np.flatnonzero(np.diff((rise > lowest_peak / 2).astype(int), prepend=0) > 0)
    is_clear = np.maximum.reduceat(rise, starts) > lowest_peak
    return int(np.sum(is_clear & ~np.logical_or.reduceat(is_on, starts)))
