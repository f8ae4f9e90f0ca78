"""The Parquet tables of a study, and the shards that jobs write towards them."""

import io
import zipfile
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from hhtcore.core.files import atomic
from hhtcore.storage.hdf5 import Skipped
from hhtcore.storage.schemas import KEYS, TABLES

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1

_METADATA = {"format_version": str(FORMAT_VERSION)}
_CAUSE = "SKIPPED.txt"
_ROW_GROUP = 100_000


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
    return pa.schema([*(fields | own).items(), *last.items()], metadata=_METADATA)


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

    def add_row(self, values: Mapping[str, Any]) -> None:
        self.add(pa.table({"": [0]}), values)

    def flush(self) -> None:
        if self._n_held:
            self._writer.write_table(pa.concat_tables(self._held))
        self._held = []
        self._n_held = 0


@contextmanager
def write_table(
    path: str | Path, schema: pa.Schema, label: Labeller | None = None
) -> Iterator[TableWriter]:
    with atomic(path) as partial, pq.ParquetWriter(partial, schema, compression="zstd") as file:
        writer = TableWriter(file, label)
        yield writer
        writer.flush()


def shard_in(output: Path) -> Path:
    """The shard that a job's output is or, for a folder, holds."""
    return output if output.suffix == ".zip" else output / "tables.zip"


def joined_frames(frames: "Mapping[str, Sequence[pd.DataFrame]]") -> dict[str, pa.Table]:
    """Each table from its parts. One without parts is left out."""
    import pandas as pd  # slow to import, and most jobs have no use for it

    return {
        name: pa.Table.from_pandas(pd.concat(parts), preserve_index=False)
        for name, parts in frames.items()
        if parts
    }


def write_shard(
    path: str | Path,
    tables: Mapping[str, pa.Table],
    cause: str | None = None,
    *,
    arrays: Mapping[str, np.ndarray] | None = None,
) -> None:
    """Store one job's rows of several tables, or the `cause` of its having none, as one zip.

    `arrays` are for a later job, and enter no table.
    """
    with atomic(path) as partial, zipfile.ZipFile(partial, "w") as archive:
        if cause:
            archive.writestr(zipfile.ZipInfo(_CAUSE), cause)
        for name, rows in tables.items():
            content = io.BytesIO()
            pq.write_table(rows.replace_schema_metadata(_METADATA), content, compression="zstd")
            archive.writestr(zipfile.ZipInfo(f"{name}.parquet"), content.getvalue())
        for name, array in (arrays or {}).items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)


@contextmanager
def _open_shard(path: str | Path) -> Iterator[zipfile.ZipFile]:
    with zipfile.ZipFile(path) as archive:
        if _CAUSE in archive.namelist():
            raise Skipped(path, archive.read(_CAUSE).decode())
        yield archive


def read_shard(path: str | Path, names: Container[str] = TABLES) -> dict[str, pa.Table]:
    tables = {}
    with _open_shard(path) as archive:
        for member in map(Path, archive.namelist()):
            if member.suffix == ".parquet" and member.stem in names:
                file = pq.ParquetFile(pa.BufferReader(archive.read(member.name)))
                tables[member.stem] = file.read(use_threads=False)
    return tables


def read_shard_arrays(path: str | Path, names: Sequence[str] = ()) -> dict[str, np.ndarray]:
    """Those of `names`, or else all."""
    with _open_shard(path) as archive:
        members = [f"{name}.npy" for name in names]
        members = members or [name for name in archive.namelist() if name.endswith(".npy")]
        return {Path(name).stem: np.load(io.BytesIO(archive.read(name))) for name in members}
