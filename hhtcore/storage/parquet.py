"""Writing and opening the Parquet tables of a study."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from hhtcore.core.files import atomic
from hhtcore.core.messages import listed
from hhtcore.storage import parquet_checksum
from hhtcore.storage.damage import damaged, not_whole, refuse_if_marked
from hhtcore.storage.schemas import KEYS, TABLES

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
"""The version of the format of every table."""

_ROWS_PER_GROUP = 100_000
_MOST_PARTS_PER_GROUP = 500
"""Each part takes memory for each column, however few rows it has."""
_READ_ERRORS = (OSError, pa.ArrowInvalid, pa.ArrowNotImplementedError, UnicodeDecodeError)


def schema_of(
    name: str,
    option_types: Mapping[str, str] | None = None,
    participant_types: Mapping[str, str] | None = None,
) -> pa.Schema:
    """Return a table's columns in their order.

    The keys come first. A table with the key `variant` then has a column for each option. The
    declared columns follow. A table with the key `subject` ends with the participants' columns.
    """
    table = TABLES[name]
    declared = {column.name: column.type for column in table.columns}
    types: dict[str, str] = {key.name: key.type for key in KEYS if key.name in table.keys}
    if "variant" in table.keys and option_types:
        types |= {option: kind for option, kind in option_types.items() if option not in declared}
    types.update(declared)
    fields = list(types.items())
    if "subject" in table.keys and participant_types:
        fields += participant_types.items()
    return pa.schema(fields, metadata={"format_version": str(FORMAT_VERSION)})


Labeller = Callable[[pa.Table, Mapping[str, Any], pa.Schema], tuple[pa.Table, Mapping[str, Any]]]
"""Adds the columns that follow from a row's subject and event, to the rows or to the constants."""


class _Part(NamedTuple):
    """Rows that wait to be written."""

    n_rows: int
    columns: Mapping[str, pa.ChunkedArray]
    constants: Mapping[str, Any]


def _joined_column(field: pa.Field, parts: Sequence[_Part], part_of_row: pa.Array) -> Any:
    """Join one column of all parts. A part that lacks the column repeats its constant."""
    name = field.name
    if not any(name in part.columns for part in parts):
        return pa.array([part.constants.get(name) for part in parts], field.type).take(part_of_row)
    chunks = []
    for part in parts:
        if name not in part.columns:
            chunks.append(pa.repeat(pa.scalar(part.constants.get(name), field.type), part.n_rows))
        elif part.columns[name].type == field.type:
            chunks += part.columns[name].chunks
        else:
            chunks += part.columns[name].cast(field.type).chunks
    return pa.chunked_array(chunks, field.type)


class TableWriter:
    """Appends rows to one table, holding no more than a row group in memory."""

    def __init__(self, writer: pq.ParquetWriter, label: Labeller | None) -> None:
        self._writer = writer
        self._names = writer.schema.names
        self._label = label
        self._held: list[_Part] = []
        self._n_held = 0

    def add(self, rows: pa.Table, constants: Mapping[str, Any]) -> None:
        """Append rows. A column that they lack takes its value from `constants`, or is null."""
        self._check_names(rows.column_names)
        self._append(rows, constants)

    def _check_names(self, names: list[str]) -> None:
        """A misspelt column would be dropped, and the right one filled with nulls."""
        if unknown := [name for name in names if name not in self._names]:
            raise KeyError(f"A table with {listed(self._names)} has no column {listed(unknown)}.")

    def _append(self, rows: pa.Table, constants: Mapping[str, Any]) -> None:
        if not len(rows):
            return
        if self._label:
            rows, constants = self._label(rows, constants, self._writer.schema)
        columns = dict(zip(rows.column_names, rows.columns, strict=True))
        self._held.append(_Part(len(rows), columns, dict(constants)))
        self._n_held += len(rows)
        if self._n_held >= _ROWS_PER_GROUP or len(self._held) >= _MOST_PARTS_PER_GROUP:
            self.flush()

    def add_row(
        self, values: Mapping[str, Any], constants: Mapping[str, Any] | None = None
    ) -> None:
        """Append one row. `constants` may have names that the table lacks, and `values` may not."""
        self._check_names(list(values))
        one_blank_row = pa.table({"": [0]})
        self._append(one_blank_row, {**(constants or {}), **values})

    def flush(self) -> None:
        if self._n_held:
            parts, schema = self._held, self._writer.schema
            sizes = [part.n_rows for part in parts]
            part_of_row = pa.array(np.repeat(np.arange(len(parts)), sizes))
            columns = [_joined_column(field, parts, part_of_row) for field in schema]
            self._writer.write_table(pa.table(columns, schema=schema))
        self._held = []
        self._n_held = 0


@contextmanager
def write_table(
    path: str | Path, schema: pa.Schema, label: Labeller | None = None
) -> Iterator[TableWriter]:
    """Yield a writer for a new file, which appears under `path` only when it is complete."""
    with atomic(path) as partial:
        with pq.ParquetWriter(
            partial, schema, compression="zstd", write_page_checksum=True
        ) as file:
            writer = TableWriter(file, label)
            yield writer
            writer.flush()
            file.add_key_value_metadata({parquet_checksum.KEY: parquet_checksum.BLANK})
        parquet_checksum.seal(partial)


@contextmanager
def _checked_for_damage(path: str | Path) -> Iterator[None]:
    """Check a file's checksum, and turn any error in reading it into `FileDamaged`."""
    if parquet_checksum.matches_checksum(path) is False:
        raise damaged(path, "it does not match its checksum")
    refuse_if_marked(path)
    try:
        yield
    except _READ_ERRORS as error:
        raise not_whole(path, "Parquet") from error


@contextmanager
def open_table(path: str | Path, **options: Any) -> Iterator[pq.ParquetFile]:
    """Open a table. Only read in the `with` block, as an error there is reported as damage."""
    with (
        _checked_for_damage(path),
        pq.ParquetFile(path, page_checksum_verification=True, **options) as file,
    ):
        yield file


def read_frame(path: str | Path, filters: Any = None) -> "pd.DataFrame":
    with _checked_for_damage(path):
        rows = pq.read_table(path, filters=filters, page_checksum_verification=True)
    return rows.to_pandas()
