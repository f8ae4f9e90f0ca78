"""Sparing Snakemake two searches whose cost grows with the square of the number of jobs.

Both replacements give Snakemake's own answers, also for the rules of a parent workflow.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any

from snakemake.io import is_flagged
from snakemake.jobs import Job
from snakemake.scheduling.job_scheduler import JobScheduler


class _ListedOnDemand(Sequence[Any]):
    def __init__(self, list_items: Callable[[], list[Any]]) -> None:
        self._items = functools.cache(list_items)

    def __len__(self) -> int:
        return len(self._items())

    def __getitem__(self, index: Any) -> Any:
        return self._items()[index]


@functools.lru_cache(maxsize=1)
def _has_pipes(dag: Any) -> bool:
    outputs = (output for rule in dag.workflow.rules for output in rule.output)
    return any(is_flagged(output, "pipe") or is_flagged(output, "service") for output in outputs)


@functools.cache
def skip_needless_searches() -> None:
    """Replace the two searches. The cache makes this happen only once."""
    search_for_pipe = Job.is_pipe_or_service_input
    list_remaining = vars(JobScheduler)["remaining_jobs"].fget

    def is_pipe(job: Any, path: Any) -> bool:
        # For each input of a job, Snakemake looks through all the jobs that it depends on.
        return _has_pipes(job.dag) and search_for_pipe(job, path)

    def remaining_jobs(scheduler: Any) -> Sequence[Any]:
        # Snakemake lists them after every job, but its greedy scheduler never reads the list.
        return _ListedOnDemand(functools.partial(list_remaining, scheduler))

    Job.is_pipe_or_service_input = is_pipe
    JobScheduler.remaining_jobs = property(remaining_jobs)
