"""The part of the plan that compares conditions and groups."""

from collections.abc import Mapping
from dataclasses import replace

from hhtcore.config.grids import Variant
from hhtcore.config.study import Dataset
from hhtcore.measures.grid import CourseGrid
from hhtcore.pipeline.jobs import Job
from hhtcore.pipeline.plan import Plan
from hhtcore.pipeline.planning import costs
from hhtcore.pipeline.tasks.comparing import AverageCourses, Compare
from hhtcore.spectra.bands import named_bands, with_gaps
from hhtcore.statistics.questions import Membership


def course_grid(dataset: Dataset, variant: Variant) -> CourseGrid | None:
    """None also for a spectrum of the whole signal."""
    method = variant.entry
    return dataset.comparisons.grid if method.kind != "spectrum" or method.is_map else None


def linear_phase_of(variant: Variant) -> tuple[str, float | None] | None:
    if variant.method == "stft":
        return "stft", variant.options["window"]
    is_morlet = variant.method == "cwt" and variant.options["wavelet"] == "morlet"
    return ("cwt", None) if is_morlet else None


def compared_bands(plan: Plan) -> tuple[tuple[str, float, float], ...]:
    return tuple((name, *limits) for name, limits in named_bands(plan.study.config.bands).items())


def add_comparison(
    plan: Plan,
    dataset: Dataset,
    variant: Variant,
    measured: Mapping[str, Job],
    spectrum: Job | None,
    calibration: Job | None,
) -> Job:
    """`measured` has the variant's job of each recording. The other two jobs check its tests."""
    comparisons = dataset.comparisons
    bands = plan.study.config.bands
    where = {"dataset": dataset.folder, "variant": variant.name}
    shards: dict[str, dict[str, Membership]] = {r.subject: {} for r in dataset.recordings}
    needs = []
    for recording in dataset.recordings:
        if membership := comparisons.memberships[recording.name]:
            needs.append(measured[recording.name])
            shards[recording.subject][needs[-1].output] = membership
    if not comparisons.questions:
        spectrum = calibration = None
    task = Compare(
        output=plan.output("compare", where),
        shards=shards,
        conditions=comparisons.conditions,
        questions=comparisons.questions,
        bands=compared_bands(plan),
        spectrum=spectrum.output if spectrum else None,
        calibration=calibration.output if calibration else None,
        depends_on_length=variant.entry.kind != "spectrum",
        is_pursuit=variant.entry.kind == "atoms",
        events=comparisons.events,
    )
    n_channels = max(plan.sizes[dataset.name, r.name].epochs[1] for r in dataset.recordings)
    n_series = len(shards) * len(comparisons.conditions) * n_channels * len(task.bands)
    course, epochs = dataset.settings.time_course, dataset.settings.epochs
    if (grid := course_grid(dataset, variant)) and course and epochs:
        averaging = AverageCourses(
            output=plan.output("time_course", where),
            labels={"dataset": dataset.name, "method": variant.method, "variant": variant.name},
            shards=shards,
            conditions=comparisons.conditions,
            bands=tuple(with_gaps(bands)),
            named_bands=tuple(named_bands(bands)),
            grid=grid,
        )
        n_series *= len(grid.times)
        cost = costs.of_comparing(len(needs), 0)._replace(disk_mb=n_series * 5e-5)
        needs = [*needs, plan.add("time_course", where, averaging, needs, cost)]
        task = replace(
            task,
            courses=averaging.output,
            baseline=course.baseline_within(epochs.tmin or 0, epochs.tmax or 0),
            n_permutations=course.n_permutations,
        )
    cost = costs.of_comparing(len(needs), n_series)
    return plan.add("compare", where, task, [*needs, *filter(None, [spectrum, calibration])], cost)
