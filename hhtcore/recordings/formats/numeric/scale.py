"""Warning of values that are too small or too large for EEG in their unit."""

from collections.abc import Sequence

import numpy as np

from hhtcore.recordings.channels.naming import kind_by_name
from hhtcore.recordings.formats.numeric.table import SampleColumn
from hhtcore.recordings.notes import WarningNote
from hhtcore.recordings.units import (
    LARGEST_PLAUSIBLE_RANGE,
    MICROVOLTS_PER,
    SMALLEST_PLAUSIBLE_RANGE,
    voltage_unit,
)

_SMALLEST_USUAL_RANGE = 10.0
"""In µV. A signal below this is as likely to be EEG if it is 1,000 times as large."""


def _typical_range(values: np.ndarray, sfreq: float) -> float:
    """Return the range in a typical second, or 0 if the column is flat or empty."""
    values = values[np.isfinite(values)]
    size = min(max(round(sfreq), 2), len(values))
    if not size:
        return 0.0
    return float(np.median(np.ptp(values[: len(values) // size * size].reshape(-1, size), axis=1)))


def check_scale(
    signals: Sequence[SampleColumn], sfreq: float, unit: str | None, notes: list[str]
) -> None:
    """`unit` is the config's key. A file of plain numbers seldom states its own."""
    electrodes = [column for column in signals if not kind_by_name(column.title)] or signals
    ranges = {}
    for column in electrodes:
        if size := _typical_range(column.values, sfreq):
            ranges[column] = size * MICROVOLTS_PER[unit or voltage_unit(column.unit) or "uV"]
    if not ranges:
        return
    typical = float(np.median(list(ranges.values())))
    amplitude = f"{typical:.3g} µV peak to peak in a typical second"
    doubtful = [column.doubtful_cell for column in ranges if column.doubtful_cell]
    if 2 * len(doubtful) > len(ranges) and typical < _SMALLEST_USUAL_RANGE:
        notes.append(
            WarningNote(
                f"the mark in numbers such as '{doubtful[0]}' was read as a decimal mark, which "
                f"gives only {amplitude}. If it marks thousands, save the numbers without it. If "
                "the unit is wrong, set `unit`."
            )
        )
    elif not SMALLEST_PLAUSIBLE_RANGE <= typical <= LARGEST_PLAUSIBLE_RANGE:
        notes.append(
            WarningNote(
                f"the values give {amplitude}, which is implausible for EEG. If they are in "
                "another unit, such as V or mV, set `unit`."
            )
        )
