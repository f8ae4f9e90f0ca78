"""A difference in how recordings were made is named where it could explain a result."""

from dataclasses import replace

import edfio
import mne
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from hhtcore.pipeline.steps.setup_notes import with_setup_notes
from hhtcore.recordings.formats.reading import files_at
from hhtcore.recordings.preprocessing.settings import Preprocessing
from hhtcore.recordings.setups import Setup, differences
from hhtcore.recordings.survey import survey
from hhtcore.statistics.confounds import Sides, unequal_mix_caution
from hhtcore.statistics.contrast_question import ContrastQuestion
from hhtcore.statistics.settings import Contrast
from tests.pipeline.trials import SFREQ, comparisons_from, study_of, write_trials
from tests.signals import pink

BANDS = {"delta": (1.0, 4.0), "alpha": (8.0, 13.0), "gamma": (30.0, 45.0)}
CAP = tuple(f"E{number}" for number in range(32))
USUAL = Setup(channels=("Cz", "Pz"), file_reference="Cz", duration=60, sfreq=250)
EVERY_ROW = {(channel, band) for channel in USUAL.channels for band in BANDS}


def question_of(covariate=(), **contrast):
    values = {str(subject): value for subject, value in enumerate(covariate)}
    return ContrastQuestion("c", Contrast.model_validate(contrast), values)


def groups_of(n_each, **measured):
    covariate = [1] * n_each + [0] * n_each
    return question_of(covariate, by="site", groups=["x", "y"], **measured or {"condition": "a"})


def noted(question, **setups_by_condition):
    """Return the channels and bands that get a note. Each list has a setup for each subject."""
    rows = [
        (f"{subject}{condition}", str(subject), condition, 60.0, setup.to_json())
        for condition, setups in setups_by_condition.items()
        for subject, setup in enumerate(setups)
    ]
    parts = pd.DataFrame(rows, columns=["recording", "subject", "condition", "seconds", "setup"])
    tests = pd.DataFrame(sorted(EVERY_ROW), columns=["channel", "band"]).assign(note="")
    tests = with_setup_notes(tests, question, parts, BANDS)
    return {(row.channel, row.band) for row in tests.itertuples() if row.note}


def in_band(band):
    return {row for row in EVERY_ROW if row[1] == band}


@pytest.mark.parametrize(
    ("both", "one_side", "expected"),
    [
        ({}, {"file_reference": "M1"}, EVERY_ROW),
        ({"reference_electrodes": CAP}, {"reference_electrodes": CAP[:19]}, EVERY_ROW),
        ({"reference_electrodes": CAP[:8]}, {"reference_electrodes": CAP[4:12]}, EVERY_ROW),
        ({"reference_electrodes": CAP}, {"reference_electrodes": CAP[2:]}, set()),
        ({"highpass": 0.1}, {"highpass": 1.6}, in_band("delta")),
        ({"highpass": 0.1, "new_highpass": 3.2}, {"highpass": 1.6}, set()),
        ({"new_highpass": 1}, {"highpass": 1}, in_band("delta")),
        ({"highpass": 0.016}, {"highpass": 0.1}, set()),
        ({"highpass": 1.0}, {"highpass": 1.06}, set()),
        ({"lowpass": 100}, {"lowpass": 35}, in_band("gamma")),
        ({"lowpass": 100, "new_lowpass": 35}, {"lowpass": 35}, in_band("gamma")),
        ({"lowpass": 100, "new_lowpass": 23}, {"lowpass": 35}, set()),
        ({}, {"notch": 50}, in_band("gamma")),
        ({"new_lowpass": 40}, {"notch": 50}, set()),
        ({}, {"unread_filters": "filter 3"}, EVERY_ROW),
        ({"new_sfreq": 250}, {"sfreq": 64}, in_band("gamma")),
        ({"new_sfreq": 64}, {"sfreq": 64}, in_band("gamma")),
        ({"new_sfreq": 64, "new_lowpass": 25}, {"sfreq": 64}, set()),
        ({}, {"interpolated": ("Pz",)}, {("Pz", band) for band in BANDS}),
    ],
)
def test_only_a_difference_that_goes_with_the_sides_is_noted(both, one_side, expected):
    usual = replace(USUAL, **both)
    other = replace(usual, **one_side)
    by_site, balanced = [usual] * 4 + [other] * 4, [usual, other] * 4
    paired = question_of(conditions=["a", "b"])
    age = question_of(range(8), by="age", condition="a")
    assert noted(groups_of(4), a=by_site) == expected
    assert noted(age, a=by_site) == expected
    assert noted(paired, a=[usual] * 8, b=[other] * 8) == expected
    assert not noted(groups_of(4), a=balanced)
    assert not noted(groups_of(4), a=[other] + [usual] * 7)
    assert not noted(age, a=balanced)
    assert not noted(paired, a=by_site, b=by_site)
    assert not noted(paired, a=balanced, b=balanced[::-1])
    assert not noted(groups_of(4, conditions=["a", "b"]), a=by_site, b=by_site)
    if expected:
        assert len(list(differences({"1": usual, "2": other}, is_cut=True))) == 1


