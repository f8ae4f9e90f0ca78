"""Copies, acquisitions, stated references and gains are named in the tests that they concern."""

import json

import numpy as np
import pandas as pd
import pytest

from hhtcore.recordings.recording import Locations
from hhtcore.recordings.settings import RecordingSettings
from hhtcore.recordings.sources.listing import list_dataset
from hhtcore.report.html.answers_text import note_sentences
from hhtcore.statistics.contrasts import contrast_rows
from hhtcore.statistics.gain import gain_caution
from hhtcore.statistics.notes import with_caution
from hhtcore.statistics.sides import side_names
from tests.pipeline.test_setups import groups_of, question_of, setup_in
from tests.pipeline.trials import SFREQ, comparisons_from, study_of, write_trials
from tests.signals import pink


def test_a_caution_reaches_only_the_chosen_rows():
    tests = pd.DataFrame({"note": ["", "Old.", "Old."]}, index=[3, 3, 1])
    assert list(with_caution(tests, "New.", [True, True, False])["note"]) == [
        "New.",
        "Old. New.",
        "Old.",
    ]
    assert list(with_caution(tests, ["", "", "New."])["note"]) == ["", "Old.", "Old. New."]


def test_the_sides_are_conditions_groups_or_both():
    rows = pd.DataFrame({"subject": ["0", "1", "absent"], "condition": ["a", "b", "c"]})
    assert list(side_names(question_of(conditions=["a", "b"]), rows)) == ["a", "b", "c"]
    both = groups_of(1, conditions=["a", "b"])
    assert list(side_names(both, rows).dropna()) == ["a of the group x", "b of the group y"]
    groups = side_names(both, rows, split_groups=False)
    assert list(groups.dropna()) == ["the group x", "the group y"]


def test_full_stops_inside_a_note_lose_nothing():
    shared = "Check St. Anna. Check St. Mary."
    notes = [f"See e.g. Fz. {shared}", f"See e.g. Cz. {shared}"]
    rows = pd.DataFrame({"variant": ["emd", "welch"], "note": notes})
    first, second, last = note_sentences(rows)
    assert first.startswith("See e.g. Fz. This applies")
    assert second.startswith("See e.g. Cz. This applies")
    assert last == shared


def gain_note(by_band, by_channel=(1, 1, 1, 1), seed=0):
    """Ten subjects a side. They differ by 1.5 dB in size, and by as much in each band."""
    rng = np.random.default_rng(seed)
    power = 1.5 * (rng.normal(size=(20, 1, 1)) + rng.normal(size=(20, 1, len(by_band))))
    power = power + rng.normal(0, 0.5, (20, len(by_channel), len(by_band)))
    power[:10] += np.outer(by_channel, by_band)
    means = pd.DataFrame(
        [(*map(str, place), value) for place, value in np.ndenumerate(power)],
        columns=["subject", "channel", "band", "value"],
    ).assign(measure="power", condition="a")
    tests = contrast_rows(means, groups_of(10), list(means["subject"].unique()))
    columns = {name: f"spectrum_{name}" for name in ("difference", "difference_high", "p")}
    return gain_caution(groups_of(10), tests.rename(columns=columns))


@pytest.mark.parametrize(
    ("by_band", "by_channel", "is_noted"),
    [
        ([6, 6, 6, 6, 6], [1, 1, 1, 1], True),
        ([-6, -6, 0, -6, -6], [1, 1, 1, 1], True),
        ([0, 0, 0, 0, 0], [1, 1, 1, 1], False),
        ([0, 0, 6, 0, 0], [1, 1, 1, 1], False),
        ([0, 6, 6, 0, 0], [1, 1, 1, 1], False),
        ([0, 6, 6], [1, 1, 1, 1], False),
        ([12, 8, 4, 0, -4], [1, 1, 1, 1], False),
        ([6, 6, 6, 6, 6], [1, 1, 0, 0], False),
    ],
)
def test_only_an_even_difference_may_be_a_gain(by_band, by_channel, is_noted):
    for seed in range(3):
        assert bool(gain_note(by_band, by_channel, seed)) == is_noted


