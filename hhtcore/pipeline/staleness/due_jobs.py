"""Which jobs must run, and why. Only receipts decide: the dates of files play no part."""

import json
import os
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from hhtcore.pipeline.jobs import Job
from hhtcore.pipeline.plan import Plan
from hhtcore.pipeline.recipes import as_json, digest
from hhtcore.pipeline.staleness.receipts import Receipt, read_receipt, samples
from hhtcore.pipeline.tasks.recordings import Fetch
from hhtcore.recordings.sources.fetch import is_fetched
from hhtcore.storage.damage import marked_files

_LONGEST_VALUE = 40
"""A changed setting's values are shown only if neither has more characters."""
_TASK_PART = re.compile(r"^(settings|config|measure|trials|averages|decomposition)\.")
"""A field of a task that only groups settings, and so is no key of the config."""
_PLUGIN_FILE = re.compile(r"(?:^|\.)(?:plugin|plugins\.[\w.]+:\w+)\.(code|data)\.(.+)")
"""The place of a plug-in's checksum in a task. The groups are the kind of file and its name."""


class Cause(NamedTuple):
    """One reason why a job must run."""

    text: str
    """The reason as a phrase for the user."""
    is_code_change: bool = False
    """Whether a source file of hhtcore or of a plug-in changed."""


class _Difference(NamedTuple):
    path: str
    """The keys that lead to the value, joined by dots."""
    old: Any
    new: Any


def _code_changed(file: str) -> Cause:
    return Cause(f"the code in {file} changed", is_code_change=True)


def _file_changed(file: str) -> Cause:
    return Cause(f"the file {file} changed")


def _setting_changed(name: str, old: Any, new: Any) -> Cause:
    before, after = (json.dumps(value, ensure_ascii=False) for value in (old, new))
    if max(len(before), len(after)) > _LONGEST_VALUE:
        return Cause(f"the setting {name} changed")
    return Cause(f"the setting {name} changed from {before} to {after}")


def _detector_names(value: Any) -> list[str]:
    """Return the names in a list of detectors, as a job that discards its decomposition has one."""
    if not isinstance(value, list):
        return []
    return [item["name"] for item in value if isinstance(item, dict) and "plugin" in item]


def _differences(old: Any, new: Any, path: str = "") -> Iterator[_Difference]:
    """Compare two JSON values: dicts key by key, and lists of the same detectors one by one."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in sorted(old.keys() | new.keys()):
            yield from _differences(old.get(key), new.get(key), f"{path}.{key}" if path else key)
    elif _detector_names(new) and _detector_names(old) == _detector_names(new):
        for before, after in zip(old, new, strict=True):
            yield from _differences(before, after, f"{path}.{after['name']}")
    elif old != new:
        yield _Difference(path, old, new)


def _task_change(difference: _Difference) -> Cause:
    """Say in the config's terms what changed in a task."""
    name = _TASK_PART.sub("", difference.path)
    if match := _PLUGIN_FILE.search(name):
        kind, file = match.groups()
        return _code_changed(file) if kind == "code" else _file_changed(file)
    if name.startswith("columns"):
        return Cause("the tables' columns for options or participants changed")
    return _setting_changed(name, difference.old, difference.new)


def _content_changes(old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[Cause]:
    """Say what changed among the inputs that no other job makes."""
    differences = list(_differences(old, new))
    for path, before, after in differences:
        if path.startswith("files."):
            yield _file_changed(path.removeprefix("files."))
        elif path == "methods":
            yield Cause("the study's methods, or their entries in config/methods.py, changed")
        elif path != "path":
            yield _setting_changed(path, before, after)
    # A simulated recording's path is a checksum of its settings and of the simulator's code. So a
    # new path is a cause only if nothing else explains it.
    if [difference.path for difference in differences] == ["path"]:
        if "simulation" in new:
            yield Cause("the simulator's code changed", is_code_change=True)
        else:
            yield Cause("the recording's source changed")


def _recipe_changes(job: Job, receipt: Receipt) -> Iterator[Cause]:
    old = receipt.recipe
    new = json.loads(as_json(job.recipe._asdict()))
    if receipt.inputs.keys() != {need.label for need in job.needs}:
        yield Cause("recordings, variants or detectors were added or removed")
    else:
        yield from dict.fromkeys(map(_task_change, _differences(old["settings"], new["settings"])))
    yield from _content_changes(old["content"], new["content"])
    for difference in _differences(old["code"], new["code"]):
        yield _code_changed(f"hhtcore/{difference.path}")


def _direct_causes(job: Job, receipt: Receipt | None, damaged: set[str]) -> list[Cause]:
    """Say why a job must run even if no job before it does."""
    if receipt is None:
        if any(map(os.path.exists, job.outputs)):
            return [Cause("there is no record of how the result was made")]
        return [Cause("there is no result yet")]
    if receipt.key != job.key and (changes := list(_recipe_changes(job, receipt))):
        return changes
    if receipt.skipped == "for now":
        return [Cause("the download failed last time")]
    if receipt.skipped and not job.may_skip:
        return [Cause("the job was skipped last time, which the config no longer allows")]
    if not damaged.isdisjoint(receipt.files):
        return [Cause("the result is damaged")]
    if samples(job.outputs) != receipt.files:
        return [Cause("the result was deleted or overwritten")]
    return []


def _has_read_current_inputs(receipt: Receipt, checksums: Mapping[str, str]) -> bool:
    return all(checksums[label] == checksum for label, checksum in receipt.inputs.items())


def due_jobs(plan: Plan) -> dict[Job, list[Cause]]:
    """Return the jobs that must run, each with its causes.

    A job with no cause must run only because a job before it must.
    """
    due: dict[Job, list[Cause]] = {}
    checksums: dict[str, str] = {}  # of the files of each job that is not due, by its label
    damaged = marked_files(plan.root)
    for job in plan.jobs.values():
        receipt = read_receipt(job)
        causes = _direct_causes(job, receipt, damaged)
        if receipt is None or causes or any(earlier in due for earlier in job.before):
            due[job] = causes
        elif receipt.key != job.key or not _has_read_current_inputs(receipt, checksums):
            due[job] = [Cause("an input was made again after the job ran")]
        else:
            checksums[job.label] = digest(receipt.files)

    # An emptied cache matters only if a recording is to be read again.
    preparing = {earlier for job in due for earlier in job.after}
    for job in preparing - due.keys():
        if isinstance(job.task, Fetch) and not is_fetched(job.task.recording, job.task.locations):
            due[job] = [Cause("the recording's files are no longer in the cache")]
    for job in plan.jobs.values():
        if any(earlier in due for earlier in job.before):
            due.setdefault(job, [])
    return due
