"""Join the measures of all recordings and variants into the study's tables."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import h5py
import pyarrow as pa

from hhtcore.core.errors import InputError
from hhtcore.core.sample_spans import count_samples
from hhtcore.measures.rows import warning_rows
from hhtcore.pipeline.steps.average_warnings import average_warning_rows
from hhtcore.pipeline.steps.far_recordings import far_recording_warnings, level_of
from hhtcore.pipeline.steps.lost_epochs import event_loss_warnings
from hhtcore.pipeline.tasks.study import Aggregate
from hhtcore.storage import hdf5
from hhtcore.storage.gathering import open_tables, shard_rows
from hhtcore.storage.keyed_files import KeyedFile
from hhtcore.storage.parquet import TableWriter
from hhtcore.storage.schemas import tables_written_by


def _add_recording(tables: Mapping[str, TableWriter], epochs: KeyedFile, file: h5py.File) -> None:
    info = hdf5.read_attributes(file)
    n_epochs, n_channels, n_times = file["data"].shape
    n_good = count_samples(file.get("stretches"), n_times)
    for name, columns in hdf5.read_logs(file).items():
        tables[name].add(pa.table(columns), epochs.keys)
    description = {
        "sfreq": info["sfreq"],
        "notes": "\n".join(info["notes"]),
        "n_epochs": n_epochs,
        "n_channels": n_channels,
        "duration": n_times / info["sfreq"],
        "good_seconds": float(n_good / info["sfreq"]),
    }
    tables["recordings"].add_row({**epochs.keys, **description, **info["counts"]})
    tables["warnings"].add(warning_rows(info["reading_warnings"]), epochs.keys)


def _add_recordings(tables: Mapping[str, TableWriter], recordings: Sequence[KeyedFile]) -> None:
    """Add the rows of each file of epochs, and the warnings that come from comparing the files."""
    causes = []
    levels: dict[str, dict[str, float]] = defaultdict(dict)
    datasets_with_losses = set()
    for epochs in recordings:
        dataset = epochs.keys["dataset"]
        try:
            with hdf5.open_file(epochs.path) as file:
                _add_recording(tables, epochs, file)
                levels[dataset][epochs.keys["recording"]] = level_of(file)
                if "drop_log" in file:
                    datasets_with_losses.add(dataset)
        except hdf5.Skipped as skipped:
            causes.append(skipped.cause)
    if len(causes) == len(recordings):
        raise InputError(f"every recording was left out. The first: {causes[0]}")

    keys = {(one.keys["dataset"], one.keys["recording"]): one.keys for one in recordings}
    for dataset, of_dataset in levels.items():
        for recording, message in far_recording_warnings(of_dataset):
            tables["warnings"].add(warning_rows([message]), keys[dataset, recording])
    with_losses = [one for one in recordings if one.keys["dataset"] in datasets_with_losses]
    for dataset, message in event_loss_warnings(with_losses):
        tables["warnings"].add(warning_rows([message]), {"dataset": dataset})


def run(task: Aggregate) -> None:
    with open_tables(task.root, tables_written_by("aggregate"), task.columns) as tables:
        _add_recordings(tables, task.epochs)
        for dataset, messages in task.warnings.items():
            tables["warnings"].add(warning_rows(messages), {"dataset": dataset})
        for dataset, variants in task.variants.items():
            for variant in variants:
                keys = {"dataset": dataset, "variant": variant}
                tables["variants"].add_row(keys, task.columns.added_to(keys))
        for name, rows, constants in shard_rows(task.shards, task.columns):
            tables[name].add(rows, constants)
        for averages in task.averages:
            try:
                with hdf5.open_file(averages.path) as file:
                    rows = average_warning_rows(file)
            except hdf5.Skipped:  # nothing was decomposed, so there are no warnings
                continue
            tables["warnings"].add(rows, task.columns.added_to(averages.keys))
