"""Test a dataset's contrasts on the Fourier spectrum, and on the 1/f fits."""

from collections import defaultdict

import numpy as np
import pandas as pd
import pyarrow as pa

from hhtcore.pipeline.steps.lost_epochs import contrast_losses
from hhtcore.pipeline.steps.recording_cautions import RecordingCautions
from hhtcore.pipeline.tasks.comparing import CompareSpectrum
from hhtcore.recordings.spellings import Renaming, renamed, renamings
from hhtcore.spectra.tapered import FROM_ABOVE, FROM_BELOW, N_PARTS, POWER
from hhtcore.statistics.aperiodic import APERIODIC_MEASURES
from hhtcore.statistics.cluster_support import SpectrumCourses
from hhtcore.statistics.conditions import check_conditions
from hhtcore.statistics.courses import SubjectCourses, change_from
from hhtcore.statistics.regions import check_regions_have_values
from hhtcore.statistics.slopes import slope_tests
from hhtcore.statistics.spectrum_support import spectrum_tests
from hhtcore.storage.shard_files import (
    frame_of,
    joined_frames,
    read_shard,
    read_shard_arrays,
    write_shard,
)


def _renamings_by_subject(task: CompareSpectrum) -> dict[str, Renaming]:
    channel_lists = [
        read_shard_arrays(path, ["all_channels"])["all_channels"].tolist()
        for path in task.spectra.values()
    ]
    return dict(zip(task.spectra, renamings(channel_lists), strict=True))


def _subjects_rows(
    task: CompareSpectrum, by_subject: dict[str, Renaming]
) -> dict[str, pd.DataFrame]:
    """Join the subjects' rows of each table.

    A skipped shard stops the comparison, as the spectrum must have every variant's subjects.
    """
    tables = defaultdict(list)
    for subject, path in task.spectra.items():
        for name, rows in read_shard(path).items():
            with_subject = rows.append_column("subject", pa.repeat(subject, len(rows)))
            tables[name].append(frame_of(with_subject, by_subject[subject]))
    return {name: pd.concat(parts, ignore_index=True) for name, parts in tables.items()}


def _courses(
    task: CompareSpectrum, channels: list[str], by_subject: dict[str, Renaming]
) -> SpectrumCourses:
    times = np.array(task.times)
    n_epochs = np.zeros((len(task.subjects), len(task.conditions), len(channels)), int)
    parts = np.full((*n_epochs.shape, len(task.bands), N_PARTS, len(times)), np.nan)
    for subject, path in task.spectra.items():
        arrays = read_shard_arrays(path)
        if "courses" in arrays:
            names = renamed(arrays["channels"].tolist(), by_subject[subject])
            places = np.ix_(
                [task.subjects.index(subject)],
                [task.conditions.index(name) for name in arrays["conditions"]],
                [channels.index(name) for name in names],
            )
            n_epochs[places], parts[places] = arrays["n_epochs"], arrays["courses"]
    power = parts[..., POWER, :]
    courses = SubjectCourses(
        task.subjects,
        task.conditions,
        channels,
        list(task.limits),
        times,
        n_epochs,
        power,
        change=change_from(task.baseline, power, times),
        itc=np.broadcast_to(np.nan, power.shape),
    )
    spill = parts[..., FROM_BELOW, :] + parts[..., FROM_ABOVE, :]
    return SpectrumCourses(courses, spill, task.baseline)


def run(task: CompareSpectrum) -> None:
    by_subject = _renamings_by_subject(task)
    subjects_rows = _subjects_rows(task, by_subject)
    means = subjects_rows.get("spectrum_means", pd.DataFrame({"condition": []}))
    check_conditions(task.conditions, set(means["condition"]))
    channels = means["channel"].unique().tolist()
    check_regions_have_values(task.regions, channels)
    frames = defaultdict(list, spectrum_means=[means])
    fit_values, fits = subjects_rows.get("subject_means"), subjects_rows.get("aperiodic_fits")
    if fit_values is not None:
        frames["subject_means"].append(fit_values[fit_values["measure"].isin(APERIODIC_MEASURES)])
        frames["aperiodic_fits"].append(fits)
    courses = _courses(task, channels, by_subject) if task.times else None
    all_tests, fit_tests = [], []
    for question in task.questions:
        question.check_channels(channels)
        tests = spectrum_tests(means, question, task.subjects, task.limits)
        if fit_values is not None:
            of_fits, tests = slope_tests(fit_values, fits, question, task.subjects, tests)
            fit_tests.append((question, of_fits))
        all_tests.append(tests.assign(contrast=question.name))
        if courses and question.has_two_sides:
            frames["spectrum_clusters"] += [
                courses.cluster_rows(pair, task.n_permutations)
                for pair in question.pairs().values()
            ]
    tests = pd.concat(all_tests) if all_tests else pd.DataFrame({"contrast": []})
    losses = contrast_losses(task.recordings, task.questions)
    cautions = RecordingCautions.find(task, tests, losses.warnings)
    frames.update({name: [rows] for name, rows in cautions.frames.items()})
    for question, of_fits in fit_tests:
        frames["contrasts"].append(cautions.added_to(of_fits, question, fit_values))
    if task.questions:
        frames["contrast_losses"] = losses.rows
    tables = joined_frames(frames)
    if courses:
        tables["spectrum_courses"] = courses.rows()
    write_shard(task.output, tables)