def test_a_small_imbalance_counts_in_a_large_study_and_untested_subjects_do_not():
    other = replace(USUAL, file_reference="M1")
    assert noted(groups_of(50), a=[other] * 10 + [USUAL] * 90) == EVERY_ROW
    assert not noted(groups_of(2), a=[USUAL] * 4 + [other] * 4)
    lacks_pz = replace(other, channels=("Cz",))
    assert noted(groups_of(2), a=[USUAL] * 2 + [lacks_pz] * 2) == {("Cz", band) for band in BANDS}
    assert not noted(groups_of(2), a=[replace(USUAL, channels=("Cz",)), lacks_pz] * 2)


def test_the_row_that_says_there_is_no_cluster_gets_the_note_too():
    setups = [USUAL.to_json()] * 2 + [replace(USUAL, file_reference="M1").to_json()] * 2
    parts = pd.DataFrame({"subject": list("0123"), "setup": setups, "condition": "a"})
    parts = parts.assign(recording=parts["subject"], seconds=1.0)
    row = pd.DataFrame({"channel": [None], "band": [None], "note": [""]})
    assert "M1 in 2" in with_setup_notes(row, groups_of(2), parts, BANDS)["note"][0]


def test_the_difference_between_groups_is_that_of_a_t_test():
    values = np.random.default_rng(0).random(10)
    parts = pd.DataFrame({"subject": list("0123456789"), "condition": "a", "seconds": 1.0})
    difference, error = Sides(groups_of(5), parts).difference(values[:, None])
    assert difference / error == pytest.approx(stats.ttest_ind(values[:5], values[5:]).statistic)


def setup_in(path, **settings):
    return survey(files_at(path), Preprocessing.model_validate(settings), ()).setup


def test_the_filters_are_those_of_the_eeg_and_not_of_a_muscle_channel(tmp_path):
    filters = {"C3": "HP:0.3Hz LP:35Hz", "C4": "HP:0.3Hz LP:35Hz", "EMG": "HP:10Hz LP:45Hz"}
    signals = [
        edfio.EdfSignal(trace, SFREQ, label=label, physical_dimension="uV", prefiltering=text)
        for trace, (label, text) in zip(pink(1, 3, 4 * SFREQ)[0], filters.items(), strict=True)
    ]
    edfio.Edf(signals).write(tmp_path / "night.edf")
    setup = setup_in(tmp_path / "night.edf")
    assert (setup.highpass, setup.lowpass) == (0.3, 35)


