"""The record that a job leaves beside its results: what made them, and from what."""

import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal, NamedTuple

from hhtcore.core.files import sample, sha256, write_text
from hhtcore.pipeline.jobs import Job
from hhtcore.pipeline.recipes import as_json, digest
from hhtcore.pipeline.staleness.library_versions import Versions, installed

Skip = Literal["for now", "for good"]
"""Only a failed download may pass by itself, so only that is tried again."""


class Receipt(NamedTuple):
    key: str
    recipe: dict[str, Any]
    inputs: dict[str, str]
    """By the label of each job that it needed: a checksum of that job's `files`."""
    files: dict[str, str | None]
    """A sample of each file that it wrote."""
    skipped: Skip | None
    checksums: dict[str, str]
    """The SHA-256 of each of `files` but HDF5 files, which are large and have their own."""
    versions: Versions
    """Of the libraries that it ran with."""


def samples(outputs: Iterable[str]) -> dict[str, str | None]:
    """Sample these files, and those in these folders."""
    files = []
    for output in outputs:
        if os.path.isdir(output):
            files += [str(path) for path in Path(output).rglob("[!.]*") if path.is_file()]
        else:
            files.append(output)
    return {file: sample(file) for file in files}


def write_receipt(
    job: Job, inputs: dict[str, str], skipped: Skip | None, taken_over: Receipt | None = None
) -> None:
    """`taken_over` is the receipt of an earlier result that the job kept."""
    files = samples(job.outputs)
    checksums = {path: sha256(path) for path in files if files[path] and not path.endswith(".h5")}
    used = taken_over.versions if taken_over else installed()
    receipt = Receipt(job.key, job.recipe._asdict(), inputs, files, skipped, checksums, used)
    write_text(job.receipt, as_json(receipt._asdict()))


def sampled_inputs(job: Job) -> dict[str, str]:
    """A receipt's `inputs`, from the files as they are now."""
    return {need.label: digest(samples(need.outputs)) for need in job.needs}


def load_receipt(path: str | Path) -> Receipt | None:
    """None if there is none, or one that cannot be used."""
    try:
        with open(path, "rb") as file:
            content = json.load(file)
    except (FileNotFoundError, ValueError):  # ValueError: copied only in part
        return None
    if not isinstance(content, dict):
        return None
    for name in "checksums", "versions":  # earlier releases recorded neither
        content.setdefault(name, {})
    return Receipt(**content) if content.keys() == set(Receipt._fields) else None


def read_receipt(job: Job) -> Receipt | None:
    """None if the job never finished."""
    return load_receipt(job.receipt)


def is_current(job: Job) -> bool:
    """Whether the job has made its files, as it is now planned, from the inputs as they are."""
    receipt = read_receipt(job)
    expected = job.key, sampled_inputs(job), samples(job.outputs)
    return receipt is not None and (receipt.key, receipt.inputs, receipt.files) == expected
