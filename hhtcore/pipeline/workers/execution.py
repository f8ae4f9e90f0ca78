"""Running one job: its log, its step in a worker, and its receipt."""

import glob
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from hhtcore.pipeline.jobs import Job
from hhtcore.pipeline.recipes import step_module
from hhtcore.pipeline.rules import TABLE_RULES
from hhtcore.pipeline.staleness.receipts import Skip, sampled_inputs, write_receipt
from hhtcore.pipeline.staleness.reuse import forget_previous, previous_of
from hhtcore.pipeline.tasks.decomposition import Reusable
from hhtcore.pipeline.workers.planned_code import planned_code
from hhtcore.pipeline.workers.pool import POOL, WorkerEnded
from hhtcore.pipeline.workers.worker import Assignment, Outcome
from hhtcore.storage.damage import unmark
from hhtcore.storage.outdated import mark_current

ERROR = "Error in "
"""How the last entry in the log of a failed job starts."""


class JobFailed(Exception):
    """The message names the job and the cause."""


def failure(job: Job, cause: object) -> JobFailed:
    """Put the cause in the job's log, where it is found even if the job ran on another machine."""
    message = f"{ERROR}{job.label}: {cause}"
    try:
        with open(job.log, "a", encoding="utf-8", errors="backslashreplace") as log:
            print(message, file=log)
    except OSError as error:
        message += f" (Its log cannot be written either: {error.strerror}.)"
    return JobFailed(message)


def _remove_partial_files(job: Job) -> None:
    for output in map(Path, job.outputs):
        for leftover in output.parent.glob(f".{glob.escape(output.name[:100])}.*.partial"):
            leftover.unlink()


def _run(job: Job, n_threads: int) -> Outcome:
    Path(job.receipt).unlink(missing_ok=True)
    Path(job.log).parent.mkdir(parents=True, exist_ok=True)
    Path(job.log).write_text(f"{job.label}, started {time.ctime()}\n", encoding="utf-8")
    _remove_partial_files(job)
    inputs = sampled_inputs(job)
    task: Any = job.task
    if hasattr(task, "n_threads"):
        task = replace(task, n_threads=n_threads)
    previous = previous_of(job) if isinstance(task, Reusable) else None
    if previous:
        task = replace(task, previous=previous[0])
    code = planned_code(job)
    outcome = POOL.run(
        Assignment(step_module(task), task, job.outputs, job.log, job.may_skip, code)
    )
    if outcome.error is None:
        skipped: Skip = "for now" if outcome.may_pass else "for good"
        taken_over = previous[1] if previous and outcome.is_taken_over else None
        write_receipt(job, inputs, None if outcome.skipped is None else skipped, taken_over)
        forget_previous(job)
        unmark(job.root, job.outputs)
        if job.rule in TABLE_RULES:
            mark_current(job.root, job.rule)
    return outcome


def run_job(job: Job, n_threads: int = 1) -> Outcome:
    """Raise `JobFailed`, from `WorkerEnded` if the job's process died."""
    try:
        outcome = _run(job, n_threads)
    except WorkerEnded as error:
        _remove_partial_files(job)
        raise failure(job, error) from error
    except OSError as error:
        raise failure(job, error) from error
    if outcome.error is not None:
        raise failure(job, outcome.error)
    return outcome
