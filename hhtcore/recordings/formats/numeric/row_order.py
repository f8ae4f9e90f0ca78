"""Checking that a table's rows are one recording, in the order of time."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from hhtcore.core.arrays import Ints
from hhtcore.core.errors import InputError
from hhtcore.core.messages import counted
from hhtcore.recordings.formats.numeric.columns import PART_TITLE, seconds_of_dates
from hhtcore.recordings.formats.numeric.table import FEWEST_SAMPLES, SampleColumn
from hhtcore.recordings.notes import WarningNote

_SHUFFLED_STEP = 0.2
"""Shuffled rows typically lie 0.29 of the table away from their neighbours in time."""
_MOSTLY = 0.95


def check_order(path: Path, clocks: Sequence[SampleColumn], notes: list[str]) -> None:
    """Refuse rows that time stamps or counters show to be shuffled. Warn if they run backwards."""
    for column in clocks:
        values = seconds_of_dates(column.values) if column.is_text else column.values
        known = np.empty(0) if values is None else values[np.isfinite(values)]
        name = f"the column {column.title}" if column.title else "a column without a title"
        ranks = pd.Series(known).rank(pct=True).to_numpy()
        steps = np.diff(ranks)
        n_rises, n_falls = (steps > 0).sum(), (steps < 0).sum()
        is_varied = len(np.unique(known)) >= FEWEST_SAMPLES
        if is_varied and np.median(np.abs(steps)) > _SHUFFLED_STEP:
            raise InputError(
                f"{path}: the rows are not in the order of time, as {name} shows. Shuffled "
                "samples are no signal. Sort the rows by that column."
            )
        falls_with_jitter = is_varied and np.corrcoef(ranks, np.arange(len(ranks)))[0, 1] < -_MOSTLY
        if n_falls > 5 * (n_rises + 1) or falls_with_jitter:
            notes.append(
                WarningNote(
                    f"{name} counts down, so the rows seem to run backwards in time. They were "
                    "read from the top. Sort the rows, or every waveform and latency is mirrored."
                )
            )


def starts_of_parts(labels: Sequence[SampleColumn], notes: list[str]) -> Ints:
    """Return the samples at which a column such as `subject` or `trial` changes."""
    starts = np.empty(0, np.int64)
    for column in labels:
        match = re.fullmatch(PART_TITLE, column.title.lower())
        if not match:
            continue
        # A part may be named in its first row only, with nothing or zeros below.
        cells = pd.Series(column.values)
        is_blank = cells.isna() | (cells == "")
        if (cells == 0).mean() > _MOSTLY:
            is_blank |= cells == 0
        codes, parts = pd.factorize(cells.mask(is_blank).ffill())
        changes = np.flatnonzero(np.diff(codes)) + 1
        if not len(changes):
            continue
        starts = np.union1d(starts, changes)
        notes.append(
            f"Each change of the column {column.title} was taken for a join: "
            f"{counted(len(changes), 'change')}."
        )
        if match["person"] and len(parts) > 1:
            notes.append(
                WarningNote(
                    f"the column {column.title} names {len(parts)} subjects, but one file counts "
                    "as one subject, so they are pooled. Save each subject as a file."
                )
            )
    return starts
