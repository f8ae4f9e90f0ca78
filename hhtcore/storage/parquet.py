"""Writing and opening the Parquet tables of a study."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.parquet as pq

from hhtcore.core.files import atomic
from hhtcore.core.messages import listed
from hhtcore.storage import parquet_checksum
from hhtcore.storage.damage import damaged, not_whole, refuse_if_marked
from hhtcore.storage.schemas import KEYS, TABLES
from hhtcore.storage.shard_files import METADATA

if TYPE_CHECKING:
    import pandas as pd

_ROW_GROUP = 100_000
_READ_ERRORS = (OSError, pa.ArrowInvalid, pa.ArrowNotImplementedError, UnicodeDecodeError)


def schema_of(
    name: str,
    option_types: Mapping[str, str] | None = None,
    participant_types: Mapping[str, str] | None = None,
) -> pa.Schema:
    """A table's columns. With a variant come those of options, and with a subject its own."""
    table = TABLES[name]
    fields = {key.name: key.type for key in KEYS if key.name in table.keys.split()}
    own = {column.name: column.type for column in table.columns}
    if "variant" in fields:
        fields |= {key: kind for key, kind in (option_types or {}).items() if key not in own}
    last = (participant_types or {}) if "subject" in fields else {}
    return pa.schema([*(fields | own).items(), *last.items()], metadata=METADATA)


Labeller = Callable[[pa.Table, Mapping[str, Any], pa.Schema], tuple[pa.Table, Mapping[str, Any]]]
"""Adds the columns that follow from a row's subject and event, to the rows or to the constants."""


class TableWriter:
    """Appends rows to one table, holding no more than a row group in memory."""

    def __init__(self, writer: pq.ParquetWriter, label: Labeller | None) -> None:
        self._writer = writer
        self._label = label
        self._held: list[pa.Table] = []
        self._n_held = 0

    def add(self, rows: pa.Table, constants: Mapping[str, Any]) -> None:
        """A column that `rows` lacks takes its value from `constants`, or else is null."""
        self._check_names(rows.schema.names)
        self._append(rows, constants)

    def _check_names(self, names: list[str]) -> None:
        """A misspelt column would be dropped, and the right one filled with nulls."""
        known = self._writer.schema.names
        if strange := [name for name in names if name not in known]:
            raise KeyError(f"A table with {listed(known)} has no column {listed(strange)}.")

    def _append(self, rows: pa.Table, constants: Mapping[str, Any]) -> None:
        if self._label:
            rows, constants = self._label(rows, constants, self._writer.schema)
        columns = [
            rows[field.name].cast(field.type)
            if field.name in rows.schema.names
            else pa.repeat(pa.scalar(constants.get(field.name), field.type), len(rows))
            for field in self._writer.schema
        ]
        self._held.append(pa.table(columns, schema=self._writer.schema))
        self._n_held += len(rows)
        if self._n_held >= _ROW_GROUP or len(self._held) >= 500:
            self.flush()

    def add_row(
        self, values: Mapping[str, Any], constants: Mapping[str, Any] | None = None
    ) -> None:
        self._check_names(list(values))
        self._append(pa.table({"": [0]}), {**(constants or {}), **values})

    def flush(self) -> None:
        if self._n_held:
            self._writer.write_table(pa.concat_tables(self._held))
        self._held = []
        self._n_held = 0


@contextmanager
def write_table(
    path: str | Path, schema: pa.Schema, label: Labeller | None = None
) -> Iterator[TableWriter]:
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
def _naming_damage(path: str | Path) -> Iterator[None]:
    if parquet_checksum.matches_checksum(path) is False:
        raise damaged(path, "it does not match its checksum")
    refuse_if_marked(path)
    try:
        yield
    except _READ_ERRORS as error:
        raise not_whole(path, "Parquet") from error


@contextmanager
def open_table(path: str | Path, **options: Any) -> Iterator[pq.ParquetFile]:
    """Do nothing but read the file in the block: its errors are taken for the file's."""
    with (
        _naming_damage(path),
        pq.ParquetFile(path, page_checksum_verification=True, **options) as file,
    ):
        yield file


def read_frame(path: str | Path, filters: Any = None) -> "pd.DataFrame":
    with _naming_damage(path):
        rows = pq.read_table(path, filters=filters, page_checksum_verification=True)
    return rows.to_pandas()
