"""Checking `numeric_files.sfreq` against a table's time stamps and counters."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hhtcore.core.arrays import Floats, Ints
from hhtcore.recordings.formats.numeric.columns import counter_step, seconds_of_dates
from hhtcore.recordings.formats.numeric.table import SampleColumn
from hhtcore.recordings.formats.time_stamps import Timing, loss_warning, rates_differ, timing_of
from hhtcore.recordings.notes import WarningNote

_SECONDS_PER = {"s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9}
"""The units that are tried if the file states none."""
_SECONDS_PER_STATED = {**_SECONDS_PER, "min": 60.0, "h": 3600.0, "days": 86400.0}
_UNIT_SPELLINGS = {
    "s": r"s|secs?|seconds?",
    "ms": r"ms|msecs?|millis(ec(ond)?s?)?",
    "µs": r"[uµμ]s(ecs?)?|micros(ec(ond)?s?)?",
    "ns": r"ns|nanos(ec(ond)?s?)?",
    "min": r"mins?|minutes?",
    "h": r"h|hrs?|hours?",
    "days": r"d|days",
}
_SECONDS_TO_CATCH_UP = 4
_NO_BREAKS = np.empty(0, np.int64)


class _Count(NamedTuple):
    """What a counter says about each sample."""

    numbers: Floats
    """The sample's number, with the lost samples counted."""
    restarts: Ints
    period: float
    """The number of samples after which the counter starts again, or 0 if it never does."""

    @property
    def is_from_amplifier(self) -> bool:
        """Row numbers of joined files start again too, but not after a byte or a power of two."""
        return self.period > 0 and (self.period <= 256 or math.log2(self.period).is_integer())

    @property
    def breaks(self) -> Ints:
        return np.flatnonzero(np.diff(self.numbers) > 1) + 1


def _without_holes(stamps: Floats) -> Floats | None:
    """Some programs stamp only the first sample of each packet."""
    known = np.flatnonzero(np.isfinite(stamps))
    if len(known) < 2:
        return None
    filled = np.interp(np.arange(known[-1] + 1), known, stamps[known])
    filled[: known[0]] -= np.arange(known[0], 0, -1) * (filled[known[0] + 1] - filled[known[0]])
    return filled


def _stated_unit(column: SampleColumn) -> str | None:
    if column.is_text:
        return "s"
    for word in [column.unit.lower(), *re.findall(r"[^\W\d_]+", column.title.lower())[-1:]]:
        for unit, pattern in _UNIT_SPELLINGS.items():
            if re.fullmatch(pattern, word):
                return unit
    return None


def _without_stalls(timing: Timing, stamps: Floats, count: _Count, sfreq: float) -> Timing:
    """Drop the jumps of the stamps that the counter disproves, or that it reports itself.

    An amplifier's counter misses only whole rounds. Any other may be a mere row
    number, and so disproves only a jump that the stamps make up for.
    """
    delays = (stamps - stamps[0]) / timing.step - count.numbers[: len(stamps)]
    is_real = timing.jumps < -2  # A clock that stalls does not go back.
    for i, (place, jump) in enumerate(zip(timing.breaks.tolist(), timing.jumps, strict=True)):
        reach = round(max(_SECONDS_TO_CATCH_UP * sfreq, 4 * jump))
        before, after = delays[max(place - reach, 0) : place], delays[place : place + reach]
        lasting_shift = abs(np.median(after) - np.median(before))
        is_within_round = count.is_from_amplifier and place not in count.restarts
        is_real[i] |= lasting_shift > max(count.period if is_within_round else jump, 1) / 2
    return timing._replace(breaks=timing.breaks[is_real], jumps=timing.jumps[is_real])


def _check_time_stamps(
    column: SampleColumn, counts: Sequence[_Count], sfreq: float, notes: list[str]
) -> Ints | None:
    """Return the samples at which the stamps jump, or None if the stamps tell nothing."""
    values = seconds_of_dates(column.values) if column.is_text else column.values
    stamps = None if values is None else _without_holes(values)
    timing = None if stamps is None else timing_of(stamps, sfreq)
    if stamps is None or timing is None:
        return None
    for count in counts:
        timing = _without_stalls(timing, stamps, count, sfreq)
    rates = {name: 1 / (timing.step * seconds) for name, seconds in _SECONDS_PER_STATED.items()}
    unit = _stated_unit(column) or min(
        _SECONDS_PER, key=lambda name: abs(math.log(rates[name] / sfreq))
    )
    if rates_differ(rates[unit], sfreq):
        notes.append(
            WarningNote(
                f"the time stamps, read in {unit}, give {rates[unit]:.4g} Hz, but "
                f"numeric_files.sfreq is {sfreq:g} Hz, which was used. If that is wrong, so is "
                "every frequency and latency."
            )
        )
    if len(timing.breaks):
        notes.append(loss_warning("the time stamps", timing.breaks, timing.jumps, sfreq))
    return timing.breaks


def _count_of(column: SampleColumn) -> _Count | None:
    values = column.values
    step = counter_step(values) if len(values) > 1 and np.isfinite(values).all() else 0
    if not step:
        return None
    steps = np.diff(values) / step
    restarts = np.flatnonzero(steps < 0) + 1
    period = float(np.ptp(values)) / step + 1 if len(restarts) else 0.0
    steps[restarts - 1] += period
    return _Count(np.r_[0, np.cumsum(steps)], restarts, period)


def find_breaks(
    time_columns: Sequence[SampleColumn],
    counters: Sequence[SampleColumn],
    sfreq: float,
    notes: list[str],
) -> Ints:
    """Return the samples before which others were lost. Warn of those, and of a wrong rate."""
    counts = [count for count in map(_count_of, counters) if count]
    breaks = _NO_BREAKS
    for column in time_columns:
        if (found := _check_time_stamps(column, counts, sfreq, notes)) is not None:
            breaks = found
            break
    # A counter shows a loss that jitter hides, but may be a mere row number that shows none.
    for count in counts:
        found = count.breaks
        if len(found):
            jumps = np.diff(count.numbers)[found - 1] - 1
            notes.append(loss_warning("the numbers of the samples", found, jumps, sfreq))
        is_known = np.isin(breaks, found[:, None] + np.arange(-int(sfreq), int(sfreq) + 1))
        breaks = np.union1d(breaks[~is_known], found)
    return breaks
