"""The input and the output of the measures, for a block of signals, and how rows are built."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from hhtcore.core.arrays import Bools, Floats, Ints
from hhtcore.core.sample_spans import slices_of

BandLimits = Mapping[str, tuple[float, float]]
"""The lower and upper limit of each band in Hz, by the band's name."""


@dataclass(frozen=True, eq=False)
class Signals:
    """The signals that a method was given."""

    x: Floats
    """(n_epochs, n_channels, n_times), in µV."""
    sfreq: float
    tmin: float = 0.0
    sources: Mapping[str, Floats] = field(default_factory=dict)
    """Simulated data only: each planted source, of the shape of `x`."""
    stretches: Ints | None = None
    """The start and stop sample of each stretch between gaps. It is None if there are no gaps."""

    @property
    def stretch_slices(self) -> list[slice]:
        """The stretches between gaps as slices. Without gaps, one slice covers the signal."""
        return slices_of(self.stretches, self.x.shape[-1])

    @property
    def n_good(self) -> int:
        """The number of samples of a signal that are not in a gap."""
        return sum(stretch.stop - stretch.start for stretch in self.stretch_slices)

    def good(self, array: np.ndarray) -> np.ndarray:
        """Return an array (..., n_times) with the samples in gaps cut out."""
        if self.stretches is None:
            return array
        return np.concatenate([array[..., stretch] for stretch in self.stretch_slices], axis=-1)


class Rows(NamedTuple):
    """Rows for one table, still in the shape of arrays."""

    table: str
    mask: Bools
    """One row for each true cell. The first two axes are epochs and channels."""
    columns: dict[str, Any]
    """The values of each column, which broadcast against `mask`."""


class Courses(NamedTuple):
    """Time courses. The first axes are epochs and channels, and the last is a grid's times."""

    by_band: Floats
    """(..., n_bands, n_times): the power in each band, in µV²."""
    by_cell: Floats
    """(..., n_cells, n_times): the power in each cell of 1 Hz, in µV²."""
    phases: np.ndarray | None = None
    """(..., n_bands, n_probes, n_times): unit phasors, or zero where there is no phase."""


@dataclass(frozen=True, eq=False)
class Measures:
    """Everything that is measured in one block of signals."""

    rows: list[Rows]
    density: Floats
    """(n_epochs, n_channels, n_cells): each signal's spectrum in µV²/Hz, by the first estimator."""
    spectra: dict[str, Floats]
    """For each estimator, the energy (1 + n_modes, n_cells) summed over the block's signals.

    The first row is the whole result, and each further row is one mode.
    """
    quality: dict[str, Floats] = field(default_factory=dict)
    """The columns of the table `quality` by name, each (n_epochs, n_channels)."""
    frequency: Floats | None = None
    """Each mode's weighted frequency. Alignment is computed from it once all blocks are done."""
    courses: Courses | None = None


def _column(values: Any, mask: Bools) -> pa.Array:
    array = np.asarray(values)
    if array.dtype.kind != "U":
        return pa.array(np.broadcast_to(array, mask.shape)[mask])
    # NumPy's text is slow to convert, so each name is converted before it is repeated.
    index = np.broadcast_to(np.arange(array.size).reshape(array.shape), mask.shape)[mask]
    return pa.array(array.ravel()).take(index)


def rows_where(mask: Bools, **columns: Any) -> pa.Table:
    """Build a table with a row for each true cell of `mask`. The columns broadcast against it."""
    return pa.table({name: _column(values, mask) for name, values in columns.items()})


def warning_rows(messages: Sequence[str], over_sifting: Sequence[bool] | None = None) -> pa.Table:
    """Return rows of the table `warnings`. By default, no warning is about over-sifting."""
    if over_sifting is None:
        over_sifting = [False] * len(messages)
    return pa.table(
        {"message": pa.array(messages, "string"), "is_over_sifting": pa.array(over_sifting, "bool")}
    )


def method_warning_rows(attributes: Mapping[str, Any], prefix: str = "") -> pa.Table:
    """Return the rows for the warnings that a method gave, from the attributes of its result."""
    messages = attributes["warnings"].splitlines()
    over_sifting = attributes["over_sifting_warnings"].splitlines()
    return warning_rows(
        [prefix + message for message in messages],
        [message in over_sifting for message in messages],
    )
