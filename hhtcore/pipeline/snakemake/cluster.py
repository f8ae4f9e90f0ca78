"""What Snakemake needs mended to run a study on a cluster."""

import functools
import shutil
from collections.abc import Callable
from typing import Any

from snakemake.jobs import GroupJob, Job
from snakemake.logging import logger
from snakemake.scheduling.job_scheduler import JobScheduler

from hhtcore.core.secrets import without_secrets
from hhtcore.pipeline.rules import RULES

_checks: list[Callable[[Any], bool]] = []
"""For each study of this process: whether one of Snakemake's jobs is its own, and is done."""


def check_status_command(settings: Any) -> None:
    """The shipped profile asks PBS Pro about its jobs, even if told to submit them elsewhere."""
    if not hasattr(settings, "status_cmd"):  # another executor than cluster-generic
        return
    is_pbs = "select=" in (settings.submit_cmd or "") and shutil.which("qstat")
    if (settings.status_cmd or "").startswith("pbs_status()") and not is_pbs:
        settings.status_cmd = None
    if not settings.status_cmd:
        logger.warning(
            "Warning: without --cluster-generic-status-cmd, a job that the scheduler kills is "
            "waited for without end. The manual's page on clusters has such commands."
        )


def keep_secrets_here(settings: Any) -> None:
    """`--config` goes on each job's command line, and only downloads need a mirror's login."""
    settings.config_args = settings.config_args and [
        without_secrets(word) if word.startswith("mirror=") else word
        for word in settings.config_args
    ]


def _is_done(job: Any) -> bool:
    return any(check(job) for check in _checks)


def _regroup(dag: Any, group: Any, jobs: set[Any]) -> Any:
    """Make some of a group's jobs a group of their own."""
    part = GroupJob(group.groupid, frozenset(jobs), group.global_resources)
    part.finalize()
    part.attempt = group.attempt
    dag._group.update(dict.fromkeys(jobs, part))
    return part


def _split(scheduler: Any, group: Any) -> list[Any]:
    """Let the jobs of a failed group that did their work finish. Return each other one alone.

    One that gets its submission killed then takes no others with it a second time.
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
    scheduler._open_jobs.release()  # or it would sleep until another job ends
    return failed


def _stop_waiting_for(dag: Any, failed: Any) -> None:
    """A later group would wait for the inputs of all its jobs, some of which will never come."""
    blocked = set(dag.bfs(dag.depending, *(failed if failed.is_group() else [failed])))
    for group in {dag._group[job] for job in blocked if job in dag._group}:
        if group.groupid in RULES and (others := set(group) - blocked):
            _regroup(dag, group, set(group) & blocked)
            _regroup(dag, group, others)
            dag.update_ready(others)


@functools.cache
def _mend_failures() -> None:
    handle_error, remove_outputs = JobScheduler._handle_error, Job.cleanup

    def handle_each_error(scheduler: Any, job: Any, *args: Any, **kwargs: Any) -> None:
        is_ours = job.is_group() and job.groupid in RULES
        for failed in _split(scheduler, job) if is_ours else [job]:
            handle_error(scheduler, failed, *args, **kwargs)
            if is_ours:
                failed._scheduler_resources = None  # a retry asks for them anew
            if failed in scheduler.failed:
                _stop_waiting_for(scheduler.workflow.dag, failed)

    async def remove_unless_done(job: Any, *args: Any, **kwargs: Any) -> None:
        if not _is_done(job):
            await remove_outputs(job, *args, **kwargs)

    JobScheduler._handle_error = handle_each_error
    Job.cleanup = remove_unless_done


def spare_good_jobs(is_done: Callable[[Any], bool]) -> None:
    """If one job of a group fails, Snakemake would delete the results of all, and retry all."""
    _checks.append(is_done)
    _mend_failures()
