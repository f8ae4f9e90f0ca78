"""The plan of a study: all its jobs, each listed after the jobs that it needs."""

from collections.abc import Mapping, Sequence
from typing import Any

from hhtcore.config.study import Study
from hhtcore.core.errors import InputError
from hhtcore.pipeline.jobs import Cost, Job
from hhtcore.pipeline.recipes import digest, recipe_of
from hhtcore.pipeline.rules import job_label, outputs_of
from hhtcore.pipeline.tasks import Task
from hhtcore.recordings.sources.sizes import Sizes

_SMALL_JOB = Cost()


class Plan:
    """A study's jobs by label. `hhtcore.pipeline.planning.study_jobs` adds them."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.root = f"results/{study.config.study}"
        self.jobs: dict[str, Job] = {}
        self.sizes: dict[tuple[str, str], Sizes] = {}
        """The expected sizes of each recording, by dataset and recording."""

    @property
    def keeps_decompositions(self) -> bool:
        return self.study.config.storage.keeps_decompositions

    def of_rule(self, *rules: str) -> list[Job]:
        return [job for job in self.jobs.values() if job.rule in rules]

    def job(self, rule: str, wildcards: Mapping[str, str]) -> Job:
        """Return a job that was added earlier."""
        return self.jobs[job_label(rule, wildcards)]

    def outputs(self, rule: str, wildcards: Mapping[str, str]) -> dict[str, str]:
        """Return the paths of a job's outputs by name. The job need not be in the plan yet."""
        patterns = outputs_of(rule)
        return {name: f"{self.root}/{patterns[name].format_map(wildcards)}" for name in patterns}

    def output(self, rule: str, wildcards: Mapping[str, str]) -> str:
        """Return the path of the output of a job that has only one."""
        (path,) = self.outputs(rule, wildcards).values()
        return path

    def add(
        self,
        rule: str,
        wildcards: dict[str, str],
        task: Task,
        needs: Sequence[Job] = (),
        cost: Cost = _SMALL_JOB,
        *,
        after: Sequence[Job] = (),
        content: Mapping[str, Any] | None = None,
        functions: Sequence[str] = (),
        threads: int = 1,
        may_skip: bool = False,
    ) -> Job:
        """Add a job and return it. If the plan has a job with this label, return that job.

        `recipe_of` explains `content` and `functions`, and `Job` explains the other arguments.
        """
        label = job_label(rule, wildcards)
        if label in self.jobs:
            return self.jobs[label]
        config = self.study.config
        if cost.memory_mb > config.limits.max_memory_mb:
            raise InputError(
                f"The job {label} would need about {cost.memory_mb:,.0f} MB, and "
                f"limits.max_memory_mb is {config.limits.max_memory_mb:,}. Use fewer "
                "channels, shorter epochs or smaller options, or raise that limit."
            )
        recipe = recipe_of(task, content or {}, functions)
        self.jobs[label] = Job(
            rule=rule,
            wildcards=wildcards,
            label=label,
            root=self.root,
            task=task,
            outputs=list(self.outputs(rule, wildcards).values()),
            needs=list(needs),
            after=list(after),
            recipe=recipe,
            key=digest([label, recipe, [job.key for job in needs]]),
            cost=cost,
            threads=threads,
            may_skip=may_skip or ("dataset" in wildcards and config.on_error == "skip"),
        )
        return self.jobs[label]
