"""T3 and T7 are one electrode in comparisons."""

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from hhtcore.recordings.names import find_channel
from hhtcore.recordings.spellings import renamings, renamings_by_recording
from hhtcore.statistics.contrast_question import ContrastQuestion
from hhtcore.statistics.settings import Contrast
from tests.pipeline.trials import SFREQ, comparisons_from, study_of, write_trials
from tests.signals import pink


@pytest.mark.parametrize(
    ("channel_lists", "expected"),
    [
        ([["T3", "T6"], ["T7", "P8"]], [{"T3": "T7", "T6": "P8"}, {}]),
        ([["T3", "T4"], ["T3", "T8"]], [{"T4": "T8"}, {}]),
        ([["F7-T3", "T3-T5"], ["F7-T7", "T7-P7"]], [{"F7-T3": "F7-T7", "T3-T5": "T7-P7"}, {}]),
        ([["T3"], ["T3"]], [{}, {}]),
        ([["T3"], ["T3", "T7"]], [{}, {}]),
        ([["T3"], ["T3", "T7"], ["T7"]], [{"T3": "T7"}, {}, {}]),
        ([["A1", "FT3", "T30"], ["M1", "FT7", "T70"]], [{}, {}]),
    ],
)
def test_an_old_name_is_replaced_only_where_spellings_are_mixed(channel_lists, expected):
    assert renamings(channel_lists) == expected


def test_a_variant_that_lost_the_only_new_name_still_fits_the_spectrum():
    assert renamings_by_recording({"1": {"a": ["T3"]}}, ["T7"]) == {"a": {"T3": "T7"}}


def test_a_name_finds_the_other_spelling_only_if_its_own_is_absent():
    assert find_channel("t3", ["Cz", "T7"]) == find_channel("P8", ["Cz", "EEG T6-CLE"]) == 1
    assert find_channel("t3", ["T7", "T3"]) == 1
    assert find_channel("A1", ["M1"]) is None
    question = ContrastQuestion("q", Contrast(conditions=("a", "b"), channels=("T3",)), {})
    assert question.are_expected(["T7", "Cz"], ["", ""]) == [True, False]
    assert question.are_expected(["T7", "T3"], ["", ""]) == [False, True]


def test_mixed_spellings_give_the_results_of_one_spelling(tmp_path):
    config = study_of(
        ["stft"],
        epochs={"tmin": -0.5, "tmax": 1.5},
        conditions={"a": {"runs": [1]}, "b": {"runs": [2]}},
        contrasts={"c": {"conditions": ["a", "b"], "channels": ["T3"]}},
        time_course=True,
    ) | {"calibration": False, "bands": {"alpha": [8, 13]}}
    results = []
    for old in set(), {(1, 1), (1, 2), (2, 1)}:
        folder = tmp_path / str(len(old))
        folder.mkdir()
        for subject, run in np.ndindex(3, 2):
            channels = ["T3" if (subject, run + 1) in old else "T7"]
            trials = pink(2, 1, 3 * SFREQ, seed=2 * subject + run)
            write_trials(folder / f"{subject}_{run + 1}_raw.fif", trials, ["A"] * 2, channels, 1)
        results.append(comparisons_from(folder, config))
    uniform, mixed = results
    assert mixed["contrasts"]["note"].str.contains("older name T3").all()
    assert not uniform["contrasts"]["note"].str.contains("T3").any()
    assert set(mixed["contrasts"]["family"]) == {"the named channels and bands"}
    for name, rows in uniform.items():
        columns = rows.columns.drop("note", errors="ignore")
        assert_frame_equal(mixed[name][columns], rows[columns], check_exact=True)
