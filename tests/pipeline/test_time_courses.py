"""Time courses of a tone, through the real steps of each kind of method."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.pipeline.trials import SFREQ, comparisons_from, study_of, write_trials

T = np.arange(-4 * SFREQ, 5 * SFREQ) / SFREQ
N_TRIALS = 24
METHODS = {"emd": {}, "cwt": {}, "stft": {}, "mp": {"n_atoms": 12}}
WITH_PHASE = ["emd", "cwt", "stft"]
PHASES = np.random.default_rng(1).uniform(0, 2 * np.pi, N_TRIALS)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("courses")


@pytest.fixture(scope="module")
def courses(folder):
    """A 10 Hz tone of 20 µV. At Cz it halves at the event, and at Pz it stays.

    Oz has a burst of it before the event, and one of half the amplitude after.
    """
    bursts = 20 * np.exp(-np.pi * ((T + 1.1) / 0.6) ** 2)
    bursts += 10 * np.exp(-np.pi * ((T - 1) / 0.6) ** 2)
    amplitude = np.array([15 - 5 * np.tanh(T / 0.05), np.full_like(T, 20), bursts])
    for run, free_phases in enumerate(np.split(PHASES, [16])):
        phases = np.append(np.zeros_like(free_phases), free_phases)
        trials = amplitude * np.cos(2 * np.pi * 10 * T + phases[:, None, None])
        trials += 0.01 * np.random.default_rng(run).standard_normal(trials.shape)
        events = np.repeat(["locked", "free"], len(free_phases))
        write_trials(folder / f"1_{run}_raw.fif", trials, events, ("Cz", "Pz", "Oz"), lead=4)
    config = study_of(
        METHODS | {"welch": {}},
        epochs={"events": ["locked", "free"], "tmin": -2, "tmax": 3, "pad": 1},
        time_course={"baseline": [-1.5, -0.7]},
    )
    return comparisons_from(folder, config)["time_courses"]


def alpha_of(courses, method, channels=("Cz", "Pz")):
    rows = courses[courses["channel"].isin(channels) & (courses["method"] == method)]
    return rows.query("band == 'alpha' and -1.5 <= time <= 2.5")


def test_each_event_is_a_condition_and_a_spectrum_has_no_course(courses):
    assert set(courses["method"]) == set(METHODS)
    assert set(courses["condition"]) == {"locked", "free"}
    assert set(courses["n_epochs"]) == {N_TRIALS}
    assert_allclose(courses["time"].unique(), np.linspace(-2, 3, 101), atol=1e-9)


@pytest.mark.parametrize("method", WITH_PHASE)
def test_half_the_amplitude_is_a_fall_of_three_quarters(courses, method):
    rows = alpha_of(courses, method)
    after = rows.query("time >= 0.7")
    assert_allclose(after["change"], np.where(after["channel"] == "Cz", -75, 0), atol=0.5)
    # A wavelet at 10 Hz is wider than the band.
    assert_allclose(rows.query("time <= -0.7")["power"], 200, 0.06 if method == "cwt" else 0.005)


@pytest.mark.parametrize("method", WITH_PHASE)
def test_the_fall_is_half_done_at_the_event(courses, method):
    change = alpha_of(courses, method, ["Cz"]).groupby("time")["change"].mean()
    assert change[-0.05] > -37.5 > change[0.05]


def test_atoms_follow_bursts_exactly_and_a_step_only_roughly(courses):
    rows = alpha_of(courses, "mp", ["Oz"])
    expected = [
        power * np.exp(-2 * np.pi * ((rows["time"] - at) / 0.6) ** 2)
        for power, at in [(200, -1.1), (50, 1)]
    ]
    assert_allclose(rows["power"], sum(expected), atol=2)
    # A step takes long atoms that cancel in part, and their energies do not.
    change = alpha_of(courses, "mp").query("time >= 0.7").groupby("channel")["change"].mean()
    assert change["Cz"] == pytest.approx(-75, abs=12)
    assert change["Pz"] == pytest.approx(0, abs=0.5)


@pytest.mark.parametrize("method", WITH_PHASE)
def test_coherence_is_one_if_locked_and_else_that_of_the_random_phases(courses, method):
    itc = alpha_of(courses, method).set_index("condition")["itc"]
    assert_allclose(itc["locked"], 1, atol=0.005)
    assert_allclose(itc["free"], abs(np.exp(1j * PHASES).mean()), atol=0.005)
    assert itc["free"].max() < 0.3  # chance is 0.18 for so many trials


def test_the_mode_of_a_tone_lends_its_phase_to_no_other_band(courses):
    rows = courses.query("method == 'emd' and channel == 'Pz' and condition == 'locked'")
    assert not (rows.query("band != 'alpha'")["itc"] > 0.7).any()


def test_atoms_have_no_coherence(courses):
    assert courses.query("method == 'mp'")["itc"].isna().all()


def test_the_maps_hold_the_same_power_at_the_tones_frequency(folder, courses):
    paths = list(folder.glob("results/*/time_frequency/d/*.h5"))
    assert len(paths) == len(METHODS)
    for path in paths:
        with h5py.File(path) as file:
            density, freqs = file["density"][0, 0, 0], file["freqs"][()]
            condition = file["conditions"].asstr()[0]
        rows = courses.query(f"variant == '{path.stem}' and channel == 'Cz' and band == 'alpha'")
        expected = rows[rows["condition"] == condition]["power"]
        assert_allclose(density[8:13].sum(axis=0), expected, rtol=1e-5)
        assert np.average(freqs, weights=density.sum(axis=1)) == pytest.approx(10, abs=0.5)
