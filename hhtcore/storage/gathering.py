"""Streaming the jobs' shards into the study's tables."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa

from hhtcore.storage import paths
from hhtcore.storage.hdf5 import Skipped
from hhtcore.storage.parquet import TableWriter, read_shard, schema_of, shard_in, write_table
from hhtcore.storage.shards import KeyedFile, OptionColumns


@contextmanager
def open_tables(
    root: str, names: Sequence[str], columns: OptionColumns
) -> Iterator[dict[str, TableWriter]]:
    with ExitStack() as stack:
        yield {
            name: stack.enter_context(
                write_table(Path(root, paths.table(name)), schema_of(name, columns.types))
            )
            for name in names
        }


def shard_rows(
    shards: Sequence[KeyedFile], columns: OptionColumns
) -> Iterator[tuple[str, pa.Table, dict[str, Any]]]:
    """Yield each shard's tables, with the values of the columns that are constant in it."""
    for shard in shards:
        try:
            tables = read_shard(shard_in(Path(shard.path)))
        except Skipped:  # listed in the table of what was left out
            continue
        for name, rows in tables.items():
            yield name, rows, columns.added_to(shard.keys)
