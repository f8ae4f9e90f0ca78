"""Telling signals from time stamps, counters, markers and labels."""

import re
from enum import Enum

import numpy as np
import pandas as pd

from hhtcore.core.arrays import Floats
from hhtcore.recordings.channels.naming import kind_by_name, sites_of
from hhtcore.recordings.formats.numeric.table import FEWEST_SAMPLES, SampleColumn


class Role(Enum):
    """What a column holds. The values are words for a note."""

    SIGNAL = "signal"
    MARKERS = "markers"
    TIME = "time stamps"
    COUNTER = "a counter"
    LABELS = "labels or codes"
    TEXT = "text"
    OTHER = "no voltage"
    EMPTY = "empty"


PART_TITLE = (
    r"((?P<person>sub(j|ject)?|participant|patient|person)|trial|epoch|segment|session|run"
    r"|recording)s?[ _.]?(id|n[or]\.?|num(ber)?|index|idx|name|code)?"
)
"""The titles of columns that tell stacked recordings apart."""
_ROLE_OF_TITLE = {
    Role.TIME: r".*time.?stamp.*|(.*[ _.])?(date.?)?times?([ _.:(].*)?|t|ts|date|zeit|m?s|sec\w*",
    Role.COUNTER: r"(sample|row|packet|package|frame)s?[ _.]?(index|n[or]\.?|num\w*|id|count\w*)"
    r"|(eeg\.)?counter|index|idx",
    Role.LABELS: r"(class|label|target|condition|state|stage|trial|epoch|subject|group|session)"
    r"(e?s)?([ _.]?(id|label|\d+))?|" + PART_TITLE,
    Role.OTHER: r"(other|not used|analog|digital)\b.*|(delta|theta|alpha|beta|gamma|pow)[ _.].+",
}
_MOST_CODES = 12
_MOST_CHANGES = 0.05
"""Markers and labels change at fewer than this share of the samples. A signal changes at most."""
_USUAL = 0.8
_CLOCK_LAG = 64
"""Over this many samples, a clock advances by far more than its jitter."""
_EARLIEST_UNIX_TIME = 1e9
_FEWEST_EXPECTED_REPEATS = 20


def counter_step(values: Floats) -> float:
    """Return the whole number by which a counter rises, or 0 if the values are no counter."""
    steps = np.diff(values)
    step = float(np.median(steps))
    is_counter = step > 0 and (values == np.round(values)).all() and (steps == step).mean() > _USUAL
    return step if is_counter else 0.0


def seconds_of_dates(texts: np.ndarray) -> Floats | None:
    """Read texts such as ``2024-05-01 10:00:00.004`` or ``10:00:00,004``. None if they are not."""
    with_hours = r"(?:^|[ T])(\d{1,2}):(\d\d):(\d\d(?:[.,]\d+)?)"
    without_hours = r"^(\d+):(\d\d[.,]\d+)$"  # Excel saves times as mm:ss.0.
    if re.search(with_hours, str(texts[0])):
        pattern, weights, period = with_hours, [3600, 60, 1], 12 * 3600
    elif re.search(without_hours, str(texts[0])):
        pattern, weights, period = without_hours, [60, 1], 3600
    else:
        return None
    parts = pd.Series(texts).str.extract(pattern).replace(",", ".", regex=True).astype(float)
    # The date is ignored, since its order of day and month is unknown. Unwrapping passes midnight
    # and, on a clock of 12 hours, noon.
    seconds = parts.to_numpy() @ weights
    is_known = np.isfinite(seconds)
    seconds[is_known] = np.unwrap(seconds[is_known], period=period)
    return seconds


def _are_row_numbers(whole_numbers: Floats) -> bool:
    """Whether no number repeats, although they lie so close that a signal's would."""
    n_values = len(whole_numbers)
    expected_repeats = n_values**2 / (2 * (np.ptp(whole_numbers) + 1))
    is_dense = expected_repeats > _FEWEST_EXPECTED_REPEATS
    return bool(is_dense and len(np.unique(whole_numbers)) == n_values)


def _is_clock_with_jitter(values: Floats) -> bool:
    """Whether the values rise at a steady pace, although single steps may go back."""
    if len(values) < 2 * _CLOCK_LAG:
        return False
    lowest, low, high = np.quantile(values[_CLOCK_LAG:] - values[:-_CLOCK_LAG], [0.01, 0.25, 0.75])
    if values.min() > _EARLIEST_UNIX_TIME:
        return bool(low > 0)
    return bool(lowest > 0 and low > _USUAL * high)


def holds_bytes(values: Floats) -> bool:
    finite = values[np.isfinite(values)]
    return bool(((finite == np.round(finite)) & (finite >= 0) & (finite <= 255)).all())


def _role_by_values(values: Floats) -> Role:
    if len(values) < FEWEST_SAMPLES // 2:
        return Role.SIGNAL
    steps = np.diff(values)
    n_rises, n_falls = (steps > 0).sum(), (steps < 0).sum()
    step = counter_step(values)
    if step == 1 or (step and n_falls):
        return Role.COUNTER
    n_distinct = len(np.unique(values))
    is_whole = (values == np.round(values)).all()
    if is_whole and n_distinct <= min(_MOST_CODES, len(values) / 4):
        return Role.LABELS
    # No voltage rises nearly all the time, and by far more than it ever falls.
    if n_rises > 5 * n_falls and steps.sum() > np.abs(steps).sum() / 2:
        is_staircase = is_whole and n_rises < _MOST_CHANGES * len(steps)
        return Role.LABELS if is_staircase else Role.TIME
    if is_whole and _are_row_numbers(values):
        return Role.COUNTER
    if _is_clock_with_jitter(values) or (not n_rises and n_falls > _USUAL * len(steps)):
        return Role.TIME
    return Role.LABELS if is_whole and (values == 0).mean() > 1 - _MOST_CHANGES else Role.SIGNAL


def role_of(column: SampleColumn) -> Role:
    """Judge by the title, or else by the values."""
    title = column.title.lower()
    is_named_as_markers = kind_by_name(title) == "trigger" or title.startswith("annotation")
    by_title = next(
        (role for role, pattern in _ROLE_OF_TITLE.items() if re.fullmatch(pattern, title)), None
    )
    if column.is_text:
        if seconds_of_dates(column.values[:1]) is not None:
            return Role.TIME
        return Role.MARKERS if is_named_as_markers else Role.TEXT
    if sites_of(title):
        return Role.SIGNAL
    finite = column.values[np.isfinite(column.values)]
    if not len(finite):
        return Role.EMPTY
    if by_title:
        return by_title
    if is_named_as_markers:
        return Role.MARKERS
    if kind_by_name(title):  # It stays a channel, whose kind is decided as in any other format.
        return Role.SIGNAL
    by_values = _role_by_values(finite)
    if by_values is Role.SIGNAL and len(finite) < _MOST_CHANGES * len(column.values):
        return Role.LABELS
    return by_values
