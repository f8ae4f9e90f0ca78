"""Which jobs must run, and why. Only receipts decide: the dates of files play no part."""

import json
import os
import re
from collections.abc import Iterator, Mapping
from typing import Any

from hhtcore.pipeline.jobs import Job
from hhtcore.pipeline.plan import Plan
from hhtcore.pipeline.recipes import as_json, digest
from hhtcore.pipeline.staleness.receipts import Receipt, read_receipt, samples
from hhtcore.pipeline.tasks.recordings import Fetch
from hhtcore.recordings.sources.fetch import is_fetched
from hhtcore.storage.damage import marked_files

_LONGEST_VALUE = 40
_PART_OF_A_TASK = re.compile(r"^(settings|config|measure|trials|averages|decomposition)\.")
_FILE_OF_A_PLUGIN = re.compile(r"(?:^|\.)(?:plugin|plugins\.[\w.]+:\w+)\.(code|data)\.(.+)")


def _are_same_detectors(old: Any, new: Any) -> bool:
    """A job that discards its decomposition lists the detectors that read it."""

    def names(value: Any) -> list[str]:
        items = value if isinstance(value, list) else []
        return [item["name"] for item in items if isinstance(item, dict) and "plugin" in item]

    return bool(names(new)) and names(old) == names(new)


def _differences(old: Any, new: Any, path: str = "") -> Iterator[tuple[str, Any, Any]]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key in sorted(old.keys() | new.keys()):
            yield from _differences(old.get(key), new.get(key), f"{path}.{key}" if path else key)
    elif _are_same_detectors(old, new):
        for before, after in zip(old, new, strict=True):
            yield from _differences(before, after, f"{path}.{after['name']}")
    elif old != new:
        yield path, old, new


def _setting_changed(name: str, old: Any, new: Any) -> str:
    before, after = (json.dumps(value, ensure_ascii=False) for value in (old, new))
    is_short = max(len(before), len(after)) <= _LONGEST_VALUE
    return f"the setting {name} changed" + (f" from {before} to {after}" if is_short else "")


def _task_changed(path: str, old: Any, new: Any) -> str:
    """Say in the config's terms what changed in a task."""
    name = _PART_OF_A_TASK.sub("", path)
    if of_plugin := _FILE_OF_A_PLUGIN.search(name):
        kind, file = of_plugin.groups()
        return f"the code in {file} changed" if kind == "code" else f"the file {file} changed"
    if name.startswith("columns"):
        return "the tables get other columns, for the methods' options or the participants"
    return _setting_changed(name, old, new)


def _recipe_changes(job: Job, receipt: Receipt) -> Iterator[str]:
    old = receipt.recipe
    new = json.loads(as_json(job.recipe._asdict()))
    if receipt.inputs.keys() != {need.label for need in job.needs}:
        yield "it covers other recordings, variants or detectors"
    else:
        differences = _differences(old["settings"], new["settings"])
        yield from dict.fromkeys(_task_changed(*difference) for difference in differences)
    # The path of a simulated recording is a checksum of its settings and of the simulator.
    changes = list(_differences(old["content"], new["content"]))
    for path, before, after in changes:
        if path.startswith("files."):
            yield f"the file {path.removeprefix('files.')} changed"
        elif path == "methods":
            yield "the study's methods, or their entries in config/methods.py, changed"
        elif path != "path":
            yield _setting_changed(path, before, after)
        elif len(changes) == 1:
            yield (
                "the simulator's code changed"
                if "simulation" in new["content"]
                else "its source changed"
            )
    for path, _, _ in _differences(old["code"], new["code"]):
        yield f"the code in hhtcore/{path} changed"


def _own_causes(job: Job, receipt: Receipt | None, damaged: set[str]) -> list[str]:
    """Why a job must run even if none of those before it does."""
    if receipt is None:
        if any(map(os.path.exists, job.outputs)):
            return ["no receipt says how its result was made"]
        return ["it has no result yet"]
    if receipt.key != job.key and (changes := list(_recipe_changes(job, receipt))):
        return changes
    if receipt.skipped == "for now":
        return ["its download failed, and is tried again"]
    if receipt.skipped and not job.may_skip:
        return ["it was skipped, which the config no longer allows"]
    if not damaged.isdisjoint(receipt.files):
        return ["its result is damaged"]
    if samples(job.outputs) != receipt.files:
        return ["its result was deleted or overwritten"]
    return []


def due_jobs(plan: Plan) -> dict[Job, list[str]]:
    """The jobs that must run, each with its own causes. One that has none follows its inputs."""
    due: dict[Job, list[str]] = {}
    current: dict[str, str] = {}  # by label, the checksum of the files of each job that is not due
    damaged = marked_files(plan.root)
    for job in plan.jobs.values():
        receipt = read_receipt(job)
        causes = _own_causes(job, receipt, damaged)
        if receipt is None or causes or any(other in due for other in job.before):
            due[job] = causes
        elif receipt.key != job.key or not _reads_current(receipt, current):
            due[job] = ["its inputs were made again after it ran"]
        else:
            current[job.label] = digest(receipt.files)

    # An emptied cache matters only if a recording is to be read again.
    preparing = {before for job in due for before in job.after}
    for job in preparing - due.keys():
        if isinstance(job.task, Fetch) and not is_fetched(job.task.recording, job.task.locations):
            due[job] = ["its files are no longer in the cache"]
    for job in plan.jobs.values():
        if any(other in due for other in job.before):
            due.setdefault(job, [])
    return due


def _reads_current(receipt: Receipt, current: Mapping[str, str]) -> bool:
    return all(current[label] == checksum for label, checksum in receipt.inputs.items())
