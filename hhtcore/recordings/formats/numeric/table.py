"""A file's values as columns, and the decision along which side time runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hhtcore.core.arrays import Floats
from hhtcore.core.errors import InputError
from hhtcore.recordings.channels.naming import sites_of
from hhtcore.recordings.formats.numeric.settings import NumericFiles

FEWEST_SAMPLES = 16
"""A side that is shorter than this is not taken for time."""
_CLEARLY_LONGER = 4
_MOST_CHANNELS = 512
_MOST_COMPARED = 2048
# Limits of the correlation between neighbouring values.
_SMOOTH = 0.6
_ROUGH = 0.3


@dataclass(frozen=True, eq=False)
class SampleColumn:
    """One value for each sample."""

    title: str
    """Empty if the file gives none."""
    values: np.ndarray
    """Numbers with NaN for an empty cell, or else texts."""
    unit: str = ""
    doubtful_cell: str = ""
    """A cell such as ``42,150``, if the mark could stand for thousands in every cell."""

    @property
    def is_text(self) -> bool:
        return self.values.dtype.kind != "f"


@dataclass(frozen=True, eq=False)
class SampleTable:
    columns: Sequence[SampleColumn]
    stated_sfreq: float | None = None
    """A rate that a comment or another variable gives."""


def names_electrodes(titles: Sequence[str]) -> bool:
    return 2 * sum(bool(sites_of(title)) for title in titles) > len(titles)


def _smoothness(signals: Floats) -> float:
    """Return the typical correlation of neighbouring values along the rows, or 0 if unknown."""
    signals = signals[np.isfinite(signals).all(axis=1)]
    signals = signals[np.ptp(signals, axis=1) > 0]
    if not len(signals):
        return 0.0
    return float(np.median(1 - np.diff(signals).var(axis=1) / (2 * signals.var(axis=1))))


def _may_have_time_on_short_side(tall: Floats) -> bool:
    n_long, n_short = tall.shape
    if n_short < FEWEST_SAMPLES:
        return False
    if n_long == n_short or n_short > _MOST_CHANNELS:
        return True
    corner = tall[:_MOST_COMPARED]
    along_long, along_short = _smoothness(corner.T), _smoothness(corner)
    if n_long < _CLEARLY_LONGER * n_short:
        return along_short > _ROUGH and along_short > along_long
    return along_short > _SMOOTH and along_long < _ROUGH


def has_channels_in_rows(path: Path, values: Floats, settings: NumericFiles) -> bool:
    """Decide the orientation of a matrix without electrodes' names. Refuse it if in doubt."""
    if settings.channels_in:
        return settings.channels_in == "rows"
    n_rows, n_columns = values.shape
    n_names = len(settings.channel_names or ())
    if n_rows != n_columns and n_names in values.shape:
        return n_names == n_rows
    is_wide = n_columns > n_rows
    if _may_have_time_on_short_side(values.T if is_wide else values):
        raise InputError(
            f"{path}: has {n_rows} rows and {n_columns} columns, and time may run along either. "
            "Set numeric_files.channels_in to `columns` or `rows`. If the file holds many short "
            "segments, save each segment as a file of its own."
        )
    return is_wide
