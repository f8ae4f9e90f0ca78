"""The inter-trial coherence of modes, through the real steps, in and outside a burst's band."""

import numpy as np
import pytest

from tests.pipeline.trials import SFREQ, comparisons_from, study_of, write_trials

T = np.arange(-SFREQ, 2 * SFREQ) / SFREQ
N_TRIALS = 200
CHANCE = np.sqrt(np.pi / N_TRIALS) / 2
METHODS = {"emd": {"stop": "fixed"}, "masked_emd": {"stop": "fixed"}, "vmd": {}}
BURSTS = {"Fz": (6, "theta"), "Cz": (10.5, "alpha"), "Pz": (20, "beta")}


def background(shape):
    """Noise of 6 µV whose power falls as 1/f, and which is low-passed at 30 Hz."""
    freqs = np.fft.rfftfreq(shape[-1], 1 / SFREQ)
    bins = np.fft.rfft(np.random.default_rng(0).standard_normal(shape))
    noise = np.fft.irfft(bins / np.sqrt(np.maximum(freqs, 1)) / (1 + (freqs / 30) ** 8))
    return 6 * noise / noise.std()


@pytest.fixture(scope="module")
def itc(tmp_path_factory):
    """Each channel of BURSTS has a phase-locked burst at 0.5 s. Oz has only noise."""
    folder = tmp_path_factory.mktemp("coherence")
    trials = background((N_TRIALS, 4, len(T)))
    for channel, (hertz, _) in enumerate(BURSTS.values()):
        envelope = 12 * np.exp(-0.5 * ((T - 0.5) / 0.25) ** 2)
        trials[:, channel] += envelope * np.cos(2 * np.pi * hertz * T)
    write_trials(folder / "1_1_raw.fif", trials, ["a"] * N_TRIALS, (*BURSTS, "Oz"), lead=1)
    config = study_of(
        METHODS,
        epochs={"events": ["a"], "tmin": -0.5, "tmax": 1.5},
        time_course={"baseline": [-0.5, 0]},
    )
    rows = comparisons_from(folder, config)["time_courses"]
    return rows.set_index(["method", "channel", "band", "time"])["itc"].sort_index()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("channel", BURSTS)
def test_a_locked_burst_is_coherent_in_its_band_alone(itc, method, channel):
    at_the_burst = itc[method, channel].unstack("band").loc[0.39:0.61].mean()
    band = BURSTS[channel][1]
    assert at_the_burst[band] > 0.85
    assert at_the_burst.drop(band).max() < 3 * CHANCE  # chance exceeds it once in 1,000


def test_noise_gives_the_stated_chance_even_where_few_trials_have_a_phase(itc):
    by_band = itc.xs("Oz", level="channel").groupby("band").mean()
    np.testing.assert_allclose(by_band, CHANCE, rtol=0.3)
