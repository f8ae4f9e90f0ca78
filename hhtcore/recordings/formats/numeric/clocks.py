"""Checking `numeric_files.sfreq` against a table's time stamps and counters."""

import math
from collections.abc import Sequence

import numpy as np

from hhtcore.core.arrays import Floats, Ints
from hhtcore.recordings.formats.numeric.columns import counter_step, seconds_of_dates
from hhtcore.recordings.formats.numeric.table import SampleColumn
from hhtcore.recordings.formats.time_stamps import loss_warning, rates_differ, timing_of
from hhtcore.recordings.notes import WarningNote

_SECONDS_PER = {"s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9}
_UNIT_SPELLINGS = {"sec": "s", "seconds": "s", "msec": "ms", "us": "µs"}
_NO_BREAKS = np.empty(0, np.int64)


def _without_holes(stamps: Floats) -> Floats | None:
    """Some programs stamp only the first sample of each packet."""
    known = np.flatnonzero(np.isfinite(stamps))
    if len(known) < 2:
        return None
    filled = np.interp(np.arange(known[-1] + 1), known, stamps[known])
    filled[: known[0]] -= np.arange(known[0], 0, -1) * (filled[known[0] + 1] - filled[known[0]])
    return filled


def _check_time_stamps(column: SampleColumn, sfreq: float, notes: list[str]) -> Ints | None:
    """Return the samples at which the stamps jump, or None if the stamps tell nothing."""
    values = seconds_of_dates(column.values) if column.is_text else column.values
    stamps = None if values is None else _without_holes(values)
    timing = None if stamps is None else timing_of(stamps, sfreq)
    if timing is None:
        return None
    unit = "s" if column.is_text else _UNIT_SPELLINGS.get(column.unit.lower(), column.unit.lower())
    rates = {name: 1 / (timing.step * seconds) for name, seconds in _SECONDS_PER.items()}
    if unit not in rates:
        unit = min(rates, key=lambda name: abs(math.log(rates[name] / sfreq)))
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


def _check_counter(column: SampleColumn, sfreq: float, notes: list[str]) -> Ints:
    values = column.values
    step = counter_step(values) if len(values) > 1 and np.isfinite(values).all() else 0
    if not step:
        return _NO_BREAKS
    steps = np.diff(values)
    steps[steps < 0] += np.ptp(values) + step  # The counter has started again.
    breaks = np.flatnonzero(steps > step) + 1
    if len(breaks):
        notes.append(
            loss_warning("the numbers of the samples", breaks, steps[breaks - 1] / step - 1, sfreq)
        )
    return breaks


def find_breaks(
    time_columns: Sequence[SampleColumn],
    counters: Sequence[SampleColumn],
    sfreq: float,
    notes: list[str],
) -> Ints:
    """Return the samples before which others were lost. Warn of those, and of a wrong rate."""
    breaks = _NO_BREAKS
    for column in time_columns:
        if (found := _check_time_stamps(column, sfreq, notes)) is not None:
            breaks = found
            break
    # A counter shows a loss that jitter hides, but may be a mere row number that shows none.
    for column in counters:
        found = _check_counter(column, sfreq, notes)
        is_known = np.isin(breaks, found[:, None] + np.arange(-int(sfreq), int(sfreq) + 1))
        breaks = np.union1d(breaks[~is_known], found)
    return breaks
