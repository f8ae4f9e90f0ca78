"""The part of the plan that measures components on trials without their fast parts."""

import math
import zlib
from collections.abc import Mapping
from typing import NamedTuple

from hhtcore.calibration.sampling import MOST_RECORDINGS, most_seconds
from hhtcore.config.grids import Variant
from hhtcore.config.study import Dataset
from hhtcore.erp.settings import LOW_PASS
from hhtcore.pipeline.jobs import Cost, Job
from hhtcore.pipeline.plan import Plan
from hhtcore.pipeline.planning import costs
from hhtcore.pipeline.planning.decomposition_jobs import (
    PlannedEpochs,
    can_rebuild,
    plan_decomposition,
    plan_rebuilding,
)
from hhtcore.pipeline.tasks.erps import FEWEST_PLANTED, CompareErps, CompareRebuilt, PlantWaves

_Averaged = Mapping[Job, PlannedEpochs]
"""By the job that averages each recording's trials: the recording's epochs."""


class _Rebuilding(NamedTuple):
    """The jobs of one variant, or of the low-pass."""

    wildcards: dict[str, str]
    averages: dict[str, Job]
    """By each recording's plain shard."""
    planting: Job | None

    @property
    def jobs(self) -> list[Job]:
        return [*self.averages.values(), *([self.planting] if self.planting else [])]

    @property
    def shards(self) -> dict[str, str]:
        return {plain: job.output for plain, job in self.averages.items()}

    @property
    def planted(self) -> str | None:
        return self.planting.output if self.planting else None


def _add_averages(
    plan: Plan, dataset: Dataset, epochs: PlannedEpochs, variant: Variant | None
) -> Job:
    """Return the job whose shard has a recording's rebuilt averages. None means the low-pass."""
    wildcards = epochs.job.wildcards | {"variant": variant.name if variant else LOW_PASS}
    if variant and not plan.keeps_decompositions:
        return plan.job("decompose_and_measure", wildcards)
    needs, decomposition = [epochs.job], None
    cost = costs.of_spectrum([epochs.padded or epochs.shape], n_fits=0, has_courses=False)
    if variant:
        needs.append(plan.job("decompose", wildcards))
        decomposition = needs[-1].output
        cost = costs.of_rebuilding(variant, epochs.shape, len(dataset.settings.components or ()))
    task = plan_rebuilding(dataset, epochs, plan.output("average_trials", wildcards), decomposition)
    assert task is not None  # the recording has a plain average
    return plan.add("average_trials", wildcards, task, needs, cost)


def _add_planting(
    plan: Plan,
    wildcards: dict[str, str],
    plain: CompareErps,
    averaged: _Averaged,
    variant: Variant | None,
) -> Job:
    # Every n-th recording could be the same run of each subject, so the order is scrambled.
    drawn = sorted(averaged, key=lambda job: zlib.crc32(job.wildcards["recording"].encode()))
    drawn = drawn[:MOST_RECORDINGS]
    first = averaged[drawn[0]]
    decomposition = plan_decomposition(plan, first, variant) if variant else None
    sample_seconds = (
        costs.seconds_per_sample(variant) if variant else costs.LOW_PASS_SECONDS_PER_SAMPLE
    )
    task = PlantWaves(
        output=plan.output("plant_waves", wildcards),
        variant=decomposition.task if decomposition else None,
        epochs=tuple((averaged[job].job.output, job.output) for job in drawn),
        components=plain.components,
        n_recordings=len(averaged),
        seconds_per_sample=sample_seconds,
    )
    in_study = sum(math.prod(epochs.padded or epochs.shape) for epochs in averaged.values())
    epoch_samples = math.prod((first.padded or first.shape)[1:])
    fewest_samples = FEWEST_PLANTED * (1 + len(plain.components)) * epoch_samples
    seconds = max(most_seconds(in_study * sample_seconds), fewest_samples * sample_seconds)
    return plan.add(
        "plant_waves",
        wildcards,
        task,
        [*(averaged[job].job for job in drawn), *drawn],
        costs.of_calibration(seconds, decomposition.cost if decomposition else Cost()),
        after=decomposition.requirements["after"] if decomposition else (),
        functions=decomposition.requirements["functions"] if decomposition else (),
    )


def add_rebuilt_erps(
    plan: Plan, dataset: Dataset, epochs: Mapping[str, PlannedEpochs], erps: Job
) -> list[Job]:
    """Add the jobs of the low-pass, and of each variant that gives modes or atoms.

    `epochs` are by recording, and `erps` compares the plain averages. Return the jobs that plant
    and that compare. Without such a variant there are none, as the low-pass is only its control.
    """
    plain = erps.task
    assert isinstance(plain, CompareErps)
    variants = [variant for variant in dataset.variants if can_rebuild(variant)]
    averaged = {
        job: epochs[job.wildcards["recording"]]
        for job in erps.needs
        if job.rule == "average_trials"
    }
    if not (variants and averaged):
        return []

    def add_rebuilding(variant: Variant | None) -> _Rebuilding:
        wildcards = {"dataset": dataset.folder, "variant": variant.name if variant else LOW_PASS}
        averages = {
            job.output: _add_averages(plan, dataset, of_recording, variant)
            for job, of_recording in averaged.items()
        }
        planting = None
        if plan.study.config.calibration is not False:
            rebuilt = dict(zip(averages.values(), averaged.values(), strict=True))
            planting = _add_planting(plan, wildcards, plain, rebuilt, variant)
        return _Rebuilding(wildcards, averages, planting)

    jobs = []
    low_pass = add_rebuilding(None)
    for rebuilding in low_pass, *map(add_rebuilding, variants):
        control = None if rebuilding is low_pass else low_pass
        task = CompareRebuilt(
            output=plan.output("compare_rebuilt", rebuilding.wildcards),
            plain=plain,
            rebuilt=rebuilding.shards,
            low_pass=control.shards if control else None,
            planted=rebuilding.planted,
            planted_in_low_pass=control.planted if control else None,
            n_variants=len(variants) if control else 1,
        )
        needs = erps.needs + rebuilding.jobs + (control.jobs if control else [])
        if rebuilding.planting:
            jobs.append(rebuilding.planting)
        jobs.append(plan.add("compare_rebuilt", rebuilding.wildcards, task, needs, erps.cost))
    return jobs
