"""The part of the plan that compares conditions and groups."""

from collections.abc import Mapping
from typing import NamedTuple

from hhtcore.config.grids import Variant
from hhtcore.config.study import Dataset
from hhtcore.pipeline.jobs import Job
from hhtcore.pipeline.plan import Plan
from hhtcore.pipeline.planning import costs
from hhtcore.pipeline.planning.decomposition_jobs import band_rows, course_grid
from hhtcore.pipeline.tasks.comparing import AverageCourses, Compare
from hhtcore.spectra.bands import named_bands, with_gaps
from hhtcore.statistics.conditions import Membership


class ClusterTest(NamedTuple):
    """The settings for testing time courses. The defaults are for a job that has none."""

    baseline: tuple[float, float] = (0, 0)
    n_permutations: int = 0


def cluster_test_of(dataset: Dataset) -> ClusterTest | None:
    """Return None if the dataset has no time courses."""
    course, epochs = dataset.settings.time_course, dataset.settings.epochs
    if not (dataset.comparisons.grid and course and epochs):
        return None
    baseline = course.baseline_within(epochs.tmin or 0, epochs.tmax or 0)
    return ClusterTest(baseline, course.n_permutations)


def compared_bands(plan: Plan) -> tuple[tuple[str, float, float], ...]:
    return band_rows(named_bands(plan.study.config.bands))


def add_comparison(
    plan: Plan,
    dataset: Dataset,
    variant: Variant,
    measured: Mapping[str, Job],
    spectrum: Job | None,
    calibration: Job | None,
) -> Job:
    """Add the job that tests a variant's contrasts, and any job that averages its time courses.

    `measured` has the job that measures each recording with this variant. The results of
    `spectrum` and `calibration` are set beside each test.
    """
    comparisons = dataset.comparisons
    wildcards = {"dataset": dataset.folder, "variant": variant.name}
    shards: dict[str, dict[str, Membership]] = {
        recording.subject: {} for recording in dataset.recordings
    }
    needs = []
    for recording in dataset.recordings:
        if membership := comparisons.memberships[recording.name]:
            job = measured[recording.name]
            needs.append(job)
            shards[recording.subject][job.output] = membership
    bands, regions = compared_bands(plan), dataset.settings.regions or {}
    n_channels = len(regions) + max(
        plan.sizes[dataset.name, recording.name].epochs[1] for recording in dataset.recordings
    )
    n_values = len(shards) * len(comparisons.conditions) * n_channels * len(bands)

    grid, cluster_test = course_grid(dataset, variant), cluster_test_of(dataset)
    if grid and cluster_test:
        courses = plan.output("time_course", wildcards)
        averaging = AverageCourses(
            output=courses,
            labels={"dataset": dataset.name, "method": variant.method, "variant": variant.name},
            shards=shards,
            conditions=comparisons.conditions,
            bands=tuple(with_gaps(plan.study.config.bands)),
            named_bands=tuple(name for name, _, _ in bands),
            grid=grid,
            regions=regions,
        )
        n_values *= len(grid.times)
        cost = costs.of_averaging_courses(len(needs), n_values)
        needs.append(plan.add("time_course", wildcards, averaging, needs, cost))
    else:
        courses, cluster_test = None, ClusterTest()

    if not comparisons.questions:  # there is no test to check
        spectrum = calibration = None
    task = Compare(
        output=plan.output("compare", wildcards),
        shards=shards,
        conditions=comparisons.conditions,
        questions=comparisons.questions,
        bands=bands,
        spectrum=spectrum.output if spectrum else None,
        calibration=calibration.output if calibration else None,
        depends_on_length=variant.entry.kind != "spectrum",
        is_pursuit=variant.entry.kind == "atoms",
        events=comparisons.events,
        regions=regions,
        courses=courses,
        baseline=cluster_test.baseline,
        n_permutations=cluster_test.n_permutations,
    )
    cost = costs.of_comparing(len(needs), n_values)
    checks = [job for job in (spectrum, calibration) if job is not None]
    return plan.add("compare", wildcards, task, needs + checks, cost)
