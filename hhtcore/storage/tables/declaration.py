"""What the declaration of a table holds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

RECORDING_KEYS = ("dataset", "subject", "session", "task", "run", "recording")
RESULT_KEYS = (*RECORDING_KEYS, "method", "variant")
EPOCH_KEYS = (*RESULT_KEYS, "epoch", "event", "condition")
SIGNAL_KEYS = (*EPOCH_KEYS, "channel")
VARIANT_KEYS = ("dataset", "method", "variant")


class Column(NamedTuple):
    name: str
    type: Literal["string", "int64", "float64", "bool"]
    meaning: str
    """The column's description in the manual, with its unit."""


@dataclass(frozen=True)
class WideForm:
    """How `hht export --wide` turns a table's rows into columns."""

    folded: tuple[str, ...]
    """The columns whose values go into the names of the wide columns, in this order."""
    row_labels: tuple[str, ...] = ()
    """The columns, besides the keys, that say what a wide row is. They are not spread out."""
    depends_only_on: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """For a column whose value repeats over some folded columns: the others, on which it varies."""
    sparse: tuple[str, ...] = ()
    """The columns that only some measures have. They give no wide column that would be empty."""


ALREADY_WIDE = WideForm(folded=())


@dataclass(frozen=True, kw_only=True)
class Table:
    name: str
    rule: Literal["aggregate", "aggregate_detection", "aggregate_comparisons", "describe", "claims"]
    """The rule of the workflow that writes the table.

    The three `aggregate` rules copy the rows from the shards of the jobs before them.
    """
    rows: str
    """What one row is. It completes the words "One row per"."""
    keys: tuple[str, ...]
    """The names of the table's key columns, from `hhtcore.storage.schemas.KEYS`."""
    columns: tuple[Column, ...]
    wide: WideForm | None = None
    """None for a table that refuses `--wide`, such as a list or a set of curves."""
    in_first_release: bool = False
    """Whether release 0.1.0 wrote the table. If not, an older study's folder may lack it."""


def with_interval(name: str, meaning: str) -> tuple[Column, Column, Column]:
    """Return a column of numbers, and the columns for the two ends of its 95 % interval."""
    return (
        Column(name, "float64", meaning),
        Column(f"{name}_low", "float64", f"The lower end of the 95 % interval of `{name}`"),
        Column(f"{name}_high", "float64", f"The upper end of the 95 % interval of `{name}`"),
    )
