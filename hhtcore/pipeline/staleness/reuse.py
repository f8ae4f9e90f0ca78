"""Setting decompositions aside that are due only because their epochs are made again.

Snakemake deletes a job's outputs before it runs the job. So each such result gets a second name
under ``work/previous/``, and its step takes it over if the epochs come out the same.
"""

import os
import shutil
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from hhtcore.pipeline.jobs import Job
from hhtcore.pipeline.recipes import digest
from hhtcore.pipeline.staleness.receipts import Receipt, load_receipt, read_receipt, samples
from hhtcore.pipeline.tasks.decomposition import Reusable

_FOLDER = "work/previous"
_RECEIPT = "receipt.json"


class PreviousResult(NamedTuple):
    """A result that was set aside."""

    files: tuple[str, ...]
    receipt: Receipt


def _folder(job: Job) -> Path:
    return Path(job.root, _FOLDER, digest(job.label))


def _files_aside(job: Job) -> tuple[str, ...]:
    return tuple(
        str(_folder(job) / f"{n}{Path(path).suffix}") for n, path in enumerate(job.outputs)
    )


def _has_same_recipe(job: Job, receipt: Receipt) -> bool:
    return not receipt.skipped and digest(receipt.recipe) == digest(job.recipe._asdict())


def _set_aside(job: Job) -> None:
    forget_previous(job)
    _folder(job).mkdir(parents=True)
    for output, aside in zip(job.outputs, _files_aside(job), strict=True):
        try:
            os.link(output, aside)
        except OSError:  # a file system without links, where a copy could fill the disk
            os.replace(output, aside)
    shutil.copyfile(job.receipt, _folder(job) / _RECEIPT)  # last, as it marks the set as whole


def keep_previous(root: str, due: Collection[Job], damaged: Collection[str]) -> None:
    """Set aside the results that the `due` jobs may take over, unless a file is `damaged`.

    What an interrupted run has set aside for these jobs stays. Anything else is removed.
    """
    jobs = [job for job in due if isinstance(job.task, Reusable)]
    wanted = set(map(_folder, jobs))
    for folder in Path(root, _FOLDER).glob("*"):
        if folder not in wanted:
            shutil.rmtree(folder)
    for job in jobs:
        receipt = read_receipt(job)
        if any(output in damaged for output in job.outputs):
            forget_previous(job)
        elif receipt and _has_same_recipe(job, receipt) and samples(job.outputs) == receipt.files:
            _set_aside(job)


def previous_of(job: Job) -> PreviousResult | None:
    """Return the result that was set aside, if the job made it with the same settings and code."""
    receipt = load_receipt(_folder(job) / _RECEIPT)
    if receipt is None or not _has_same_recipe(job, receipt):
        return None
    return PreviousResult(_files_aside(job), receipt)


def forget_previous(job: Job) -> None:
    if _folder(job).exists():
        shutil.rmtree(_folder(job))
