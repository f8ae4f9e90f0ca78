"""`hht check` on the headers of the files at hand."""

import json
import re

import pytest

from hhtcore.cli.main import main
from hhtcore.config.study import study_from
from hhtcore.pipeline.planning.study_jobs import plan_study
from tests.recordings.samples import SFREQ, noises, write_signals

EPOCHS = {"tmin": -0.2, "tmax": 0.8}
MARKS = [(2 * k + 1, None, "usual" if k % 4 else "rare") for k in range(8)]


@pytest.fixture
def check(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name in "01_ses-pre", "01_ses-post", "02_ses-pre":
        write_signals(tmp_path / f"sub-{name}_task-odd_eeg.edf", noises(["Fz", "Cz", "ECG"]), MARKS)

    def run(study=None, **keys):
        dataset = {"source": "files", "files": "*.edf", "epochs": EPOCHS} | keys
        dataset = {key: value for key, value in dataset.items() if value}
        config = {"datasets": {"d": dataset}, **(study or {})}
        (tmp_path / "c.yaml").write_text(json.dumps(config))
        status = main(["check", "c.yaml"])
        return status, " ".join("".join(capsys.readouterr()).split())

    return run


def test_it_prints_the_design(check):
    status, text = check(exclude={"02": "fell asleep"})
    assert status == 0
    for expected in (
        "d: 2 recordings",
        "subjects (1): 01",
        "sessions (2): post and pre",
        "tasks (1): odd",
        "excluded 02: fell asleep",
        "channels (2): Fz and Cz",
        "events: rare (4), usual (12)",
        "epochs: 16 before rejection",
        "Left out as not EEG: ECG",
    ):
        assert expected in text


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"channels": ["Pz"]}, "there is no channel 'Pz'"),
        ({"reference": ["M1"]}, "reference: there is no channel 'M1'"),
        ({"epochs": EPOCHS | {"events": ["odd"]}}, r"no event matches odd.*rare \(2\)"),
        ({"epochs": EPOCHS | {"events": ["rare", "usal"]}}, "no recording has the event usal"),
        ({"design": {"target": "rar"}}, "design: no epoch has the event rar"),
        ({"filter": {"lowpass": 100}}, "Nyquist"),
        ({"epochs": {"tmin": -200, "tmax": 800}}, "not milliseconds"),
        ({"epochs": {"length": 2000}}, "not milliseconds"),
        ({"epochs": EPOCHS | {"reject": 150e-6}}, "not volts.*did you mean 150"),
    ],
)
def test_it_refuses_what_cannot_work(check, keys, message):
    status, text = check(**keys)
    assert status == 1 and re.search(message, text) and "is valid" not in text
    assert check({"on_error": "skip"}, **keys)[0] == 1  # nothing would be left


@pytest.mark.parametrize("source", ["gtn", "eegmmidb", "simulated"])
@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"epochs": {"tmin": -200, "tmax": 800}}, "milliseconds"),
        ({"filter": {"lowpass": 600}}, "Nyquist"),
    ],
)
def test_what_is_known_of_a_source_needs_no_files(check, source, keys, message):
    status, text = check(source=source, files=None, subjects=1, **keys)
    assert status == 1 and message in text


def test_milliseconds_are_noticed_in_a_recording_that_they_fit(check, tmp_path):
    marks = [(2 * k, None, "tone") for k in range(1000)]
    write_signals(tmp_path / "long/a.edf", noises(["Cz"], 2000 * SFREQ), marks)
    status, text = check(files="long", epochs={"tmin": -200, "tmax": 800})
    assert status == 1 and "events are 2 s apart. Times are in seconds" in text


def test_it_lists_what_would_be_skipped(check, tmp_path):
    write_signals(tmp_path / "sub-03_task-odd_eeg.edf", noises(["Fz"]), MARKS)
    status, text = check(channels=["Cz"])
    assert status == 1 and "`on_error: skip`" in text
    status, text = check({"on_error": "skip"}, channels=["Cz"])
    assert status == 0
    assert re.findall(r"would be skipped \((sub-\d+)", text) == ["sub-03"]


def test_sizes_come_from_the_real_events(check, tmp_path):
    marks = [(0.5 + k / 10, None, "flash") for k in range(3000)]
    write_signals(
        tmp_path / "rsvp/a.edf", noises([f"E{n}" for n in range(8)], 302 * 250), marks, 250
    )
    dataset = {"source": "files", "files": "rsvp", "epochs": {"tmin": 0, "tmax": 1}}
    (job,) = plan_study(study_from({"datasets": {"d": dataset}}, (tmp_path,))).of_rule("preprocess")
    assert job.cost.disk_mb == pytest.approx(3000 * 8 * 251 * 8e-6)
    text = check(**dataset)[1]
    assert "epochs: 3,000 before" in text and re.search(r"preprocess 1 .{1,20} 48 MB", text)


