"""Conditions that take only some trials of an event, from the config to the tables."""

from contextlib import chdir

import numpy as np
import pandas as pd
import pytest

from hhtcore.cli.comparisons import SurveyedComparisons
from hhtcore.config.study import study_from
from hhtcore.core.errors import InputError
from hhtcore.pipeline.planning.study_jobs import plan_study
from hhtcore.recordings.sources.sizes import cached_survey
from hhtcore.report.html.analysis_text import _condition
from hhtcore.storage import hdf5
from hhtcore.storage.epoch_conditions import kept_conditions, lost_conditions
from tests.pipeline.running import run_here, tables_from
from tests.recordings.samples import write_signals, write_table

SFREQ = 64
IS_RIGHT = [True, False, True, True, False, True, True, False]
BY_NAME = {"right": {"events": ["go_right"]}, "wrong": {"events": ["go_wrong"]}}
BY_COLUMN = {
    "right": {"events": ["go"], "where": {"correct": 1}},
    "wrong": {"events": ["go"], "where": {"correct": False}},
}
BY_RESPONSE = {
    "right": {"events": ["go"], "followed_by": {"events": [201], "within": 1}},
    "wrong": {"events": ["go"], "followed_by": 202},
}


def write_study(folder):
    """Right trials have more alpha. The first trial starts too early for an epoch."""
    for subject in range(3):
        x = np.random.default_rng(subject).normal(0, 5, 18 * SFREQ)
        rows = [("onset", "duration", "trial_type", "outcome", "correct")]
        for k, is_right in enumerate(IS_RIGHT):
            onset = 2 * k + 0.25
            start = round(onset * SFREQ)
            x[start : start + SFREQ] += (
                30 * is_right * np.sin(np.arange(SFREQ) * 20 * np.pi / SFREQ)
            )
            rows.append((onset, 0, "go", "go_right" if is_right else "go_wrong", float(is_right)))
            rows.append((onset + 0.5, 0, 201 if is_right else 202, "answer", "n/a"))
        write_signals(folder / f"sub-{subject}_task-a_eeg.edf", {"Cz": x}, sfreq=SFREQ)
        write_table(folder / f"sub-{subject}_task-a_events.tsv", *rows)


def config_of(conditions, **more):
    events = sorted({event for condition in conditions.values() for event in condition["events"]})
    dataset = {
        "source": "files",
        "files": ["*.edf"],
        "events": {"column": "outcome"} if conditions is BY_NAME else {},
        "epochs": {"events": events, "tmin": -0.5, "tmax": 1},
        "conditions": conditions,
        "contrasts": {"accuracy": {"conditions": ["right", "wrong"]}},
        "time_course": {"step": 0.25, "fmax": 20, "n_permutations": 100},
    }
    return {"datasets": {"d": dataset}, "methods": {"stft": {}}, "calibration": False, **more}


def tables_of(folder, conditions, **more):
    write_study(folder)
    return tables_from(folder, config_of(conditions, **more))


def plan_of(folder, conditions):
    with chdir(folder):
        return plan_study(study_from(config_of(conditions), (folder,)))


@pytest.fixture(scope="module")
def by_name(tmp_path_factory):
    return tables_of(tmp_path_factory.mktemp("names"), BY_NAME)


@pytest.mark.parametrize(
    ("conditions", "decompositions"), [(BY_COLUMN, "keep"), (BY_RESPONSE, "discard")]
)
def test_selected_trials_give_what_events_of_their_own_give(
    tmp_path, by_name, conditions, decompositions
):
    tables = tables_of(tmp_path, conditions, storage={"decompositions": decompositions})
    means = tables["subject_means"]
    assert means.groupby("condition")["n_epochs"].max().to_dict() == {"right": 4, "wrong": 3}
    assert set(tables["bands"]["event"]) == {"go"}
    for name, rows in by_name.items():
        if name in ("contrasts", "clusters") or "condition" in rows:
            ignored = ["event", "compute_time"]
            pd.testing.assert_frame_equal(
                tables[name].drop(columns=ignored, errors="ignore"),
                rows.drop(columns=ignored, errors="ignore"),
                obj=name,
            )


def test_another_where_labels_the_epochs_anew_and_keeps_their_signals(tmp_path):
    write_study(tmp_path)
    swapped = {"right": BY_COLUMN["wrong"], "wrong": BY_COLUMN["right"]}
    seen = []
    for conditions in BY_COLUMN, swapped:
        plan = plan_of(tmp_path, conditions)
        job = plan.of_rule("preprocess")[0]
        membership = plan.study.datasets[0].comparisons.memberships[job.wildcards["recording"]]
        with chdir(tmp_path):
            run_here([job])
            with hdf5.open_file(job.output) as file:
                first, second = conditions if conditions is BY_COLUMN else reversed(conditions)
                expected = [[first if is_right else second] for is_right in IS_RIGHT]
                assert lost_conditions(file, membership) == expected[:1]
                assert kept_conditions(file, membership) == expected[1:]
                checksums = file.attrs[hdf5.SIGNAL_CHECKSUM], file.attrs[hdf5.LABEL_CHECKSUM]
        seen.append((job.recipe, plan.of_rule("decompose")[0].recipe, *checksums))
    assert [old == new for old, new in zip(*seen, strict=True)] == [False, True, True, False]


def surveyed(folder, conditions):
    write_study(folder)
    study = plan_of(folder, conditions).study
    (dataset,) = study.datasets
    surveys = {
        recording.name: cached_survey(recording, dataset.settings, study.locations)
        for recording in dataset.recordings
    }
    return SurveyedComparisons(dataset, surveys, {})


def with_right(where):
    return BY_COLUMN | {"right": {"events": ["go"], "where": where}}


def test_the_check_counts_trials_and_names_values_that_match_nothing(tmp_path):
    comparisons = surveyed(tmp_path, with_right({"correct": [1, 7]}))
    comparisons.check()
    entries = dict(comparisons.entries())
    assert entries["condition right"] == "3 subjects, 12 epochs"
    assert entries["condition wrong"] == "3 subjects, 9 epochs"
    warning = "Warning", "conditions.right: no checked trial has the correct 7."
    assert warning in comparisons.remarks()
    with pytest.raises(InputError, match="No trial has the correct 7"):
        surveyed(tmp_path, with_right({"correct": 7})).check()


def test_conditions_that_share_epochs_are_refused(tmp_path):
    with pytest.raises(InputError, match="share epochs"):
        surveyed(tmp_path, with_right({"correct": False}))
    with pytest.raises(InputError, match="share epochs"):
        surveyed(tmp_path, with_right({})).check()
    with pytest.raises(InputError, match="share epochs"):
        tables_of(tmp_path, with_right({"correct": [0, 1]}))


def test_the_methods_paragraph_says_how_trials_were_chosen():
    rule = {"events": ["201"], "within": 1.5, "before": None}
    selection = {"events": ["11"], "where": {"load": ["2", "3"]}, "followed_by": rule}
    assert _condition("hit", selection) == (
        "hit (event 11, load = 2 or 3, followed by event 201 within 1.5 s and before the next "
        "stimulus)"
    )
