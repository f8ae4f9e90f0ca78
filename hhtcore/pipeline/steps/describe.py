"""Write down what the study was: its config, its software, its inputs, and what it left out."""

import json
from pathlib import Path
from typing import Any

import yaml

from hhtcore.core.files import write_text
from hhtcore.pipeline.staleness.library_versions import Versions, all_versions, installed
from hhtcore.pipeline.staleness.receipts import load_receipt
from hhtcore.pipeline.tasks.study import Describe
from hhtcore.storage import hdf5, paths
from hhtcore.storage.gathering import open_tables
from hhtcore.storage.shard_files import read_shard, shard_in


def _versions_used(task: Describe) -> Versions:
    receipts = filter(None, map(load_receipt, task.receipts))
    return all_versions([*(receipt.versions for receipt in receipts), installed()])


def run(task: Describe) -> None:
    inputs: dict[str, dict[str, Any]] = {name: {} for name in task.config["datasets"]}
    with open_tables(task.root, ["skipped"], task.columns) as tables:
        for dataset, reasons in task.excluded.items():
            for subject, reason in reasons.items():
                row = {"dataset": dataset, "subject": subject, "step": "exclude", "cause": reason}
                tables["skipped"].add_row(row)
        for epochs in task.epochs:
            keys = {name: value for name, value in epochs.keys.items() if name != "simulated"}
            try:
                with hdf5.open_file(epochs.path) as file:
                    checksums = hdf5.read_attributes(file)["input_files"]
                inputs[keys["dataset"]][keys["recording"]] = checksums
            except hdf5.Skipped as skipped:
                tables["skipped"].add_row(keys | {"step": "preprocess", "cause": skipped.cause})
        for shard in task.shards:
            keys = task.columns.added_to(shard.keys)
            if "recording" in keys and keys["recording"] not in inputs[keys["dataset"]]:
                continue
            try:
                read_shard(shard_in(Path(shard.path)), names=())
            except hdf5.Skipped as skipped:
                row = {"step": keys.get("step", "decompose"), "cause": skipped.cause}
                tables["skipped"].add_row(row, keys)
    used = _versions_used(task)
    record: dict[str, Any] = {"versions": {name: " and ".join(used[name]) for name in used}}
    record |= {"versions_used": used, "sources": task.credits}
    record |= {"notes": task.notes, "sha256": inputs, "plugins": task.plugins}
    provenance = json.dumps(record, indent=2, ensure_ascii=False)
    write_text(Path(task.root, paths.PROVENANCE), provenance + "\n")
    content = {**task.config, "limits": task.limits} if task.limits else task.config
    config = yaml.safe_dump(content, allow_unicode=True, sort_keys=False)
    write_text(Path(task.root, paths.CONFIG), config)
