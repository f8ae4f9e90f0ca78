"""Join all variants' contrasts and time courses into the study's tables."""

from hhtcore.pipeline.tasks.study import AggregateComparisons
from hhtcore.storage.gathering import open_tables, shard_rows
from hhtcore.storage.schemas import tables_written_by


def run(task: AggregateComparisons) -> None:
    with open_tables(task.root, tables_written_by("aggregate_comparisons"), task.columns) as tables:
        for name, rows, constants in shard_rows(task.shards, task.columns):
            tables[name].add(rows, constants)
