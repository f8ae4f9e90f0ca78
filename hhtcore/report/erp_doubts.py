"""Checks for effects of another kind, which can pass as a component's amplitude or latency."""

import itertools
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d

from hhtcore.core.arrays import Bools, Floats
from hhtcore.erp.components import HALF_AREA_LATENCY, half_area_latencies
from hhtcore.erp.settings import Component
from hhtcore.report.answers import HALF_OF_THE_EFFECT
from hhtcore.report.erp_sides import ErpSides, Side
from hhtcore.statistics import differences
from hhtcore.statistics.differences import P_LIMIT
from hhtcore.statistics.spectrum_support import UNNAMED_P_LIMIT

_SMOOTHING = 0.2
"""Waves are smoothed over this share of the window, so that a ripple is not taken for a peak."""
_LONGEST_SHIFT = 2
"""A wave is sought up to this many times the window's width away from the window."""
_LEAST_HILL = 0.25
"""As a share of the largest difference in the window."""
_FEWEST_EARLY_SAMPLES = 3


class Shift(NamedTuple):
    """Two sides with a wave of about the same height at different times, in seconds."""

    sides: tuple[Side, Side]
    latencies: tuple[float, float]


class EarlyDifference(NamedTuple):
    """A difference before the event: an offset in µV, or a drift in µV per second."""

    size: float
    is_drift: bool


def _within(times: Floats, start: float, end: float) -> Bools:
    half_step = (times[1] - times[0]) / 2
    return (times >= start - half_step) & (times <= end + half_step)


def _heights(sides: ErpSides, side: Side, component: Component) -> Floats:
    """A side's smoothed (n_subjects, n_times) waves, turned so that the component points up."""
    step = sides.times[1] - sides.times[0]
    n_neighbours = round(_SMOOTHING * (component.tmax - component.tmin) / step / 2)
    waves = component.sign * sides.waves(side).to_numpy(float)
    return uniform_filter1d(waves, 2 * n_neighbours + 1, mode="nearest")


def _is_above_zero(values: Floats | pd.Series, limit: float = P_LIMIT) -> bool:
    test = differences.paired(np.asarray(values, float)[:, None]).iloc[0]
    return bool(test["difference"] > 0 and test["p"] < limit)


def _shift_between(
    sides: ErpSides, larger: Side, smaller: Side, component: Component
) -> Shift | None:
    """Look for a shift: what one side lacks in the window, it has in excess at a time nearby.

    Between these two times, both sides must also have a peak of about the same height.
    """
    times, reach = sides.times, _LONGEST_SHIFT * (component.tmax - component.tmin)
    first, second = (_heights(sides, side, component) for side in (larger, smaller))
    difference = first.mean(axis=0) - second.mean(axis=0)
    window = _within(times, component.tmin, component.tmax)
    nearby = _within(times, component.tmin - reach, component.tmax + reach)
    at_gain = int(np.where(window, difference, -np.inf).argmax())
    at_loss = int(np.where(nearby, difference, np.inf).argmin())
    half_gain = HALF_OF_THE_EFFECT * difference[at_gain]
    if -difference[at_loss] < half_gain:
        return None
    if larger.group == smaller.group:
        p = differences.paired((first - second)[:, [at_loss]])["p"].item()
    else:
        is_first = np.arange(len(first) + len(second)) < len(first)
        p = differences.independent(np.vstack([first, second])[:, [at_loss]], is_first)["p"].item()
    between = np.arange(min(at_gain, at_loss), max(at_gain, at_loss) + 1)
    tops = [waves.mean(axis=0)[between] for waves in (first, second)]
    first_peak, second_peak = (between[top.argmax()] for top in tops)
    is_moved = (second_peak - first_peak) * (at_loss - at_gain) > 0
    if p >= P_LIMIT or not is_moved or abs(tops[0].max() - tops[1].max()) >= half_gain:
        return None
    # A wave that has moved leaves no hill behind. A hill there is another wave, such as the P2.
    span = slice(min(first_peak, second_peak), max(first_peak, second_peak) + 1)
    for waves, other_peak in (first, second_peak), (second, first_peak):
        average = waves.mean(axis=0)
        if average[other_peak] - average[span].min() >= _LEAST_HILL * difference[at_gain]:
            return None
    return Shift((larger, smaller), (times[first_peak], times[second_peak]))


