"""Join the measures of all recordings and variants into the study's tables."""

from typing import Any

from hhtcore.core.errors import InputError
from hhtcore.measures.rows import warning_rows
from hhtcore.pipeline.tasks.study import Aggregate
from hhtcore.storage import hdf5
from hhtcore.storage.gathering import open_tables, shard_rows
from hhtcore.storage.schemas import STUDY_TABLES


def _described(path: str) -> dict[str, Any]:
    with hdf5.open_file(path) as file:
        info = hdf5.read_attributes(file)
        n_epochs, n_channels, n_times = file["data"].shape
    return {
        "sfreq": info["sfreq"],
        "notes": "\n".join(info["notes"]),
        "n_epochs": n_epochs,
        "n_channels": n_channels,
        "duration": n_times / info["sfreq"],
        **info["counts"],
    }


def _warnings(path: str) -> list[str]:
    try:
        with hdf5.open_file(path) as file:
            return file.attrs["warnings"].splitlines()
    except hdf5.Skipped:  # it has no modes to warn of
        return []


def run(task: Aggregate) -> None:
    with open_tables(task.root, STUDY_TABLES, task.columns) as tables:
        causes = []
        for epochs in task.epochs:
            try:
                tables["recordings"].add_row({**epochs.keys, **_described(epochs.path)})
            except hdf5.Skipped as skipped:
                causes.append(skipped.cause)
        if len(causes) == len(task.epochs):
            raise InputError(f"every recording was left out. The first: {causes[0]}")
        for dataset, variants in task.variants.items():
            for variant in variants:
                keys = {"dataset": dataset, "variant": variant}
                tables["variants"].add_row(task.columns.added_to(keys))
        for name, rows, constants in shard_rows(task.shards, task.columns):
            tables[name].add(rows, constants)
        for averages in task.averages:
            rows = warning_rows([f"In averages: {text}" for text in _warnings(averages.path)])
            tables["warnings"].add(rows, task.columns.added_to(averages.keys))
