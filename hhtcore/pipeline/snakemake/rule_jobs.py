"""The inputs, threads, group, memory and run time of each job, as the rule files ask for them."""

import math
from collections.abc import Callable
from typing import Any

from hhtcore.pipeline.jobs import Job
from hhtcore.pipeline.rules import job_label
from hhtcore.pipeline.snakemake.workflow_settings import is_on_cluster

SNAKEMAKE_MB = 400
"""The memory that a submission needs for Snakemake itself, which Slurm's plugin starts twice."""
_MEMORY_STEP_MB = 100
_START_MINUTES = 3
"""The time allowed for starting, and for compiling kernels that are not in the cache."""
_SLOW_NODE_FACTOR = 4


def _retry_factor(attempt: int) -> int:
    """Each retry gets twice the resources of the attempt before it. The first attempt is 1."""
    return 2 ** (attempt - 1)


class RuleJobs:
    """The functions that the directives of one rule take. Snakemake calls them with wildcards."""

    def __init__(self, workflow: Any, rule: str, find_job: Callable[[str], Job]) -> None:
        self._workflow = workflow
        self._rule = rule
        self._find_job = find_job

    def _job(self, wildcards: Any) -> Job:
        return self._find_job(job_label(self._rule, dict(wildcards.items())))

    def inputs_from(self, *rules: str) -> Callable[[Any], list[str]]:
        """Return an input function that lists the files which a job reads from these rules."""

        def inputs(wildcards: Any) -> list[str]:
            earlier_jobs = [job for job in self._job(wildcards).before if job.rule in rules]
            return [output for job in earlier_jobs for output in job.outputs]

        return inputs

    def no_inputs(self, wildcards: Any) -> list[str]:
        """Serve as the input function of a rule without inputs.

        Every rule needs an input function, as the first call of one forces the due jobs.
        """
        return self.inputs_from()(wildcards)

    def threads(self, wildcards: Any) -> int:
        return self._job(wildcards).threads

    def group(self, wildcards: Any) -> str | None:
        """Let a rule's short jobs share submissions, if the profile says how many should."""
        settings = self._workflow.group_settings
        is_grouped = settings and self._rule in settings.group_components
        return self._rule if is_grouped and self._job(wildcards).cost.is_short else None

    def memory(self, wildcards: Any, attempt: int) -> int:
        """Return the memory to ask for, in MB."""
        needed = self._job(wildcards).cost.memory_mb
        if is_on_cluster(self._workflow):
            needed += SNAKEMAKE_MB
        rounded_up = _MEMORY_STEP_MB * math.ceil(needed / _MEMORY_STEP_MB)
        return rounded_up * _retry_factor(attempt)

    def runtime(self, wildcards: Any, attempt: int) -> int:
        """Return the time to ask for, in minutes."""
        minutes = math.ceil(_SLOW_NODE_FACTOR * self._job(wildcards).cost.seconds / 60)
        return (_START_MINUTES + minutes) * _retry_factor(attempt)
