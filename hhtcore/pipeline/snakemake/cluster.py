"""Changes to Snakemake's behaviour that a study needs on a cluster."""

import functools
import shutil
from collections.abc import Callable
from typing import Any

from snakemake.jobs import GroupJob, Job
from snakemake.logging import logger
from snakemake.scheduling.job_scheduler import JobScheduler

from hhtcore.core.secrets import without_secrets
from hhtcore.pipeline.rules import RULES

_done_checks: list[Callable[[Any], bool]] = []
"""One function for each study of this process. It says if a job is that study's, and is done."""


def check_status_command(settings: Any) -> None:
    """Drop the shipped profile's status command unless the scheduler is PBS Pro, which it is for.

    Warn if that leaves no status command.
    """
    if not hasattr(settings, "status_cmd"):  # another executor than cluster-generic
        return
    is_pbs = "select=" in (settings.submit_cmd or "") and shutil.which("qstat")
    if (settings.status_cmd or "").startswith("pbs_status()") and not is_pbs:
        settings.status_cmd = None
    if not settings.status_cmd:
        logger.warning(
            "Warning: without --cluster-generic-status-cmd, the run waits forever for a job that "
            "the scheduler has killed. The manual's page on clusters has examples of that option."
        )


def keep_secrets_here(settings: Any) -> None:
    """Remove a mirror's login from `--config`, which goes on each submitted job's command line.

    Only the downloads need the login, and they run in this process.
    """
    if not settings.config_args:
        return
    settings.config_args = [
        without_secrets(word) if word.startswith("mirror=") else word
        for word in settings.config_args
    ]


def _is_done(job: Any) -> bool:
    return any(check(job) for check in _done_checks)


def _regroup(dag: Any, group: Any, jobs: set[Any]) -> Any:
    """Make some of a group's jobs a group of their own."""
    part = GroupJob(group.groupid, frozenset(jobs), group.global_resources)
    part.finalize()
    part.attempt = group.attempt
    dag._group.update(dict.fromkeys(jobs, part))
    return part


def _split(scheduler: Any, group: Any) -> list[Any]:
    """Mark the finished jobs of a failed group as done, and return a group for each other job.

    If one job got the whole submission killed, it cannot take the others with it a second time.
    """
    dag = scheduler.workflow.dag
    scheduler._free_resources(group)
    done = set(filter(_is_done, group))
    failed = [_regroup(dag, group, {job}) for job in group if job not in done]
    finished = [_regroup(dag, group, done)] if done else []
    for running in scheduler.running, dag._running:
        running.remove(group)
        running.update(failed, finished)
    for part in failed + finished:
        part._scheduler_resources = {}  # they were freed above
    scheduler._tofinish += finished
    scheduler._open_jobs.release()  # otherwise the scheduler would sleep until another job ends
    return failed


def _stop_waiting_for(dag: Any, failed: Any) -> None:
    """Take the jobs that depend on a failed job out of their groups.

    A group waits for the inputs of all its jobs, and the inputs of these jobs will never come.
    """
    failed_jobs = list(failed) if failed.is_group() else [failed]
    blocked = set(dag.bfs(dag.depending, *failed_jobs))
    for group in {dag._group[job] for job in blocked if job in dag._group}:
        unaffected = set(group) - blocked
        if group.groupid in RULES and unaffected:
            _regroup(dag, group, set(group) & blocked)
            _regroup(dag, group, unaffected)
            dag.update_ready(unaffected)


@functools.cache
def _replace_failure_handling() -> None:
    """Replace Snakemake's handling of a failed job. The cache makes this happen only once."""
    handle_error, remove_outputs = JobScheduler._handle_error, Job.cleanup

    def handle_each_error(scheduler: Any, job: Any, *args: Any, **kwargs: Any) -> None:
        is_our_group = job.is_group() and job.groupid in RULES
        failed_jobs = _split(scheduler, job) if is_our_group else [job]
        for failed in failed_jobs:
            handle_error(scheduler, failed, *args, **kwargs)
            if is_our_group:
                failed._scheduler_resources = None  # a retry asks for them anew
            if failed in scheduler.failed:
                _stop_waiting_for(scheduler.workflow.dag, failed)

    async def remove_unless_done(job: Any, *args: Any, **kwargs: Any) -> None:
        if not _is_done(job):
            await remove_outputs(job, *args, **kwargs)

    JobScheduler._handle_error = handle_each_error
    Job.cleanup = remove_unless_done


def spare_good_jobs(is_done: Callable[[Any], bool]) -> None:
    """Keep the results of a group's finished jobs when another job of the group fails.

    Snakemake would delete the results of the whole group, and run all of its jobs again.
    """
    _done_checks.append(is_done)
    _replace_failure_handling()
