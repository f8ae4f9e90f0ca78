"""Write down what the study was: its config, its software, its inputs, and what it left out."""

import json
from pathlib import Path
from typing import Any

import yaml

from hhtcore.core.files import write_text
from hhtcore.pipeline.staleness.library_versions import Versions, all_versions, installed
from hhtcore.pipeline.tasks.study import Describe
from hhtcore.storage import hdf5, paths
from hhtcore.storage.gathering import open_tables
from hhtcore.storage.parquet import TableWriter
from hhtcore.storage.receipts import load_receipt
from hhtcore.storage.schemas import tables_written_by
from hhtcore.storage.shard_files import read_shard, shard_in

_InputChecksums = dict[str, dict[str, Any]]
"""By dataset and recording: the SHA-256 of each of the recording's files."""


def _add_excluded_subjects(task: Describe, table: TableWriter) -> None:
    for dataset, reasons in task.excluded.items():
        for subject, reason in reasons.items():
            table.add_row(
                {"dataset": dataset, "subject": subject, "step": "exclude", "cause": reason}
            )


def _add_skipped_recordings(task: Describe, table: TableWriter) -> _InputChecksums:
    """List the recordings that could not be preprocessed, and return the others' checksums."""
    checksums: _InputChecksums = {dataset: {} for dataset in task.config["datasets"]}
    for epochs in task.epochs:
        keys = {name: value for name, value in epochs.keys.items() if name != "simulated"}
        try:
            with hdf5.open_file(epochs.path) as file:
                attributes = hdf5.read_attributes(file)
            checksums[keys["dataset"]][keys["recording"]] = attributes["input_files"]
        except hdf5.Skipped as skipped:
            table.add_row(keys | {"step": "preprocess", "cause": skipped.cause})
    return checksums


def _add_skipped_results(task: Describe, table: TableWriter, preprocessed: _InputChecksums) -> None:
    for shard in task.shards:
        keys = task.columns.added_to(shard.keys)
        if "recording" in keys and keys["recording"] not in preprocessed[keys["dataset"]]:
            continue  # the whole recording is listed already
        try:
            read_shard(shard_in(Path(shard.path)), names=())
        except hdf5.Skipped as skipped:
            table.add_row({"step": keys.get("step", "decompose"), "cause": skipped.cause}, keys)


def _versions_used(task: Describe) -> Versions:
    receipts = [load_receipt(path) for path in task.receipts]
    of_earlier_jobs = [receipt.versions for receipt in receipts if receipt is not None]
    return all_versions([*of_earlier_jobs, installed()])


def _write_provenance(task: Describe, checksums: _InputChecksums) -> None:
    versions_used = _versions_used(task)
    provenance = {
        "versions": {name: " and ".join(versions) for name, versions in versions_used.items()},
        "versions_used": versions_used,
        "sources": task.credits,
        "notes": task.notes,
        "sha256": checksums,
        "plugins": task.plugins,
    }
    text = json.dumps(provenance, indent=2, ensure_ascii=False)
    write_text(Path(task.root, paths.PROVENANCE), text + "\n")


def _write_config(task: Describe) -> None:
    config = dict(task.config)
    if task.limits:
        config["limits"] = task.limits
    text = yaml.safe_dump(config, allow_unicode=True, sort_keys=False)
    write_text(Path(task.root, paths.CONFIG), text)


def run(task: Describe) -> None:
    with open_tables(task.root, tables_written_by("describe"), task.columns) as tables:
        _add_excluded_subjects(task, tables["skipped"])
        checksums = _add_skipped_recordings(task, tables["skipped"])
        _add_skipped_results(task, tables["skipped"], preprocessed=checksums)
    _write_provenance(task, checksums)
    _write_config(task)
