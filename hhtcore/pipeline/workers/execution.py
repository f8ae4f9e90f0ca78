"""Running a job in a worker, and keeping the study's records of it: its log, receipt and marks."""

import time
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hhtcore.pipeline.jobs import Job
from hhtcore.pipeline.recipes import step_module
from hhtcore.pipeline.rules import TABLE_RULES
from hhtcore.pipeline.staleness.receipts import Skip, sampled_inputs, write_receipt
from hhtcore.pipeline.staleness.reuse import forget_previous, keep_previous, previous_of
from hhtcore.pipeline.tasks.decomposition import Reusable
from hhtcore.pipeline.workers.planned_code import planned_code
from hhtcore.pipeline.workers.pool import POOL, WorkerEnded
from hhtcore.pipeline.workers.worker import Assignment, Outcome
from hhtcore.storage.damage import marked_files, unmark
from hhtcore.storage.outdated import mark_current, mark_outdated

if TYPE_CHECKING:  # a job on a cluster must not pay for the plan's imports
    from hhtcore.pipeline.plan import Plan

_FAILURE_MARK = "Error in "
"""It starts the entry that `failure` writes to a job's log, and that `failure_in_log` finds."""


class JobFailed(Exception):
    """The message names the job and the cause."""


def failure(job: Job, cause: object) -> JobFailed:
    """Write why a job failed to its log, and return the error to raise.

    In the log, the cause is found even if the job ran on another machine.
    """
    message = f"{_FAILURE_MARK}{job.label}: {cause}"
    try:
        with open(job.log, "a", encoding="utf-8", errors="backslashreplace") as log:
            print(message, file=log)
    except OSError as error:
        message += f" (Its log cannot be written either: {error.strerror}.)"
    return JobFailed(message)


def failure_in_log(log: str) -> str | None:
    """Return the entry that `failure` wrote to a log. A job that failed with its group has none."""
    if not Path(log).is_file():
        return None
    text = Path(log).read_text(encoding="utf-8", errors="replace")
    _, mark, entry = f"\n{text}".rpartition(f"\n{_FAILURE_MARK}")
    return _FAILURE_MARK + entry.strip() if mark else None


def begin_run(plan: "Plan", due: Collection[Job], forced: Collection[Job] = ()) -> None:
    """Mark the due tables as out of date, and set aside the results that may be kept.

    `forced` are the jobs that the user wants computed again, whatever their inputs.
    """
    for rule in TABLE_RULES:
        job = plan.jobs.get(rule)
        if job and job in due:
            mark_outdated(plan.root, rule, job.outputs)
        else:
            mark_current(plan.root, rule)
    keep_previous(plan.root, [job for job in due if job not in forced], marked_files(plan.root))


def _remove_partial_files(job: Job) -> None:
    """Remove the unfinished outputs that a killed process left under temporary names."""
    for output in map(Path, job.outputs):
        # A pattern with the output's name in it would be compiled anew for each job.
        for leftover in output.parent.glob(".*.partial"):
            if leftover.name.startswith(f".{output.name[:100]}."):
                leftover.unlink()


def _kind_of_skip(outcome: Outcome) -> Skip | None:
    if outcome.skipped is None:
        return None
    return "for now" if outcome.is_transient else "for good"


def _run(job: Job, n_threads: int) -> Outcome:
    Path(job.receipt).unlink(missing_ok=True)
    Path(job.log).parent.mkdir(parents=True, exist_ok=True)
    Path(job.log).write_text(f"{job.label}, started {time.ctime()}\n", encoding="utf-8")
    _remove_partial_files(job)
    inputs = sampled_inputs(job)
    task: Any = job.task.with_threads(n_threads)
    previous = previous_of(job) if isinstance(task, Reusable) else None
    if previous:
        task = replace(task, previous=previous.files)
    code = planned_code(job)
    outcome = POOL.run(
        Assignment(step_module(task), task, job.outputs, job.log, job.may_skip, code)
    )
    if outcome.error is None:
        taken_over = previous.receipt if previous and outcome.is_taken_over else None
        write_receipt(job, inputs, _kind_of_skip(outcome), taken_over)
        forget_previous(job)
        unmark(job.root, job.outputs)
        if job.rule in TABLE_RULES:
            mark_current(job.root, job.rule)
    return outcome


def run_job(job: Job, n_threads: int = 1) -> Outcome:
    """Run a job, or raise `JobFailed`. If its process died, the error's cause is `WorkerEnded`."""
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
