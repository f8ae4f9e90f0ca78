"""The record that a job leaves beside its results: what made them, and from what."""

import os
from collections.abc import Iterable
from pathlib import Path

from hhtcore.core.files import atomic, file_fingerprint, sha256
from hhtcore.pipeline.jobs import Job
from hhtcore.pipeline.recipes import as_json, digest
from hhtcore.pipeline.staleness.library_versions import installed
from hhtcore.storage.receipts import Receipt, Skip, load_receipt


def samples(outputs: Iterable[str]) -> dict[str, str | None]:
    """Return a sample of each output, or of each file in an output that is a folder."""
    files = []
    for output in outputs:
        if os.path.isdir(output):
            files += [str(path) for path in Path(output).rglob("[!.]*") if path.is_file()]
        else:
            files.append(output)
    return {file: file_fingerprint(file) for file in files}


def write_receipt(
    job: Job, inputs: dict[str, str], skipped: Skip | None, taken_over: Receipt | None = None
) -> None:
    """Record a finished job. `taken_over` is the receipt of an earlier result that it kept."""
    files = samples(job.outputs)
    checksums = {path: sha256(path) for path in files if files[path] and not path.endswith(".h5")}
    versions = taken_over.versions if taken_over else installed()
    receipt = Receipt(job.key, job.recipe._asdict(), inputs, files, skipped, checksums, versions)
    # If a power cut damages the receipt, the job only runs again.
    with atomic(job.receipt, waits_for_disk=False) as partial:
        partial.write_text(as_json(receipt._asdict()), encoding="utf-8")


def sampled_inputs(job: Job) -> dict[str, str]:
    """Return a receipt's `inputs`, from the files as they are now."""
    return {need.label: digest(samples(need.outputs)) for need in job.needs}


def read_receipt(job: Job) -> Receipt | None:
    """Read a job's receipt. Return None if the job never finished."""
    return load_receipt(job.receipt)


def is_current(job: Job) -> bool:
    """Whether the job has made its files, as it is now planned, from the inputs as they are."""
    receipt = read_receipt(job)
    if receipt is None or receipt.key != job.key:
        return False
    return receipt.inputs == sampled_inputs(job) and receipt.files == samples(job.outputs)
