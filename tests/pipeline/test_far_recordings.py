"""A recording whose signal is far larger or smaller than the rest is named."""

import numpy as np
import pytest
from scipy.signal import periodogram

from hhtcore.pipeline.steps.far_recordings import far_recording_warnings, level_of
from hhtcore.statistics.levels import background_level, far_factors
from hhtcore.storage import hdf5
from tests.pipeline.trials import SFREQ, comparisons_from, study_of, write_trials
from tests.signals import pink, tone


@pytest.mark.parametrize("n_recordings", [4, 5, 40])
@pytest.mark.parametrize("gain", [1e-6, 0.1, 10, 1000])
def test_a_wrong_gain_is_found_among_people_who_differ(n_recordings, gain):
    levels = dict(zip(map(str, range(n_recordings)), np.resize([0, 4, -4, 1], 40), strict=False))
    assert far_factors(levels) == {}
    levels["0"] += 20 * np.log10(gain)
    assert far_factors(levels) == pytest.approx({"0": gain}, rel=0.2)


def test_two_wrong_gains_do_not_hide_each_other_and_three_recordings_are_too_few():
    assert set(far_factors({"a": 40, "b": 41, "c": 0, "d": 1, "e": -1, "f": 2})) == {"a", "b"}
    assert far_factors({"a": 40, "b": 0, "c": 0, "flat": np.nan}) == {}


def test_the_level_follows_a_gain_but_no_rhythm_offset_bad_channel_or_artefact():
    x = pink(16, 5, 2 * SFREQ)
    level = background_level(x, SFREQ)
    assert background_level(100 * x, SFREQ) == pytest.approx(level + 40)
    disturbed = x + 10 * x.std() * tone(10, 2 * SFREQ, SFREQ) + 1e4 * x.std()
    disturbed[:, 0] *= 100
    disturbed[:, 1] = 0
    disturbed[3] *= 100
    assert background_level(disturbed, SFREQ) == pytest.approx(level, abs=3)
    assert np.isnan(background_level(0 * x, SFREQ))


def test_the_warning_and_only_the_tests_that_include_the_recording_name_it(tmp_path):
    """The far recording lacks Pz, and its subject has no age."""
    (tmp_path / "people.csv").write_text("subject,site,age\n1,a,\n2,a,30\n3,b,40\n4,b,50\n")
    for subject in range(1, 5):
        trials, channels = 1000 * pink(1, 2, 8 * SFREQ, seed=subject), ["Cz", "Pz"]
        if subject == 1:
            trials, channels = trials[:, :1] / 100, ["Cz"]
        write_trials(tmp_path / f"{subject}_1_raw.fif", trials, ["A"], channels)
    contrasts = {"site": {"by": "site", "groups": ["a", "b"]}, "age": {"by": "age"}}
    config = study_of(["welch"], participants="people.csv", contrasts=contrasts, aperiodic=True)
    tests = comparisons_from(tmp_path, config | {"calibration": False})["contrasts"]
    tests = tests[tests["measure"].isin(["power", "aperiodic_offset"])]
    includes = (tests["contrast"] == "site") & (tests["channel"] == "Cz")
    is_named = tests["note"].str.contains(r"includes 1_1\S* \(\d+ times smaller\)")
    assert is_named.tolist() == includes.tolist()

    paths = sorted(tmp_path.glob("results/**/epochs/**/*.h5"))
    levels = {}
    for path in paths:
        with hdf5.open_file(path) as file:
            levels[path.stem] = level_of(file)
    ((name, message),) = far_recording_warnings(levels)
    assert name == paths[0].stem
    assert paths[0].stem in message


@pytest.mark.parametrize(("n_times", "sfreq"), [(256, 128), (347, 173.61), (8, 2), (9, 2)])
def test_the_level_is_that_of_scipys_periodogram(n_times, sfreq):
    x = pink(3, 2, n_times) + np.arange(n_times)
    freqs, density = periodogram(x, sfreq, window="hann", detrend="linear")
    is_used = (freqs >= 2) & (freqs <= 30) if sfreq > 4 else freqs > 0
    expected = np.median(10 * np.log10(density[..., is_used]).mean(axis=-1))
    assert background_level(x, sfreq) == pytest.approx(expected, abs=1e-9)
