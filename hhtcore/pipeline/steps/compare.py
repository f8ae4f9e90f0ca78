"""Test one variant's contrasts, on one value per subject."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from hhtcore.measures.frequency_cells import CELL_WIDTH
from hhtcore.pipeline.steps.compare_cautions import (
    ChannelBands,
    bands_with_few_atoms,
    caution_for_all_tests,
    with_cautions_for_some_tests,
    with_renaming_notes,
)
from hhtcore.pipeline.steps.far_notes import with_far_recording_notes
from hhtcore.pipeline.steps.lost_epochs import with_loss_notes
from hhtcore.pipeline.steps.setup_notes import with_setup_notes
from hhtcore.pipeline.steps.shard_spellings import shard_renamings
from hhtcore.pipeline.tasks.comparing import Compare, CompareSpectrum
from hhtcore.recordings.spellings import Renaming, renamed, renamings
from hhtcore.statistics.cluster_support import with_cluster_support
from hhtcore.statistics.conditions import Membership, check_conditions, conditions_of
from hhtcore.statistics.contrast_question import ContrastQuestion
from hhtcore.statistics.contrasts import contrast_rows
from hhtcore.statistics.differences import mean_interval
from hhtcore.statistics.leakage import with_leakage
from hhtcore.statistics.spectrum_support import with_spectrum_support
from hhtcore.statistics.subject_means import ConditionRows, condition_means, mean_density
from hhtcore.storage.courses import read_courses
from hhtcore.storage.hdf5 import Skipped
from hhtcore.storage.shard_files import joined_frames, read_shard, read_shard_arrays, write_shard


class _RecordingPart(NamedTuple):
    """The measures of one recording's epochs in one condition."""

    condition: str
    rows: ConditionRows
    duration: float
    """The length of an epoch with any gaps, in seconds."""


class _Subjects(NamedTuple):
    """What the tests and their cautions need to know of all subjects."""

    means: pd.DataFrame
    """The rows of the table `subject_means`."""
    recordings: pd.DataFrame
    """The `subject`, `condition`, `duration` and `sfreq` of each `_RecordingPart`."""
    densities: Mapping[str, list[pd.DataFrame]]
    """By condition: each subject's mean spectrum, as channels by frequency bins."""
    events: Mapping[str, set[str]]
    """By condition: the events of its epochs."""
    few_atoms: Mapping[str, ChannelBands]
    """By condition: the channels and bands in which any subject's atoms hold too little power."""
    renaming: Renaming
    """The channels that were renamed in any recording."""


def _parts_of_recording(
    shard: str, membership: Membership, renaming: Renaming
) -> Iterator[_RecordingPart]:
    try:
        tables = read_shard(shard, ("bands", "imf_counts"))
        arrays = read_shard_arrays(
            shard,
            ("events", "n_epochs", "channels", "density", "duration", "good_seconds", "sfreq"),
        )
    except Skipped:  # the table `skipped` lists it
        return
    frames = {
        name: rows.to_pandas().replace({"channel": renaming}) for name, rows in tables.items()
    }
    bands, counts = frames["bands"], frames.get("imf_counts")
    bands = bands[bands["estimator"] == bands["estimator"].iloc[0]]
    channels = renamed(arrays["channels"].tolist(), renaming)
    conditions_by_event = [conditions_of(event, membership) for event in arrays["events"].tolist()]
    for condition in membership:
        is_member = np.array([condition in names for names in conditions_by_event])
        if not is_member.any():
            continue
        events = arrays["events"][is_member]
        rows = ConditionRows(
            bands[bands["event"].isin(events)],
            None if counts is None else counts[counts["event"].isin(events)],
            pd.DataFrame(arrays["density"][is_member].sum(axis=0), channels),
            int(arrays["n_epochs"][is_member].sum()),
            float(arrays["good_seconds"]),
            float(arrays["sfreq"]),
        )
        yield _RecordingPart(condition, rows, float(arrays["duration"]))


