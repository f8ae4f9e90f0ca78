"""How much of a run's work is done, going by the estimated CPU time of its jobs."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping

from hhtcore.pipeline.jobs import Cost, Job
from hhtcore.pipeline.plan import Plan
from hhtcore.pipeline.rules import RULES, job_label


def _seconds(job: Job) -> float:
    # Compiling is estimated for an empty cache. In all runs but the first, it takes no time.
    return Cost().seconds if job.rule == "compile" else job.cost.seconds


class WorkDone:
    """`n_jobs` is Snakemake's count of the jobs that it will run, by rule.

    With a target or with --forceall, those are not the `due` jobs. A job that is still to come
    therefore counts as the mean of the jobs that it could be.
    """

    def __init__(self, plan: Plan, due: Collection[Job], n_jobs: Mapping[str, int]) -> None:
        self._n_left = Counter({rule: n for rule, n in n_jobs.items() if rule in RULES})
        self._seconds_done = 0.0
        self._candidates: dict[str, dict[str, float]] = defaultdict(dict)
        """By rule and label: the seconds of each job that may still run."""
        n_due = Counter(job.rule for job in due)
        for job in plan.jobs.values():
            if job in due or self._n_left[job.rule] > n_due[job.rule]:
                self._candidates[job.rule][job.label] = _seconds(job)
        self._sums = {rule: sum(jobs.values()) for rule, jobs in self._candidates.items()}

    def finish(self, rule: str, wildcards: Mapping[str, str]) -> None:
        if not self._n_left[rule]:  # a rule such as `all`, which only names targets
            return
        self._n_left[rule] -= 1
        if seconds := self._candidates[rule].pop(job_label(rule, wildcards), 0.0):
            self._sums[rule] -= seconds
            self._seconds_done += seconds

    @property
    def share(self) -> float:
        """From 0 to 1."""
        seconds_left = sum(
            self._sums[rule] * min(n_left / len(self._candidates[rule]), 1)
            for rule, n_left in self._n_left.items()
            if self._candidates[rule]
        )
        return self._seconds_done / (self._seconds_done + seconds_left or 1)