def latency_shift(sides: ErpSides, name: str, component: Component) -> Shift | None:
    """Find a shift in latency that can explain the difference in mean amplitude.

    In an interaction, the shift may lie between the conditions of a group, or between the groups
    in a condition.
    """
    means = [component.sign * values.mean() for values in sides.by_side(name)]
    effect = abs(np.dot([sides.weight(side) for side in sides.each], means))
    for (one, mean), (other, other_mean) in itertools.permutations(
        zip(sides.each, means, strict=True), 2
    ):
        is_comparable = one.group == other.group or one.condition == other.condition
        explains_it = is_comparable and mean - other_mean >= HALF_OF_THE_EFFECT * effect
        if explains_it and (shift := _shift_between(sides, one, other, component)):
            return shift
    return None


def early_difference(sides: ErpSides, component: Component) -> EarlyDifference | None:
    """Find a difference before the event that can explain the difference in mean amplitude.

    A baseline removes an offset, but not a drift, which goes on into the window. The drift's line
    is drawn far beyond the times that it is fitted to, so it has the stricter limit.
    """
    times = sides.times
    is_early = times < 0
    if component.tmin < 0 or is_early.sum() < _FEWEST_EARLY_SAMPLES:
        return None
    window = _within(times, component.tmin, component.tmax)
    effect = sides.test_over_time(window / window.sum())["difference"]

    def explains_it(size: float) -> bool:
        return bool(size * effect >= HALF_OF_THE_EFFECT * effect**2)

    offset = sides.test_over_time(is_early / is_early.sum())
    if offset["p"] < P_LIMIT and explains_it(offset["difference"]):
        return EarlyDifference(offset["difference"], is_drift=False)
    centred = np.where(is_early, times - times[is_early].mean(), 0)
    drift = sides.test_over_time(centred / (centred @ centred))
    seconds = times[window].mean() - times[is_early].mean()
    if drift["p"] < UNNAMED_P_LIMIT and explains_it(drift["difference"] * seconds):
        return EarlyDifference(drift["difference"], is_drift=True)
    return None


def _peak(heights: Floats, window: Bools) -> int:
    return int(np.where(window, heights.mean(axis=0), -np.inf).argmax())


def _has_peak(sides: ErpSides, side: Side, component: Component) -> bool:
    """Whether the subjects' waves rise to the grand average's peak, and fall after it.

    The peak is the best of many times, so the tests have the stricter limit.
    """
    heights = _heights(sides, side, component)
    window = _within(sides.times, component.tmin, component.tmax)
    peak, ends = _peak(heights, window), np.flatnonzero(window)[[0, -1]]
    rises = heights[:, [peak]] - heights[:, ends]
    return bool(rises.mean(axis=0).min() > 0) and _is_above_zero(rises.mean(1), UNNAMED_P_LIMIT)


def sides_with_wave(sides: ErpSides, name: str, component: Component) -> list[Side]:
    """The sides with a clear wave of the component's polarity.

    A peak is enough, because a wave such as the N170 may ride on a slow wave of the other sign.
    """
    return [
        side
        for side, values in zip(sides.each, sides.by_side(name), strict=True)
        if _is_above_zero(component.sign * values) or _has_peak(sides, side, component)
    ]


def sides_of_other_sign(sides: ErpSides, name: str, component: Component) -> list[Side]:
    """The sides whose mean amplitude clearly contradicts the polarity, if no side has the wave.

    One side may well lie below zero, as the non-targets do beside a P300.
    """
    heights = [component.sign * values for values in sides.by_side(name)]
    means = [values.mean() for values in heights]
    if max(means, default=0) >= -HALF_OF_THE_EFFECT * min(means, default=0):
        return []
    if sides_with_wave(sides, name, component):
        return []
    pairs = zip(sides.each, heights, strict=True)
    return [side for side, values in pairs if _is_above_zero(-values)]


def grand_averages_agree(sides: ErpSides, name: str, component: Component, measure: str) -> bool:
    """Whether the grand averages differ in a latency too, by half as much or more.

    Noise draws the latency of a small wave to the middle of the window, so a difference in size can
    pass as one in latency. A grand average has much less noise.
    """
    times = sides.times
    window = _within(times, component.tmin, component.tmax)
    if measure == HALF_AREA_LATENCY:
        waves = np.array([sides.waves(side).mean() for side in sides.each])
        of_averages = half_area_latencies(waves, times, 1 / (times[1] - times[0]), component)
    else:
        of_averages = times[[_peak(_heights(sides, s, component), window) for s in sides.each]]
    weights = np.array([sides.weight(side) for side in sides.each])
    of_subjects = weights @ [values.mean() for values in sides.by_side(name, measure)]
    return bool((weights @ of_averages) * of_subjects >= HALF_OF_THE_EFFECT * of_subjects**2)