def _read_subjects(task: Compare, spectrum_channels: list[str]) -> _Subjects:
    by_shard = shard_renamings(task.shards, spectrum_channels)
    means, recordings = [], []
    densities = defaultdict(list)
    events: dict[str, set[str]] = defaultdict(set)
    few_atoms: dict[str, ChannelBands] = defaultdict(set)
    for subject, shards in task.shards.items():
        rows_by_condition = defaultdict(list)
        for shard, membership in shards.items():
            for part in _parts_of_recording(shard, membership, by_shard[shard]):
                rows_by_condition[part.condition].append(part.rows)
                recordings.append((subject, part.condition, part.duration, part.rows.sfreq))
                events[part.condition].update(part.rows.bands["event"].unique())
        for condition in task.conditions:
            if condition not in rows_by_condition:
                continue
            rows = rows_by_condition[condition]
            values = condition_means(rows, task.limits)
            means.append(values.assign(subject=subject, condition=condition))
            densities[condition].append(mean_density(rows))
            if task.is_pursuit:
                few_atoms[condition] |= bands_with_few_atoms(rows)
    check_conditions(task.conditions, densities)
    return _Subjects(
        pd.concat(means),
        pd.DataFrame(recordings, columns=["subject", "condition", "duration", "sfreq"]),
        densities,
        events,
        few_atoms,
        {old: new for renaming in by_shard.values() for old, new in renaming.items()},
    )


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
    """Return the Fourier spectrum's tests and any clusters, and the facts behind some notes."""
    if task.spectrum is None:  # the dataset has no contrasts
        return {}
    names = (
        CompareSpectrum.TESTS,
        CompareSpectrum.FAR_RECORDINGS,
        CompareSpectrum.SETUPS,
        CompareSpectrum.LOSSES,
        "spectrum_clusters",
    )
    tables = read_shard(task.spectrum, names)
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


def _test_contrast(
    task: Compare,
    question: ContrastQuestion,
    subjects: _Subjects,
    spectrum_tests: pd.DataFrame,
    responses: pd.DataFrame | None,
) -> pd.DataFrame:
    """Return a contrast's tests, each with the spectrum's test and the calibration's forecast."""
    means = subjects.means
    caution = caution_for_all_tests(task, question, subjects.recordings, subjects.events)
    tests = with_spectrum_support(
        contrast_rows(means, question, list(task.shards), caution), spectrum_tests
    )
    if responses is not None:
        used_means = means[means["condition"].isin(question.contrast.used_conditions)]
        tests = with_leakage(tests, spectrum_tests, responses, used_means, task.limits)
    tests = with_renaming_notes(tests, subjects.renaming)
    return with_cautions_for_some_tests(tests, question, means, subjects.few_atoms)


def run(task: Compare) -> None:
    spectrum = _read_spectrum_tests(task)
    # The spectrum may have recordings on which this variant failed, and so other names.
    spectrum_channels = (
        list(spectrum[CompareSpectrum.TESTS]["channel"].unique()) if spectrum else []
    )
    subjects = _read_subjects(task, spectrum_channels)
    for question in task.questions:
        question.check_channels(subjects.means["channel"].unique().tolist())
    courses = read_courses(task.courses, task.baseline) if task.courses else None
    if courses:
        renaming, _ = renamings([courses.channels, spectrum_channels])
        courses = replace(courses, channels=renamed(courses.channels, renaming))
    responses = _read_responses(task)

    contrasts, clusters = [], []
    for question in task.questions:
        spectrum_tests = _of_contrast(spectrum[CompareSpectrum.TESTS], question)
        tests = _test_contrast(task, question, subjects, spectrum_tests, responses)
        far, setups = spectrum[CompareSpectrum.FAR_RECORDINGS], spectrum[CompareSpectrum.SETUPS]
        losses = spectrum[CompareSpectrum.LOSSES]
        tests = with_loss_notes(tests, question, losses)
        tests = with_setup_notes(tests, question, setups, task.limits)
        contrasts.append(with_far_recording_notes(tests, question, subjects.means, far))
        if courses and question.has_two_sides:
            rows = courses.cluster_rows(question, task.n_permutations)
            rows = with_cluster_support(rows, _of_contrast(spectrum["spectrum_clusters"], question))
            rows = with_cautions_for_some_tests(rows, question, subjects.means, subjects.few_atoms)
            rows = with_loss_notes(rows, question, losses)
            clusters.append(with_setup_notes(rows, question, setups, task.limits))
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