def test_a_file_that_mne_gave_an_average_reference_differs_until_it_gets_a_new_one(tmp_path):
    paths = {name: tmp_path / f"{name}_raw.fif" for name in ("plain", "averaged")}
    write_trials(paths["plain"], 1000 * pink(1, 4, 4 * SFREQ), ["A"], ["Fz", "Cz", "Pz", "Oz"])
    raw = mne.io.read_raw(paths["plain"], preload=True, verbose="error")
    raw.set_eeg_reference(verbose="error").save(paths["averaged"], verbose="error")
    (text,) = differences({name: setup_in(path) for name, path in paths.items()}, is_cut=True)
    assert "the average of the file's channels in 1 recording" in text
    setups = {name: setup_in(path, reference="average") for name, path in paths.items()}
    assert not list(differences(setups, is_cut=True))


@pytest.mark.parametrize(
    ("reference", "expected"),
    [(None, "linked ears (-LE) in 2"), ("average", "3 and 6 in number"), (["Cz", "T7"], None)],
)
def test_two_sites_with_other_references_and_caps(tmp_path, reference, expected):
    (tmp_path / "people.csv").write_text("subject,site\n1,a\n2,a\n3,b\n4,b\n")
    small = [f"EEG {name}-LE" for name in ("O1", "Cz", "T3")]
    large = [f"EEG {name}-REF" for name in ("O1", "Cz", "T7", "Fz", "Pz", "O2")]
    for subject, labels in enumerate([small, small, large, large], 1):
        trials = 1000 * pink(1, len(labels), 8 * SFREQ, seed=subject)
        write_trials(tmp_path / f"{subject}_1_raw.fif", trials, ["A"], labels)
    config = study_of(
        ["welch"],
        participants="people.csv",
        contrasts={"site": {"by": "site", "groups": ["a", "b"]}},
        channels=["O1"],
        reference=reference,
        aperiodic=True,
    )
    notes = comparisons_from(tmp_path, config | {"calibration": False})["contrasts"]["note"]
    if expected:
        assert notes.str.contains(expected, regex=False).all()
    else:
        assert not notes.str.contains("setup").any()


def test_a_dead_electrode_and_uneven_gaps_are_named(tmp_path):
    """Run 2 has a flat Pz, and run 3 ends with as much NaN as EEG. Run 4 has a short gap."""
    for subject in range(4):
        for run in range(1, 5):
            trials = 10 * pink(1, 3, 20 * SFREQ, seed=10 * subject + run)
            if run == 2:
                trials[0, 2] = 0
            trials[..., 10 * SFREQ : {3: None, 4: 10 * SFREQ + 20}.get(run, 0)] = np.nan
            write_trials(tmp_path / f"{subject}_{run}_raw.fif", trials, ["A"], ["Fz", "Cz", "Pz"])
    config = study_of(
        ["welch"],
        reference=["Fz"],
        channels=["Cz", "Pz"],
        conditions={f"r{run}": {"runs": [run]} for run in range(1, 5)},
        contrasts={f"c{run}": {"conditions": [f"r{run}", "r1"]} for run in range(2, 5)},
    )
    tests = comparisons_from(tmp_path, config | {"calibration": False})["contrasts"]
    is_dead = (tests["contrast"] == "c2") & (tests["channel"] == "Pz")
    assert tests["note"].str.contains("Pz is flat or marked bad in 4 of 8").equals(is_dead)
    assert (
        tests["note"].str.contains(r"gaps unevenly: 5\d % in r3").equals(tests["contrast"] == "c3")
    )


def test_groups_with_other_shares_of_the_conditions_are_named():
    def parts_of(*runs_by_subject):
        rows = [
            (f"{subject}{run}", str(subject), condition, 60.0)
            for subject, runs in enumerate(runs_by_subject)
            for run in runs
            for condition in (run, "all epochs")
        ]
        return pd.DataFrame(rows, columns=["recording", "subject", "condition", "seconds"])

    pooled = question_of([1] * 3 + [0] * 3, by="site", groups=["x", "y"])
    dropouts = parts_of(*["ab"] * 3, *["a"] * 3)
    assert "unequal shares of a and b" in unequal_mix_caution(pooled, dropouts)
    assert not unequal_mix_caution(groups_of(3), dropouts)
    assert not unequal_mix_caution(pooled, parts_of(*["ab", "ab", "a"] * 2))
