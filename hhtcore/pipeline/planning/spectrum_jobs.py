"""The part of the plan that checks the variants: the signal's own spectrum, and calibration."""

import math
import zlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from hhtcore.calibration.sampling import MOST_RECORDINGS, most_seconds
from hhtcore.config.grids import Variant
from hhtcore.config.study import Dataset
from hhtcore.core.files import safe_name
from hhtcore.pipeline.jobs import Cost, Job
from hhtcore.pipeline.plan import Plan
from hhtcore.pipeline.planning import costs
from hhtcore.pipeline.planning.comparison_jobs import compared_bands
from hhtcore.pipeline.planning.decomposition_jobs import PlannedEpochs, plan_decomposition
from hhtcore.pipeline.tasks.comparing import Calibrate, CompareSpectrum, SubjectSpectrum
from hhtcore.statistics.settings import NO_DECOMPOSITION


def _add_subjects_spectra(
    plan: Plan, dataset: Dataset, epochs: Mapping[str, PlannedEpochs]
) -> dict[str, Job]:
    comparisons = dataset.comparisons
    by_subject: dict[str, list[str]] = {}
    for recording in dataset.recordings:
        if comparisons.memberships[recording.name]:
            by_subject.setdefault(recording.subject, []).append(recording.name)
    jobs = {}
    for subject, names in by_subject.items():
        where = {"dataset": dataset.folder, "subject": safe_name(subject)}
        task = SubjectSpectrum(
            output=plan.output("spectrum", where),
            bands=compared_bands(plan),
            epochs={epochs[name].job.output: comparisons.memberships[name] for name in names},
            grid=comparisons.grid,
            aperiodic=comparisons.aperiodic,
        )
        shapes = [epochs[name].shape for name in names]
        n_fits = len(comparisons.conditions) * shapes[0][1] if comparisons.aperiodic else 0
        cost = costs.of_spectrum(shapes, n_fits, has_courses=comparisons.grid is not None)
        needs = [epochs[name].job for name in names]
        jobs[subject] = plan.add("spectrum", where, task, needs, cost)
    return jobs


def add_spectrum(plan: Plan, dataset: Dataset, epochs: Mapping[str, PlannedEpochs]) -> Job | None:
    """`epochs` are by recording. Return the job that compares, or None if nothing is asked."""
    comparisons = dataset.comparisons
    if not (comparisons.questions or comparisons.grid or comparisons.aperiodic):
        return None
    spectra = _add_subjects_spectra(plan, dataset, epochs)
    where = {"dataset": dataset.folder, "variant": NO_DECOMPOSITION}
    task = CompareSpectrum(
        output=plan.output("compare", where),
        bands=compared_bands(plan),
        subjects=tuple(dict.fromkeys(recording.subject for recording in dataset.recordings)),
        spectra={subject: job.output for subject, job in spectra.items()},
        conditions=comparisons.conditions,
        questions=comparisons.questions,
    )
    n_channels = max(planned.shape[1] for planned in epochs.values())
    n_values = len(spectra) * len(task.conditions) * n_channels * len(task.bands)
    course, cut = dataset.settings.time_course, dataset.settings.epochs
    if comparisons.grid and course and cut:
        task = replace(
            task,
            times=comparisons.grid.times,
            baseline=course.baseline_within(cut.tmin or 0, cut.tmax or 0),
            n_permutations=course.n_permutations,
        )
        n_values *= 2 * len(task.times)  # with and without the spill
    cost = costs.of_comparing(len(spectra), n_values)
    return plan.add("compare", where, task, list(spectra.values()), cost)


def add_calibration(
    plan: Plan, dataset: Dataset, variant: Variant, epochs: Mapping[str, PlannedEpochs]
) -> Job | None:
    """It does not depend on the questions or on other variants, so those can change freely."""
    config = plan.study.config
    is_wanted = (
        bool(dataset.settings.contrasts) if config.calibration is None else config.calibration
    )
    if not is_wanted:
        return None
    # Every n-th recording could be the same run of each subject, so the order is scrambled.
    names = sorted(epochs, key=lambda name: zlib.crc32(name.encode()))[:MOST_RECORDINGS]
    drawn = [epochs[name] for name in names]
    decomposing = plan_decomposition(plan, drawn[0], variant)
    where = {"dataset": dataset.folder, "variant": variant.name}
    task = Calibrate(
        output=plan.output("calibrate", where),
        bands=compared_bands(plan),
        variant=decomposing.task,
        epochs=tuple(planned.job.output for planned in drawn),
        n_recordings=len(epochs),
        seconds_per_sample=costs.per_sample(variant),
        estimator=config.estimators[0],
    )
    n_samples = sum(math.prod(planned.shape) for planned in epochs.values())
    seconds = most_seconds(n_samples * task.seconds_per_sample)
    cost = Cost(seconds, decomposing.cost.memory_mb + 200)
    needs = [planned.job for planned in drawn]
    requirements: dict[str, Any] = decomposing.requirements | {"threads": 1}
    return plan.add("calibrate", where, task, needs, cost, **requirements)
