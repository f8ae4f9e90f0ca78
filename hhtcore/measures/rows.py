"""What a measure reads and gives, for a block of signals (n_epochs, n_channels, n_times)."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from hhtcore.core.arrays import Bools, Floats, Ints
from hhtcore.core.sample_spans import slices_of

BandLimits = Mapping[str, tuple[float, float]]


@dataclass(frozen=True, eq=False)
class Signals:
    """What a method was given."""

    x: Floats
    sfreq: float
    tmin: float = 0.0
    sources: Mapping[str, Floats] = field(default_factory=dict)
    """Simulated data only: each planted source, of the shape of `x`."""
    stretches: Ints | None = None
    """If there are gaps: the samples that count."""

    @property
    def pieces(self) -> list[slice]:
        return slices_of(self.stretches, self.x.shape[-1])

    @property
    def n_good(self) -> int:
        return sum(piece.stop - piece.start for piece in self.pieces)

    def good(self, array: np.ndarray) -> np.ndarray:
        """An array (..., n_times) without its gaps."""
        if self.stretches is None:
            return array
        return np.concatenate([array[..., piece] for piece in self.pieces], axis=-1)


class Rows(NamedTuple):
    table: str
    mask: Bools
    """One row for each true cell. The first two axes are epochs and channels."""
    columns: dict[str, Any]
    """They broadcast against `mask`."""


class Courses(NamedTuple):
    """Each array starts with epochs and channels, and ends with the times of a `CourseGrid`."""

    by_band: Floats
    by_cell: Floats
    """Both in µV²."""
    phases: np.ndarray | None = None
    """(..., n_bands, n_probes, n_times): unit phasors, or zero where there is no phase."""


@dataclass(frozen=True, eq=False)
class Measures:
    rows: list[Rows]
    density: Floats
    """(n_epochs, n_channels, n_cells): each signal's spectrum in µV²/Hz, by the first estimator."""
    spectra: dict[str, Floats]
    """By estimator: energy (1 + n_modes, n_cells) summed over the block, the whole result first."""
    quality: dict[str, Floats] = field(default_factory=dict)
    """By column of the table `quality`: (n_epochs, n_channels)."""
    frequency: Floats | None = None
    """Each mode's weighted frequency, from which alignment follows once all channels are in."""
    courses: Courses | None = None


def _column(values: Any, mask: Bools) -> pa.Array:
    array = np.asarray(values)
    if array.dtype.kind != "U":
        return pa.array(np.broadcast_to(array, mask.shape)[mask])
    # NumPy's text is slow to convert, so each name is converted before it is repeated.
    index = np.broadcast_to(np.arange(array.size).reshape(array.shape), mask.shape)[mask]
    return pa.array(array.ravel()).take(index)


def rows_where(mask: Bools, **columns: Any) -> pa.Table:
    """One row for each true cell of `mask`. The columns broadcast against it."""
    return pa.table({name: _column(values, mask) for name, values in columns.items()})


def warning_rows(messages: list[str]) -> pa.Table:
    return pa.table({"message": pa.array(messages, "string")})
