"""The part of the plan that checks the variants: the Fourier spectrum, and the calibration."""

import math
import zlib
from collections.abc import Mapping

from hhtcore.calibration.sampling import MOST_RECORDINGS, most_seconds
from hhtcore.config.grids import Variant
from hhtcore.config.study import Dataset
from hhtcore.core.files import safe_name
from hhtcore.pipeline.jobs import Job
from hhtcore.pipeline.plan import Plan
from hhtcore.pipeline.planning import costs
from hhtcore.pipeline.planning.comparison_jobs import ClusterTest, cluster_test_of, compared_bands
from hhtcore.pipeline.planning.decomposition_jobs import PlannedEpochs, plan_decomposition
from hhtcore.pipeline.tasks.comparing import (
    Calibrate,
    ComparedRecording,
    CompareSpectrum,
    SubjectSpectrum,
)
from hhtcore.statistics.settings import NO_DECOMPOSITION


def _add_subjects_spectra(
    plan: Plan, dataset: Dataset, epochs: Mapping[str, PlannedEpochs]
) -> dict[str, Job]:
    """Add a job for each subject who is in any condition, and return the jobs by subject."""
    comparisons, regions = dataset.comparisons, dataset.settings.regions or {}
    recordings_by_subject: dict[str, list[str]] = {}
    for recording in dataset.recordings:
        if comparisons.memberships[recording.name]:
            recordings_by_subject.setdefault(recording.subject, []).append(recording.name)
    jobs = {}
    for subject, names in recordings_by_subject.items():
        wildcards = {"dataset": dataset.folder, "subject": safe_name(subject)}
        task = SubjectSpectrum(
            output=plan.output("spectrum", wildcards),
            bands=compared_bands(plan),
            epochs={epochs[name].job.output: comparisons.memberships[name] for name in names},
            grid=comparisons.grid,
            aperiodic=comparisons.aperiodic,
            regions=regions,
        )
        shapes = [epochs[name].shape for name in names]
        n_channels = shapes[0][1] + len(regions)
        n_fits = len(comparisons.conditions) * n_channels if comparisons.aperiodic else 0
        cost = costs.of_spectrum(shapes, n_fits, has_courses=comparisons.grid is not None)
        needs = [epochs[name].job for name in names]
        jobs[subject] = plan.add("spectrum", wildcards, task, needs, cost)
    return jobs


def add_spectrum(plan: Plan, dataset: Dataset, epochs: Mapping[str, PlannedEpochs]) -> Job | None:
    """Add the jobs that compute and compare the subjects' Fourier spectra.

    `epochs` are by recording. Return the job that compares, or None if nothing needs the spectra.
    """
    comparisons = dataset.comparisons
    if not (comparisons.questions or comparisons.grid or comparisons.aperiodic):
        return None
    spectra = _add_subjects_spectra(plan, dataset, epochs)
    bands, regions = compared_bands(plan), dataset.settings.regions or {}
    n_channels = len(regions) + max(planned.shape[1] for planned in epochs.values())
    n_values = len(spectra) * len(comparisons.conditions) * n_channels * len(bands)
    cluster_test = cluster_test_of(dataset)
    if comparisons.grid and cluster_test:
        times = comparisons.grid.times
        n_values *= 2 * len(times)  # each test is made with and without the taper's spill
    else:
        times, cluster_test = (), ClusterTest()
    needs, recordings = list(spectra.values()), []
    if comparisons.questions:  # their notes name the recordings that are far from all the rest
        for recording in dataset.recordings:
            job, membership = epochs[recording.name].job, comparisons.memberships[recording.name]
            needs.append(job)
            recordings.append(
                ComparedRecording(recording.name, recording.subject, job.output, membership)
            )
    wildcards = {"dataset": dataset.folder, "variant": NO_DECOMPOSITION}
    task = CompareSpectrum(
        output=plan.output("compare", wildcards),
        bands=bands,
        subjects=tuple(dict.fromkeys(recording.subject for recording in dataset.recordings)),
        spectra={subject: job.output for subject, job in spectra.items()},
        conditions=comparisons.conditions,
        questions=comparisons.questions,
        regions=regions,
        recordings=tuple(recordings),
        times=times,
        baseline=cluster_test.baseline,
        n_permutations=cluster_test.n_permutations,
    )
    cost = costs.of_comparing(len(needs), n_values)
    return plan.add("compare", wildcards, task, needs, cost)


def add_calibration(
    plan: Plan, dataset: Dataset, variant: Variant, epochs: Mapping[str, PlannedEpochs]
) -> Job | None:
    """Add the job that calibrates a variant. Return None if the study is not calibrated.

    The job depends neither on the contrasts nor on other variants, so those can change freely.
    """
    config = plan.study.config
    is_wanted = config.calibration
    if is_wanted is None:
        is_wanted = bool(dataset.settings.contrasts)
    if not is_wanted:
        return None
    # Every n-th recording could be the same run of each subject, so the order is scrambled.
    scrambled = sorted(epochs, key=lambda name: zlib.crc32(name.encode()))
    drawn = [epochs[name] for name in scrambled[:MOST_RECORDINGS]]
    decomposition = plan_decomposition(plan, drawn[0], variant)
    wildcards = {"dataset": dataset.folder, "variant": variant.name}
    task = Calibrate(
        output=plan.output("calibrate", wildcards),
        bands=compared_bands(plan),
        variant=decomposition.task,
        epochs=tuple(planned.job.output for planned in drawn),
        n_recordings=len(epochs),
        seconds_per_sample=costs.seconds_per_sample(variant),
        estimator=config.estimators[0],
    )
    n_samples = sum(math.prod(planned.shape) for planned in epochs.values())
    seconds = most_seconds(n_samples * task.seconds_per_sample)
    return plan.add(
        "calibrate",
        wildcards,
        task,
        [planned.job for planned in drawn],
        costs.of_calibration(seconds, decomposition.cost),
        after=decomposition.requirements["after"],
        functions=decomposition.requirements["functions"],
    )
