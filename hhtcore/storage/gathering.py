"""Streaming the jobs' shards into the study's tables."""

import functools
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from hhtcore.recordings.epoched import EpochLabel
from hhtcore.statistics.conditions import Membership, conditions_of
from hhtcore.storage import paths
from hhtcore.storage.epoch_labels import kept_labels
from hhtcore.storage.hdf5 import Skipped, open_file
from hhtcore.storage.keyed_files import ConfigColumns, KeyedFile
from hhtcore.storage.parquet import TableWriter, schema_of, write_table
from hhtcore.storage.schemas import TABLES
from hhtcore.storage.shard_files import read_shard, shard_in

_LabelReader = Callable[[str], list[EpochLabel]]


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


def _labels_in(root: str, path: str) -> list[EpochLabel]:
    with open_file(Path(root, path)) as file:
        return kept_labels(file)


def _with_conditions(
    memberships: Mapping[str, Membership],
    selecting: Mapping[str, str],
    labels_in: _LabelReader,
    rows: pa.Table,
    only_recording: str,
) -> pa.Table:
    """Add the column `condition`. Rows without a column `recording` are of `only_recording`."""
    wanted = ["event", "recording", "epoch", "n_averaged"] if selecting else ["event", "recording"]
    keys = [key for key in wanted if key in rows.schema.names]

    @functools.cache
    def excluding_any(recording: str, event: str) -> frozenset[str]:
        labels = [label for label in labels_in(selecting[recording]) if label.event == event]
        return frozenset(name for label in labels for name in label.excluded_from)

    def condition_of(*values: Any) -> str:
        row = dict(zip(keys, values, strict=True))
        event, recording = row["event"], row.get("recording", only_recording)
        excluded_from: Collection[str]
        if recording not in selecting:
            excluded_from = ()
        elif "epoch" in row and row.get("n_averaged", 1) == 1:
            excluded_from = labels_in(selecting[recording])[row["epoch"]].excluded_from
        else:  # the row mixes epochs of its event, so a condition must hold them all
            excluded_from = excluding_any(recording, event)
        return " + ".join(conditions_of(event, memberships[recording], excluded_from))

    return rows.append_column("condition", _looked_up(rows, keys, condition_of, pa.string()))


def _has_participants(columns: ConfigColumns, schema: pa.Schema) -> bool:
    """Whether the table ends with the participants' columns, as one with the key `subject` does."""
    names = list(columns.participant_types)
    return schema.names[len(schema) - len(names) :] == names


def _labelled(
    columns: ConfigColumns,
    labels_in: _LabelReader,
    rows: pa.Table,
    constants: Mapping[str, Any],
    schema: pa.Schema,
) -> tuple[pa.Table, Mapping[str, Any]]:
    """Add the participants' columns and the condition, to the rows or to their constants."""
    dataset = constants.get("dataset", "")
    participants = columns.participants.get(dataset, {})
    if participants and "subject" in rows.schema.names and _has_participants(columns, schema):
        rows = _with_participants(columns, dataset, rows)
    memberships = columns.conditions.get(dataset)
    if memberships and "event" in schema.names and "condition" in schema.names:
        selecting, recording = columns.selecting.get(dataset, {}), constants.get("recording", "")
        rows = _with_conditions(memberships, selecting, labels_in, rows, recording)
    of_subject = participants.get(constants.get("subject", ""), {})
    return rows, {"condition": "", **of_subject, **constants}


@contextmanager
def open_tables(
    root: str, names: Sequence[str], columns: ConfigColumns
) -> Iterator[dict[str, TableWriter]]:
    """Yield a writer for each of these tables of the study in the folder `root`."""
    labels_in = functools.cache(functools.partial(_labels_in, root))
    label = functools.partial(_labelled, columns, labels_in)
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
