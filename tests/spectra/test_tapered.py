"""The spectrum that checks the methods, against SciPy and on tones whose spill is known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from hhtcore import BAND_PRESETS
from hhtcore.measures.plain_spectrum import measure_plain
from hhtcore.measures.rows import Signals
from hhtcore.spectra.tapered import (
    FROM_ABOVE,
    FROM_BELOW,
    POWER,
    tapered_courses,
    tapered_spectrum,
    untapered_power,
)
from hhtcore.statistics.spectrum_support import SPILL_FACTOR
from tests.signals import pink

BANDS = BAND_PRESETS["standard"]
THETA, ALPHA, BETA = 1, 2, 3


def tones(hertz, seconds):
    phases = np.linspace(0, np.pi, 16, endpoint=False)[:, None]
    return np.sqrt(2) * np.cos(2 * np.pi * hertz * np.arange(round(seconds * 100)) / 100 + phases)


@pytest.mark.parametrize(("n_times", "length"), [(100, 100), (400, 400), (1200, 400)])
def test_it_is_welchs_spectrum_with_tukeys_taper(n_times, length):
    x = 50 + pink(3, 2, n_times)
    _, density = signal.welch(x, 100, ("tukey", 0.5), length, nfft=2 * length)
    assert_allclose(tapered_spectrum(x, 100, BANDS).by_bin, density * 100 / (2 * length), 1e-8)


@pytest.mark.parametrize("seconds", [1, 2, 4, 9])
def test_the_spill_covers_all_that_an_alpha_tone_puts_in_other_bands(seconds):
    for hertz in np.linspace(8.15, 12.85, 25):
        parts = tapered_spectrum(tones(hertz, seconds), 100, BANDS).by_band.mean(axis=0)
        assert parts[:, POWER].sum() == pytest.approx(1, abs=0.01)
        assert parts[THETA, POWER] < SPILL_FACTOR * parts[THETA, FROM_ABOVE]
        assert parts[BETA, POWER] < SPILL_FACTOR * parts[BETA, FROM_BELOW]


def test_a_tone_inside_its_band_is_not_taken_for_spill():
    parts = tapered_spectrum(tones(10, 1), 100, BANDS).by_band.mean(axis=0)
    assert SPILL_FACTOR * parts[ALPHA, [FROM_BELOW, FROM_ABOVE]].sum() < 0.02


def test_stretches_count_by_their_length_and_gaps_not_at_all():
    x = np.concatenate([tones(10, 6)[0], np.zeros(300), 3 * tones(10, 2)[0]])
    signals = Signals(x[None, None], 100, stretches=np.array([[0, 600], [900, 1100]]))
    plain = measure_plain(signals, BANDS)
    assert plain.by_band[0, 0, ALPHA, POWER] == pytest.approx((6 + 2 * 9) / 8, rel=0.01)
    assert plain.density.sum() * 0.5 == pytest.approx(3, rel=0.01)


def test_a_course_follows_a_step_and_has_no_edge_effects():
    x = tones(10, 6) * np.where(np.arange(600) < 300, 1, 2)
    courses = tapered_courses(x[:, None], 100, BANDS, np.array([0, 100, 300, 500, 599]), 0)
    assert_allclose(courses[0, ALPHA, POWER] / len(x), [1, 1, 2.5, 4, 4], rtol=0.03)


def test_a_response_does_not_reach_the_frames_before_its_event():
    x = tones(10, 4) * np.where(np.arange(400) < 150, 1, 5)
    courses = tapered_courses(x[:, None], 100, BANDS, np.array([100, 149, 300]), event=150)
    assert_allclose(courses[0, ALPHA, POWER] / len(x), [1, 1, 25], rtol=0.01)


def test_a_drift_has_the_same_power_in_every_frame():
    courses = tapered_courses(np.arange(400.0)[None, None], 100, BANDS, np.arange(0, 400, 50), 100)
    assert np.ptp(courses[0, 0, POWER]) < 1e-9 * courses[0, 0, POWER].mean()


def test_without_a_taper_a_burst_has_the_same_power_at_any_time():
    t = np.arange(100) / 100 - np.array([[0.5], [0.85]])
    bursts = np.exp(-((t / 0.06) ** 2)) * np.cos(2 * np.pi * 22 * t)
    assert_allclose(untapered_power(bursts, 100, BANDS)[:, BETA], (bursts**2).mean(axis=1), 0.02)
