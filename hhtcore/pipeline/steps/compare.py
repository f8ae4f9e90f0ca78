"""Test one variant's contrasts, on one value per subject."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hhtcore.measures.frequency_cells import CELL_WIDTH
from hhtcore.pipeline.steps.compare_cautions import (
    with_cautions_for_all_tests,
    with_cautions_for_some_tests,
    with_renaming_notes,
)
from hhtcore.pipeline.steps.compare_subjects import Subjects, read_subjects
from hhtcore.pipeline.steps.lost_decompositions import with_failed_decomposition_note
from hhtcore.pipeline.steps.recording_cautions import RecordingCautions
from hhtcore.pipeline.tasks.comparing import Compare, CompareSpectrum
from hhtcore.recordings.spellings import renamed, renamings
from hhtcore.statistics.cluster_support import with_cluster_support
from hhtcore.statistics.contrast_question import ContrastQuestion
from hhtcore.statistics.contrasts import contrast_rows
from hhtcore.statistics.differences import mean_interval
from hhtcore.statistics.leakage import with_leakage
from hhtcore.statistics.pairs import is_overall
from hhtcore.statistics.spectrum_support import with_spectrum_support
from hhtcore.storage.courses import read_courses
from hhtcore.storage.hdf5 import Skipped
from hhtcore.storage.shard_files import joined_frames, read_shard, write_shard


def _condition_spectrum(condition: str, densities: list[pd.DataFrame]) -> pd.DataFrame:
    """Return a condition's rows of the table `condition_spectra`, from its subjects' spectra."""
    by_subject = pd.concat([density.stack() for density in densities], axis=1)
    decibels = 10 * np.log10(by_subject.where(by_subject > 0).to_numpy().T)
    mean, low, high, n_subjects = mean_interval(decibels)
    return pd.DataFrame(
        {
            "channel": by_subject.index.get_level_values(0),
            "frequency": CELL_WIDTH * (0.5 + by_subject.index.get_level_values(1)),
            "n": n_subjects,
            "density": mean,
            "density_low": low,
            "density_high": high,
            "condition": condition,
        }
    )


def _read_spectrum_tests(task: Compare) -> dict[str, pd.DataFrame]:
    """Return the Fourier spectrum's tests and any clusters."""
    if task.spectrum is None:  # the dataset has no contrasts
        return {}
    tables = read_shard(task.spectrum, (CompareSpectrum.TESTS, "spectrum_clusters"))
    return {name: rows.to_pandas() for name, rows in tables.items()}


def _read_responses(task: Compare) -> pd.DataFrame | None:
    """Return the calibration's responses of all measures, or None if there is no calibration."""
    if task.calibration is None:
        return None
    try:
        tables = read_shard(task.calibration)
    except Skipped:  # the table `skipped` lists it
        return None
    of_power = tables["calibration"].to_pandas().assign(measure="power")
    return pd.concat([of_power, tables["mode_calibration"].to_pandas()])


def _of_contrast(rows: pd.DataFrame, question: ContrastQuestion) -> pd.DataFrame:
    return rows[rows["contrast"] == question.name].drop(columns="contrast")


def _of_pair(rows: pd.DataFrame, label: str) -> pd.DataFrame:
    return rows[rows["pair"] == label].drop(columns="pair")


def _with_leakage_by_pair(
    task: Compare,
    question: ContrastQuestion,
    tests: pd.DataFrame,
    spectrum_tests: pd.DataFrame,
    responses: pd.DataFrame,
    means: pd.DataFrame,
) -> pd.DataFrame:
    """An overall test has no difference, and so no leakage."""
    parts = [tests[is_overall(tests)]] if question.contrast.has_pairs else []
    for label, pair in question.pairs().items():
        used_means = means[means["condition"].isin(pair.contrast.used_conditions)]
        rows, spectrum_rows = _of_pair(tests, label), _of_pair(spectrum_tests, label)
        rows = with_leakage(rows, spectrum_rows, responses, used_means, task.limits)
        parts.append(rows.assign(pair=label))
    return pd.concat(parts, ignore_index=True)


def _test_contrast(
    task: Compare,
    question: ContrastQuestion,
    subjects: Subjects,
    spectrum_tests: pd.DataFrame,
    responses: pd.DataFrame | None,
) -> pd.DataFrame:
    """Return a contrast's tests, each with the spectrum's test and the calibration's forecast."""
    means = subjects.means
    tests = contrast_rows(means, question, list(task.shards))
    tests = with_cautions_for_all_tests(tests, task, question, subjects.recordings, subjects.events)
    tests = with_spectrum_support(tests, spectrum_tests)
    if responses is not None:
        tests = _with_leakage_by_pair(task, question, tests, spectrum_tests, responses, means)
    tests = with_renaming_notes(tests, subjects.renaming)
    return with_cautions_for_some_tests(tests, question, means, subjects.few_atoms)


def run(task: Compare) -> None:
    spectrum = _read_spectrum_tests(task)
    # The spectrum may have recordings on which this variant failed, and so other names.
    spectrum_channels = (
        list(spectrum[CompareSpectrum.TESTS]["channel"].unique()) if spectrum else []
    )
    subjects = read_subjects(task, spectrum_channels)
    for question in task.questions:
        question.check_channels(subjects.means["channel"].unique().tolist())
    courses = read_courses(task.courses, task.baseline) if task.courses else None
    if courses:
        renaming, _ = renamings([courses.channels, spectrum_channels])
        courses = replace(courses, channels=renamed(courses.channels, renaming))
    responses = _read_responses(task)
    cautions = RecordingCautions.read(task.spectrum, task.limits)

    contrasts, clusters = [], []
    for question in task.questions:
        spectrum_tests = _of_contrast(spectrum[CompareSpectrum.TESTS], question)
        tests = _test_contrast(task, question, subjects, spectrum_tests, responses)
        tests = with_failed_decomposition_note(tests, task, question)
        contrasts.append(cautions.added_to(tests, question, subjects.means))
        if courses and question.has_two_sides:
            spectrum_clusters = _of_contrast(spectrum["spectrum_clusters"], question)
            rows = pd.concat(
                with_cluster_support(
                    courses.cluster_rows(pair, task.n_permutations),
                    _of_pair(spectrum_clusters, label),
                )
                for label, pair in question.pairs().items()
            )
            rows = with_cautions_for_some_tests(rows, question, subjects.means, subjects.few_atoms)
            clusters.append(cautions.added_to(rows, question, means=None))
    condition_spectra = [
        _condition_spectrum(condition, densities)
        for condition, densities in subjects.densities.items()
    ]
    tables = joined_frames(
        {
            "subject_means": [subjects.means],
            "condition_spectra": condition_spectra,
            "contrasts": contrasts,
            "clusters": clusters,
        }
    )
    if courses:
        tables["time_courses"] = courses.rows()
    write_shard(task.output, tables)
