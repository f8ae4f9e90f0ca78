"""The warning that a run will take very long."""

from collections import defaultdict
from collections.abc import Collection

from hhtcore.core.messages import listed, printable
from hhtcore.pipeline.jobs import Job
from hhtcore.pipeline.plan import Plan

_HOUR = 3600
_LONG_RUN_HOURS = 100
_MOST_PARTS = 3
_SMALLEST_SHARE = 0.05
"""A part of the run that takes less of its time is not worth naming."""


def _hours_by_part(plan: Plan, jobs: Collection[Job]) -> dict[str, float]:
    """Add up the hours of each variant. A job that belongs to no variant counts for its rule."""
    datasets = plan.study.datasets
    variants = {item.name for dataset in datasets for item in dataset.variants + dataset.cleanings}
    hours: dict[str, float] = defaultdict(float)
    for job in jobs:
        variant = job.wildcards.get("variant")
        part = f"{job.rule} of {variant}" if variant in variants else job.rule
        hours[part] += job.cost.seconds / _HOUR
    return hours


def long_run_warning(plan: Plan, jobs: Collection[Job]) -> str | None:
    """Return a warning if these jobs of the plan are estimated at 100 hours or more."""
    hours = _hours_by_part(plan, jobs)
    total = sum(hours.values())
    if total < _LONG_RUN_HOURS:
        return None
    costliest, *others = sorted(hours, key=hours.__getitem__, reverse=True)[:_MOST_PARTS]
    named = [costliest, *(part for part in others if hours[part] >= _SMALLEST_SHARE * total)]
    parts = listed(f"{part} ({hours[part]:,.1f} h)" for part in named)
    return printable(
        f"Warning: this run is estimated at {total:,.0f} hours of CPU time. What costs most: "
        f"{parts}. Try the study on a few `subjects` first. To shorten it, use fewer variants, "
        "trials or channels, or a lower rate under `resample`. Or run it on a cluster, with "
        "`hht run --profile slurm`."
    )
