"""Streaming the jobs' shards into the study's tables."""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from hhtcore.statistics.conditions import Membership, conditions_of
from hhtcore.storage import paths
from hhtcore.storage.hdf5 import Skipped
from hhtcore.storage.keyed_files import ConfigColumns, KeyedFile
from hhtcore.storage.parquet import TableWriter, schema_of, write_table
from hhtcore.storage.schemas import TABLES
from hhtcore.storage.shard_files import read_shard, shard_in


def _looked_up(
    rows: pa.Table, keys: list[str], look_up: Callable[..., Any], data_type: pa.DataType
) -> pa.Array:
    """Return what `look_up` gives for each row's `keys`. It is called once for each combination."""
    encoded = [rows[key].combine_chunks().dictionary_encode() for key in keys]
    codes = [column.indices.to_numpy() for column in encoded]
    labels_by_key = [column.dictionary.to_pylist() for column in encoded]
    combinations, combination_of_row = np.unique(codes, axis=1, return_inverse=True)
    values = []
    for combination in combinations.T.tolist():
        arguments = [labels[code] for labels, code in zip(labels_by_key, combination, strict=True)]
        values.append(look_up(*arguments))
    return pa.array(values, data_type).take(combination_of_row.ravel())


def _with_participants(columns: ConfigColumns, dataset: str, rows: pa.Table) -> pa.Table:
    """Add the columns of the table of participants to rows that have a column `subject`."""
    participants = columns.participants[dataset]

    def value_of(name: str, subject: str) -> Any:
        return participants.get(subject, {}).get(name)

    for name, data_type in columns.participant_types.items():
        values = _looked_up(rows, ["subject"], functools.partial(value_of, name), data_type)
        rows = rows.append_column(name, values)
    return rows


def _with_conditions(
    memberships: Mapping[str, Membership], rows: pa.Table, only_recording: str
) -> pa.Table:
    """Add the column `condition`. Rows without a column `recording` are of `only_recording`."""

    def condition_of(event: str, recording: str = only_recording) -> str:
        return " + ".join(conditions_of(event, memberships[recording]))

    keys = [key for key in ("event", "recording") if key in rows.schema.names]
    return rows.append_column("condition", _looked_up(rows, keys, condition_of, pa.string()))


def _labelled(
    columns: ConfigColumns, rows: pa.Table, constants: Mapping[str, Any], schema: pa.Schema
) -> tuple[pa.Table, Mapping[str, Any]]:
    """Add the participants' columns and the condition, to the rows or to their constants."""
    if not len(rows):
        return rows, constants
    dataset = constants.get("dataset", "")
    participants = columns.participants.get(dataset, {})
    if participants and "subject" in rows.schema.names:
        rows = _with_participants(columns, dataset, rows)
    memberships = columns.conditions.get(dataset)
    if memberships and "event" in schema.names and "condition" in schema.names:
        rows = _with_conditions(memberships, rows, constants.get("recording", ""))
    of_subject = participants.get(constants.get("subject", ""), {})
    return rows, {"condition": "", **of_subject, **constants}


@contextmanager
def open_tables(
    root: str, names: Sequence[str], columns: ConfigColumns
) -> Iterator[dict[str, TableWriter]]:
    """Yield a writer for each of these tables of the study in the folder `root`."""
    label = functools.partial(_labelled, columns)
    with ExitStack() as stack:
        writers = {}
        for name in names:
            path = Path(root, paths.table(name))
            schema = schema_of(name, columns.types, columns.participant_types)
            writers[name] = stack.enter_context(write_table(path, schema, label))
        yield writers


def shard_rows(
    shards: Sequence[KeyedFile], columns: ConfigColumns
) -> Iterator[tuple[str, pa.Table, dict[str, Any]]]:
    """Yield the name and rows of each table in each shard, and the values that all rows share."""
    for shard in shards:
        try:
            tables = read_shard(shard_in(Path(shard.path)), TABLES)
        except Skipped:  # the table `skipped` lists it
            continue
        for name, rows in tables.items():
            yield name, rows, columns.added_to(shard.keys)
