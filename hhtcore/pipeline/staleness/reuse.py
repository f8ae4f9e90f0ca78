"""Setting decompositions aside that are due only because their epochs are made again.

Snakemake deletes a job's outputs before it runs the job. So each such result gets a second name
under ``work/previous/``, and its step takes it over if the epochs come out the same.
"""

import os
import shutil
from collections.abc import Collection
from pathlib import Path

from hhtcore.pipeline.jobs import Job
from hhtcore.pipeline.recipes import digest
from hhtcore.pipeline.staleness.receipts import Receipt, load_receipt, read_receipt, samples
from hhtcore.pipeline.tasks.decomposition import Reusable

_FOLDER = "work/previous"
_RECEIPT = "receipt.json"


def _folder(job: Job) -> Path:
    return Path(job.root, _FOLDER, digest(job.label))


def _files(job: Job) -> tuple[str, ...]:
    return tuple(
        str(_folder(job) / f"{n}{Path(path).suffix}") for n, path in enumerate(job.outputs)
    )


def _has_same_recipe(job: Job, receipt: Receipt) -> bool:
    return not receipt.skipped and digest(receipt.recipe) == digest(job.recipe._asdict())


def _set_aside(job: Job) -> None:
    forget_previous(job)
    _folder(job).mkdir(parents=True)
    for output, aside in zip(job.outputs, _files(job), strict=True):
        try:
            os.link(output, aside)
        except OSError:  # a file system without links, where a copy could fill the disk
            os.replace(output, aside)
    shutil.copyfile(job.receipt, _folder(job) / _RECEIPT)  # last, as it says that all is there


def keep_previous(root: str, due: Collection[Job], marked: Collection[str]) -> None:
    """Set aside what `due` jobs may take over. What an interrupted run set aside for them stays."""
    jobs = [job for job in due if isinstance(job.task, Reusable)]
    wanted = set(map(_folder, jobs))
    for folder in Path(root, _FOLDER).glob("*"):
        if folder not in wanted:
            shutil.rmtree(folder)
    for job in jobs:
        receipt = read_receipt(job)
        if any(output in marked for output in job.outputs):
            forget_previous(job)
        elif receipt and _has_same_recipe(job, receipt) and samples(job.outputs) == receipt.files:
            _set_aside(job)


def previous_of(job: Job) -> tuple[tuple[str, ...], Receipt] | None:
    """The files that this job once made with the same settings and code, and their receipt."""
    receipt = load_receipt(_folder(job) / _RECEIPT)
    return (_files(job), receipt) if receipt and _has_same_recipe(job, receipt) else None


def forget_previous(job: Job) -> None:
    if _folder(job).exists():
        shutil.rmtree(_folder(job))
