"""Losses are counted by class and by side, and a skipped recording is named beside the result."""

import numpy as np
import pytest

from hhtcore.cli.summary import _detection_warning_lines, _uneven_loss_lines
from hhtcore.core.errors import InputError
from hhtcore.pipeline.steps.evaluate_losses import class_loss_rows
from hhtcore.pipeline.workers.skipping import write_placeholder
from hhtcore.report.html import loss_tables
from hhtcore.report.html.detection_text import detection_sentences
from hhtcore.report.results import StudyResults
from hhtcore.statistics.uneven_losses import class_loss_warnings
from hhtcore.storage.keyed_files import ClassFiles
from tests.pipeline.running import run_here, tables_from, up_to_the_tables
from tests.pipeline.trials import SFREQ, study_of, write_trials

SPOILT = {"1_1": slice(1, 17, 2), "1_2": slice(None), "2_1": slice(1, 17, 2)}
"""The trials with an artefact: most of the event B in two recordings, and all in another."""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("losses")
    (folder / "people.csv").write_text("subject,kind\n1,ill\n2,ill\n3,well\n4,well\n")
    for seed, name in enumerate(["1_1", "1_2", "2_1", "3_1", "3_2", "4_1"]):
        trials = np.random.default_rng(seed).normal(0, 10, (24, 1, 2 * SFREQ))
        trials[SPOILT.get(name, slice(0)), :, SFREQ] = 500
        write_trials(folder / f"{name}_raw.fif", trials, ["A", "B"] * 12, ["Pz"], lead=0.5)
    config = study_of(
        ["emd"],
        participants="people.csv",
        epochs={"tmin": -0.2, "tmax": 1, "reject": 200},
        design={"target": ["B"]},
        conditions={"a": {"events": ["A"]}, "first_a": {"events": ["A"], "runs": [1]}},
        contrasts={
            name: {"by": "kind", "groups": ["ill", "well"], "condition": name}
            for name in ("a", "first_a")
        },
    )
    config |= {"calibration": False, "on_error": "skip", "detectors": ["hht_rule"]}
    config["evaluation"] = {"n_averaged": [1], "n_folds": 2}
    found = {}

    def write(plan):
        for job in up_to_the_tables(plan):
            try:
                if job.rule == "decompose" and job.wildcards["recording"].startswith("3_2"):
                    raise InputError("it failed.")
                run_here([job])
            except InputError as error:
                write_placeholder(job.output, str(error), is_transient=False)
        found["lines"] = [*_uneven_loss_lines(plan), *_detection_warning_lines(plan)]
        (found["dataset"],) = StudyResults(folder / plan.root).datasets

    return tables_from(folder, config, write) | found | {"folder": folder}


def test_uneven_classes_are_warned_of_in_the_terminal_and_beside_the_detectors(study):
    assert any("16 of 60 (27 %) in the targets and 0 of 60" in line for line in study["lines"])
    text = " ".join(detection_sentences(study["dataset"]))
    assert "16 of 60 (27 %) in “B” and 0 of 60 (0 %) in “all other epochs”" in text
    assert "skipped 1 whole recording: 1_2_raw" in text


def test_each_recording_has_its_own_target(study):
    paths = [next(study["folder"].rglob(f"epochs/*/{n}_1_raw*.h5")) for n in (1, 2)]
    design = [
        ClassFiles({"recording": path.stem}, str(path), "", (target,), None)
        for path, target in zip(paths, "AB", strict=True)
    ]
    rows = class_loss_rows(design)
    assert rows.query("outcome == 'amplitude'")["n_epochs"].tolist() == [8, 8]
    assert not class_loss_warnings(rows, "targets", "others")


def test_one_skipped_recording_is_named_only_by_the_contrast_that_lost_it(study):
    name = study["skipped"].query("step == 'preprocess'")["recording"].item()
    expected = (
        f"Preprocessing skipped 1 whole recording: {name}. That is 1 of 3 recordings in the "
        "group ill and 0 of 3 recordings in the group well."
    )
    notes = study["contrasts"].set_index("contrast")["note"]
    assert notes["a"].str.contains(expected, regex=False).all()
    assert not notes["first_a"].str.contains(name).any()
    assert study["lines"][0].startswith(f"Warning (a): {expected}")


def test_the_report_counts_the_losses_also_when_they_are_even(study):
    sides = loss_tables.contrast_losses(study["dataset"])
    assert sides.headings == ["Contrast", "Side", "Kept", "Lost", "Lost (%)", "Recordings skipped"]
    assert sides.rows[:2] == [
        ["a", "the group ill", "24", "0", "0", "1"],
        ["a", "the group well", "36", "0", "0", "0"],
    ]
    classes = loss_tables.class_losses(study["dataset"])
    assert classes.headings[4] == "Over the limit"
    assert ["B", "44", "16", "26.7", "16", "1"] in classes.rows


def test_a_detector_that_lacks_a_recording_of_its_control_says_so(study):
    name = study["skipped"].query("step == 'decompose'")["recording"].item()
    missing = study["detection"].groupby("baseline")["missing_recordings"].unique()
    assert missing.map(list).to_dict() == {False: [name], True: [""]}
    expected = f"lack 1 recording that other detectors have: {name}."
    assert expected in study["lines"][-1]
    assert expected in " ".join(detection_sentences(study["dataset"]))


def test_a_variant_that_lacks_a_run_of_a_contrast_says_so(study):
    notes = study["contrasts"].set_index("contrast")["note"]
    assert notes["a"].str.contains("The decomposition failed on 1 recording that").all()
    assert not notes["first_a"].str.contains("failed").any()
