"""A study's jobs, each after those that it needs."""

from collections.abc import Mapping, Sequence
from typing import Any

from hhtcore.config.study import Study
from hhtcore.core.errors import InputError
from hhtcore.pipeline.jobs import Cost, Job
from hhtcore.pipeline.recipes import digest, recipe_of
from hhtcore.pipeline.rules import RULES, job_label
from hhtcore.pipeline.tasks import Task
from hhtcore.recordings.sources.sizes import Sizes

_SMALL = Cost()


class Plan:
    """`hhtcore.pipeline.planning.study_jobs` fills it."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.root = f"results/{study.config.study}"
        self.jobs: dict[str, Job] = {}
        self.sizes: dict[tuple[str, str], Sizes] = {}
        """By dataset and recording."""

    def of_rule(self, *rules: str) -> list[Job]:
        return [job for job in self.jobs.values() if job.rule in rules]

    def output(self, rule: str, wildcards: Mapping[str, str]) -> str:
        return f"{self.root}/{RULES[rule].outputs[0].format_map(wildcards)}"

    def add(
        self,
        rule: str,
        wildcards: dict[str, str],
        task: Task,
        needs: Sequence[Job] = (),
        cost: Cost = _SMALL,
        *,
        after: Sequence[Job] = (),
        content: Mapping[str, Any] | None = None,
        functions: Sequence[str] = (),
        threads: int = 1,
        may_skip: bool = False,
    ) -> Job:
        """Return the job, which may be in the plan already. See `recipe_of` and `Job`."""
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
            outputs=[f"{self.root}/{path.format_map(wildcards)}" for path in RULES[rule].outputs],
            needs=list(needs),
            after=list(after),
            recipe=recipe,
            key=digest([label, recipe, [job.key for job in needs]]),
            cost=cost,
            threads=threads,
            may_skip=may_skip or ("dataset" in wildcards and config.on_error == "skip"),
        )
        return self.jobs[label]