def test_each_fault_reaches_only_its_own_contrast(tmp_path):
    """Run 2 has twice the gain, run 3 another acq-, run 4 another reference, run 5 a copy."""
    for subject in range(1, 5):
        for run in range(1, 7):
            is_copy = (subject, run) == (2, 5)
            trials = 1000 * pink(1, 2, 30 * SFREQ, seed=10 * (subject - is_copy) + run)
            stem = f"sub-{subject}_acq-{'dry' if run == 3 else 'wet'}_run-{run}"
            write_trials(tmp_path / f"{stem}_eeg.fif", trials * (2 if run == 2 else 1), ["A"])
            reference = {4: "left mastoid", 6: "placed on FCZ"}.get(run, "FCz")
            (tmp_path / f"{stem}_eeg.json").write_text(json.dumps({"EEGReference": reference}))
    config = study_of(
        ["welch"],
        files=["*.fif"],
        labels=None,
        conditions={f"r{run}": {"runs": [run]} for run in range(1, 7)},
        contrasts={f"c{run}": {"conditions": [f"r{run}", "r1"]} for run in range(2, 7)},
    )
    tests = comparisons_from(tmp_path, config | {"calibration": False})["contrasts"]
    expected = {
        "c2": "A gain that differs by a factor of",
        "c3": "acq-dry in 4 recordings",
        "c4": "M1 in 4 recordings",
        "c5": "copies of one recording: sub-1_acq-wet_run-5",
    }
    for contrast, text in expected.items():
        is_concerned = tests["contrast"] == contrast
        if contrast == "c2":
            is_concerned &= tests["measure"] == "power"
        assert tests["note"].str.contains(text).equals(is_concerned)
    assert not tests.loc[tests["contrast"] == "c6", "note"].str.contains("setup").any()


@pytest.fixture
def locations(tmp_path):
    return Locations((tmp_path,), tmp_path / "cache")


@pytest.fixture
def recording(tmp_path):
    path = tmp_path / "sub-1/eeg/sub-1_task-a_eeg.fif"
    path.parent.mkdir(parents=True)
    write_trials(path, 1000 * pink(1, 2, 4 * SFREQ), ["A"])
    return path


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Single electrode placed on CZ; ground at AFz", "Cz"),
        ("linked mastoids", "M1 with M2"),
        ("left and right mastoid", "M1 with M2"),
        ("M1+M2", "M1 with M2"),
        ("CMS/DRL, near POz", "CMS"),
        ("Cz, re-referenced offline to average", "the average of the file's channels"),
        ("common average", "the average of the file's channels"),
        ("average of M1 and M2", "M1 with M2"),
        ("Chin", "'chin'"),
        ("n/a", "an unnamed electrode (-REF or no suffix)"),
    ],
)
def test_descriptions_of_a_reference(recording, text, expected):
    recording.with_suffix(".json").write_text(json.dumps({"EEGReference": text}))
    assert setup_in(recording).file_reference == expected
    assert setup_in(recording, reference="Pz").file_reference == ""


def test_a_json_file_inherits_and_is_part_of_the_recording(tmp_path, recording, locations):
    def identity():
        listing = list_dataset(RecordingSettings(source="files", files="**/*.fif"), locations)
        return listing.recordings[0].identity()

    filters = {
        "Highpass RC filter": {"Half amplitude cutoff (Hz)": 0.5, "Roll-off": "6dB/Octave"},
        "low-pass": {"order": 4, "Frequency": "35 Hz"},
    }
    inherited = tmp_path / "task-a_eeg.json"
    inherited.write_text(json.dumps({"EEGReference": "Fz", "HardwareFilters": filters}))
    recording.with_suffix(".json").write_text('{"EEGReference": "M2"}')
    setup, before = setup_in(recording), identity()
    assert (setup.file_reference, setup.highpass, setup.lowpass) == ("M2", 0.5, 35)
    inherited.write_text("{not JSON")
    assert identity() != before
    assert setup_in(recording).highpass is None


def test_no_kind_is_recommended_that_would_drop_a_session(tmp_path, locations):
    for seed, name in enumerate(["ses-1_acq-dry", "ses-2_acq-wet"]):
        write_trials(tmp_path / f"sub-1_{name}_eeg.fif", pink(1, 2, SFREQ, seed=seed), ["A"])
    (warning,) = list_dataset(RecordingSettings(source="files", files="*.fif"), locations).warnings
    assert "may also compare the kinds" in warning and "runs:" not in warning


def test_conditions_of_the_same_recordings_cannot_differ_in_gain(tmp_path):
    for subject in range(5):
        trials = 10 * pink(20, 2, 2 * SFREQ, seed=subject)
        trials[::2] *= 2
        write_trials(tmp_path / f"{subject}_1_raw.fif", trials, ["loud", "quiet"] * 10)
    config = study_of(
        "welch",
        epochs={"tmin": 0, "tmax": 1.99},
        conditions={name: {"events": [name]} for name in ("loud", "quiet")},
        contrasts={"c": {"conditions": ["loud", "quiet"]}},
    )
    tests = comparisons_from(tmp_path, config | {"calibration": False})["contrasts"]
    power = tests[tests["measure"] == "power"]
    assert (power["support"] == "confirmed").mean() > 0.75
    assert not power["note"].str.contains("gain").any()