def test_files_in_a_mirrors_folder_are_at_hand(check, shared):
    mirror = {"mirror": str(shared / "data")}
    status, text = check(mirror, source="eegmmidb", files=None, subjects=1, runs=[3, 4])
    assert status == 0
    assert "T0 (15), T1 (8), T2 (7)" in text and "not checked: 1 recording" in text
    keys = {"source": "physionet", "project": "eegmat", "version": "1.0.0", "files": None}
    assert "look like one person" in check(mirror, epochs=None, **keys)[1]
    _, text = check(mirror | {"methods": "mp"}, epochs=None, labels="{subject}_{run}.edf", **keys)
    assert "Warning" not in text


CONDITIONS = {"rare": {"events": "rare"}, "usual": {"events": "usual"}}


def test_it_prints_conditions_and_contrasts(check, tmp_path):
    only_usual = [mark for mark in MARKS if mark[2] == "usual"]
    write_signals(tmp_path / "sub-03_ses-pre_task-odd_eeg.edf", noises(["Fz", "Cz"]), only_usual)
    (tmp_path / "people.csv").write_text("subject,group,age\n01,ill,30\n02,well,\n03,ill,50\n")
    status, text = check(
        participants="people.csv",
        conditions=CONDITIONS | {"after": {"sessions": "post"}},
        contrasts={
            "odd": {"conditions": ["rare", "usual"]},
            "health": {"by": "group", "groups": ["ill", "well"], "condition": "usual"},
            "ageing": {"by": "age"},
        },
    )
    assert status == 0
    for expected in (
        "condition rare: 2 subjects, 6 epochs; subjects with no epoch: 03 ",
        "condition usual: 3 subjects, 24 epochs condition",
        "condition after: 1 subject, 8 epochs; subjects with no epoch: 02 and 03 ",
        "contrast odd: paired, rare minus usual, 2 subjects; subjects left out: 03 ",
        "contrast health: ill (2 subjects) minus well (1 subject), from the column group, "
        "measured in usual ",
        "contrast ageing: correlation with age, measured in all epochs, 2 subjects; "
        "subjects left out: 02 ",
    ):
        assert expected in text


def test_contrasts_come_first_then_detectors_then_the_recordings(check):
    contrasts = {"odd": {"conditions": ["rare", "usual"]}}
    status, text = check(
        {"detectors": "lda"}, conditions=CONDITIONS, contrasts=contrasts, design={"target": "rare"}
    )
    parts = ["contrast odd:", "condition rare:", "detectors: lda", "subjects (2):", "Note"]
    assert status == 0 and sorted(parts, key=text.index) == parts


def test_it_prints_the_notes_on_participants(check, tmp_path):
    (tmp_path / "people.csv").write_text("subject,town\n01,Köln\n02,Ulm\n", encoding="cp1252")
    status, text = check(participants={"file": "people.csv", "columns": "town"})
    assert status == 0 and "Note: people.csv is not UTF-8" in text


SIMULATED = {"source": "simulated", "files": None, "subjects": 1}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"conditions": {"odd": {"events": "rar"}}}, "odd: no epoch has .* rare and usual"),
        (
            {
                "conditions": CONDITIONS,
                "contrasts": {"c": {"conditions": ["rare", "usual"], "channels": "ECG"}},
            },
            "contrasts.c.channels: unknown channel 'ECG'",
        ),
        ({"time_course": {"channels": "Pz"}}, "time_course.channels: unknown channel 'Pz'"),
        (SIMULATED | {"conditions": {"t": {"events": "targt"}}}, "no epoch.*nontarget and target"),
        (SIMULATED | {"time_course": {"channels": "T7"}}, "unknown channel 'T7'"),
    ],
)
def test_it_refuses_a_comparison_that_cannot_work(check, keys, message):
    status, text = check(**keys)
    assert status == 1 and re.search(message, text) and "is valid" not in text


def test_recordings_that_are_not_at_hand_may_have_what_is_asked_for(check, tmp_path):
    (tmp_path / "empty").mkdir()
    status, text = check(
        {"mirror": str(tmp_path / "empty"), "cache": str(tmp_path / "cache")},
        source="eegmmidb",
        files=None,
        subjects=[1, 2],
        runs=[6],
        conditions={"fists": {"events": "T1"}},
        time_course={"channels": "C3"},
    )
    assert status == 0 and "condition fists: 2 subjects variants" in text


def test_it_warns_of_a_time_course_without_padding(check):
    warning = "Warning: time_course has no epochs.pad"
    status, text = check(time_course={"channels": "cz"})
    assert status == 0 and warning in text
    status, text = check(time_course=True, epochs=EPOCHS | {"pad": 0.5})
    assert status == 0 and warning not in text
