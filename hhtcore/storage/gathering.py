"""Streaming the jobs' shards into the study's tables."""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from hhtcore.statistics.questions import conditions_of
from hhtcore.storage import paths
from hhtcore.storage.hdf5 import Skipped
from hhtcore.storage.parquet import TableWriter, schema_of, write_table
from hhtcore.storage.schemas import TABLES
from hhtcore.storage.shard_files import read_shard, shard_in
from hhtcore.storage.shards import KeyedFile, OptionColumns


def _looked_up(
    rows: pa.Table, keys: list[str], find: Callable[..., Any], kind: pa.DataType
) -> pa.Array:
    """Call `find` once for each combination of the values of `keys`."""
    codes, levels = [], []
    for key in keys:
        encoded = rows[key].combine_chunks().dictionary_encode()
        codes.append(encoded.indices.to_numpy())
        levels.append(encoded.dictionary.to_pylist())
    combinations, numbers = np.unique(codes, axis=1, return_inverse=True)
    values = [find(*map(list.__getitem__, levels, own)) for own in combinations.T.tolist()]
    return pa.array(values, kind).take(numbers.ravel())


def _labelled(
    columns: OptionColumns, rows: pa.Table, constants: Mapping[str, Any], schema: pa.Schema
) -> tuple[pa.Table, Mapping[str, Any]]:
    dataset = constants.get("dataset", "")
    people = columns.participants.get(dataset, {})
    memberships = columns.conditions.get(dataset)
    more = {"condition": "", **people.get(constants.get("subject", ""), {})}
    if not len(rows):
        return rows, constants
    if people and "subject" in rows.schema.names:
        for name, kind in columns.participant_types.items():
            values = _looked_up(rows, ["subject"], lambda s, n=name: people.get(s, {}).get(n), kind)
            rows = rows.append_column(name, values)
    if memberships and {"event", "condition"} <= set(schema.names):

        def condition(event: str, recording: str = constants.get("recording", "")) -> str:
            return " + ".join(conditions_of(event, memberships[recording]))

        keys = [key for key in ("event", "recording") if key in rows.schema.names]
        rows = rows.append_column("condition", _looked_up(rows, keys, condition, pa.string()))
    return rows, {**more, **constants}


@contextmanager
def open_tables(
    root: str, names: Sequence[str], columns: OptionColumns
) -> Iterator[dict[str, TableWriter]]:
    with ExitStack() as stack:
        yield {
            name: stack.enter_context(
                write_table(
                    Path(root, paths.table(name)),
                    schema_of(name, columns.types, columns.participant_types),
                    functools.partial(_labelled, columns),
                )
            )
            for name in names
        }


def shard_rows(
    shards: Sequence[KeyedFile], columns: OptionColumns
) -> Iterator[tuple[str, pa.Table, dict[str, Any]]]:
    """Yield each shard's tables, with the values of the columns that are constant in it."""
    for shard in shards:
        try:
            tables = read_shard(shard_in(Path(shard.path)), TABLES)
        except Skipped:  # listed in the table of what was left out
            continue
        for name, rows in tables.items():
            yield name, rows, columns.added_to(shard.keys)
