"""Reading the tables of a finished study, of this release or an earlier one, in batches."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import yaml

from hhtcore.core.errors import InputError, did_you_mean
from hhtcore.core.files import read_text
from hhtcore.core.messages import listed
from hhtcore.storage import paths
from hhtcore.storage.outdated import outdated_names
from hhtcore.storage.parquet import FORMAT_VERSION, open_table, schema_of
from hhtcore.storage.schemas import TABLES

Selection = Mapping[str, Sequence[str]]
"""The values to keep, by column."""

_BATCH_ROWS = 20_000
_MOST_LISTED_VALUES = 30


@dataclass(frozen=True)
class TableStream:
    """A table that need not fit in memory. Its `parts` can be read once."""

    schema: pa.Schema
    parts: Iterable[pa.Table]
    notes: tuple[str, ...] = ()
    """What a user should know about the table."""
    left_out: str = ""
    """The note that says what the table leaves out. Empty if nothing is left out."""

    def whole(self) -> pa.Table:
        return pa.concat_tables(list(self.parts) or [self.schema.empty_table()])


def _asks_for_claims(folder: Path) -> bool:
    config = folder / paths.CONFIG
    return not config.is_file() or bool(yaml.safe_load(read_text(config)).get("claims"))


def table_files(folder: Path) -> dict[str, Path]:
    """Return the file of each table that exists. `folder` is a study's, or holds the tables."""
    files = {name: folder / paths.table(name) for name in TABLES}
    if not any(path.is_file() for path in files.values()):
        files = {name: folder / path.name for name, path in files.items()}
    if files["claims"].is_file() and not _asks_for_claims(folder):
        del files["claims"]  # left by an earlier config
    return {name: path for name, path in files.items() if path.is_file()}


def participant_columns(name: str, schema: pa.Schema) -> list[str]:
    """Return the columns from the table of participants. They follow the declared columns."""
    declared = {column.name for column in TABLES[name].columns}
    last_declared = max(index for index, column in enumerate(schema.names) if column in declared)
    return schema.names[last_declared + 1 :]


def _file_of(folder: Path, name: str) -> Path:
    files = table_files(folder)
    if name not in files:
        raise InputError(
            f"{folder} has no table {name}: its config does not ask for it, its run did not end, "
            f"or an earlier release made it. It has {listed(files) or 'none'}."
        )
    return files[name]


def _checked_schema(path: Path) -> pa.Schema:
    with open_table(path) as file:
        schema = file.schema_arrow
    version = (schema.metadata or {}).get(b"format_version")
    if version is None:
        raise InputError(f"{path} was not written by hhtcore: it has no format_version.")
    if int(version) > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {int(version)}, and this hhtcore reads up to "
            f"{FORMAT_VERSION}. Upgrade hhtcore."
        )
    return schema


def _typed(key: str, values: Sequence[str], kind: pa.DataType) -> pa.Array:
    """Convert the values that select rows from text to the type of the column `key`."""
    try:
        return pa.array(values, pa.string()).cast(kind)
    except pa.ArrowInvalid as error:
        raise InputError(f"{key}: the column holds {kind}, got {listed(values)}.") from error


def _batches(path: Path, columns: list[str] | None) -> Iterator[pa.RecordBatch]:
    with open_table(path) as file:
        # If Arrow is asked for the whole file, it keeps every row group that it has read.
        for group in range(file.num_row_groups):
            yield from file.iter_batches(_BATCH_ROWS, [group], columns, use_threads=False)


def _parts(path: Path, where: Selection, columns: list[str] | None = None) -> Iterator[pa.Table]:
    for batch in _batches(path, columns):
        part = pa.table(batch)
        for key, values in where.items():
            part = part.filter(pc.is_in(part[key], _typed(key, values, part[key].type)))
        if len(part):
            yield part


def values_of(folder: Path, name: str, key: str, where: Selection) -> list[str]:
    """Return the distinct values of a column as text, in the order of their first rows."""
    texts = []
    for part in _parts(_file_of(folder, name), where, list({key, *where})):
        texts += ["" if value is None else str(value) for value in part[key].unique().to_pylist()]
    return list(dict.fromkeys(texts))


def _check_selection(folder: Path, name: str, schema: pa.Schema, where: Selection) -> None:
    """Refuse a value that has no rows among the rows that the keys before it have selected."""
    checked: dict[str, Sequence[str]] = {}
    for key, wanted in where.items():
        if key not in schema.names:
            hint = did_you_mean(key, schema.names)
            raise InputError(f"{key}: the table {name} has no such column.{hint}")
        present = [value for value in values_of(folder, name, key, checked) if value]
        for value in map(str, _typed(key, wanted, schema.field(key).type).to_pylist()):
            if value not in present:
                among = "".join(f" in the {column} {listed(checked[column])}" for column in checked)
                choices = listed(present, _MOST_LISTED_VALUES) or "none"
                raise InputError(
                    f"{key}: the table {name} has no rows of '{value}'{among}."
                    f"{did_you_mean(value, present)} It has {choices}."
                )
        checked[key] = wanted


def stream_table(folder: Path, name: str, where: Selection) -> TableStream:
    """Check the table and the selection now, and return a stream that reads the selected rows."""
    path = _file_of(folder, name)
    schema = _checked_schema(path)
    _check_selection(folder, name, schema, where)
    notes = []
    if lacking := [column for column in schema_of(name).names if column not in schema.names]:
        notes.append(f"An earlier release made {name}, so it lacks {listed(lacking)}.")
    if name in outdated_names(folder):
        notes.append(f"{name} is out of date: the study's latest run did not make it.")
    return TableStream(schema, _parts(path, where), tuple(notes))
