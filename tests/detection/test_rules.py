import numpy as np
import pytest

from hhtcore.core.errors import InputError
from hhtcore.detection import band_splitting, rules
from hhtcore.detection.trials import Trials
from hhtcore.detection.windows import bin_means, pick_channel
from hhtcore.sifting.result import Decomposition
from hhtcore.spectra.hilbert import hilbert, weighted_frequency
from tests.detection.simulate import decomposed

SFREQ = 200.0
TIMES = -0.2 + np.arange(260) / SFREQ


def atom(amplitude, latency, *, scale=0.2, frequency=0.0):
    lag = TIMES - latency
    return amplitude * np.exp(-np.pi * (lag / scale) ** 2) * np.cos(2 * np.pi * frequency * lag)


def at_pz(*signals, needs="signal"):
    return decomposed(Trials(np.array(signals)[:, None], SFREQ, TIMES[0], ("Pz",)), needs)


def test_the_published_rule_reads_only_where_the_leading_atom_is():
    signals = [atom(10, 0.45), atom(-10, 0.45), atom(10, 0.15), atom(5, 0.4) + atom(10, 0.85)]
    twice_the_energy = 2 * 10**2 * 0.2 / np.sqrt(2)
    scores = rules.mp_rule(at_pz(*signals, needs="atoms"))
    np.testing.assert_allclose(scores, [twice_the_energy, twice_the_energy, 0, 0], rtol=0.01)


def test_the_shape_rule_reads_polarity_frequency_and_later_atoms():
    signals = [
        atom(10, 0.45),
        atom(-10, 0.45),
        atom(10, 0.45, frequency=10),
        atom(10, 0.45, scale=0.03),
        atom(10, 0.45) + atom(-50, 0.95, scale=0.1),
    ]
    mean = 10 * 0.2 / 0.4
    scores = rules.mp_shape(at_pz(*signals, needs="atoms"))
    np.testing.assert_allclose(scores, [mean, -mean, 0, 0, mean], atol=0.25)


def test_the_hht_rule_leaves_fast_modes_out():
    slow, fast = 10 * np.cos(2 * np.pi * 1.5 * (TIMES - 0.45)), 20 * np.cos(2 * np.pi * 20 * TIMES)
    trials = at_pz(slow + fast, needs="modes")
    crest = {"tmin": 0.44, "tmax": 0.46}
    assert rules.hht_rule(trials, **crest) == pytest.approx(10, abs=1)
    assert rules.window_mean(trials, **crest) > 15


def test_the_wavelet_rule_ignores_scale_and_offset_but_not_polarity_or_latency():
    wave = atom(10, 0.45)
    plain, moved, negative, late = rules.wavelet_rule(
        at_pz(wave, 3 * wave + 7, -wave, atom(10, 0.9))
    )
    assert moved == pytest.approx(plain)
    assert plain > 2 * max(negative, late)


def test_the_window_mean_clips():
    trials = at_pz(np.full(len(TIMES), 400.0))
    assert rules.window_mean(trials) == 150
    assert rules.window_mean(trials, clip=None) == 400


@pytest.mark.parametrize(
    ("split", "needs"),
    [
        (band_splitting.mode_parts, "modes"),
        (band_splitting.atom_parts, "atoms"),
        (band_splitting.wavelet_parts, "signal"),
        (band_splitting.filter_parts, "signal"),
    ],
)
def test_every_decomposition_parts_a_slow_tone_from_a_fast_one(split, needs):
    tones = np.cos(2 * np.pi * np.array([[2], [14]]) * TIMES)
    parts = split(at_pz(tones.sum(axis=0), needs=needs), [5])[0, 0]
    assert np.sqrt(np.mean((parts - tones)[:, 40:-40] ** 2)) < 0.2


def test_the_default_channel_is_the_nearest_to_pz():
    assert pick_channel(None, ("Fz", "Cz", "Pz..")) == 2
    assert pick_channel(None, ("C3", "Cz", "C4")) == 1
    assert pick_channel(None, ("left", "right")) == 0
    assert pick_channel("c4", ("C3", "Cz", "C4")) == 2
    with pytest.raises(InputError, match=r"unknown channel 'Pz'.* Allowed: C3, C4"):
        pick_channel("Pz", ("C3", "C4"))


def test_bins_share_the_samples_on_their_borders():
    np.testing.assert_allclose(bin_means(np.array([0.0, 3, 6]), 2), [1, 5])
    np.testing.assert_allclose(bin_means(np.array([1.0, 2]), 4), [1, 1, 2, 2])


def test_a_mode_is_slow_for_a_detector_by_the_weighted_frequency_of_the_tables():
    """Its negative frequencies would pull this mode's mean from over 5.45 down to 5.37 Hz."""
    t = np.arange(800) / 200
    beating = 5 * np.cos(2 * np.pi * 2.25 * t) + 4 * np.cos(2 * np.pi * 10.25 * t)
    ones = np.ones((1, 1, 1), int)
    d = Decomposition(beating.reshape(1, 1, 1, -1), np.zeros((1, 1, 800)), ones[0], ones, ones > 0)
    trials = Trials(d.imfs[:, :, 0], 200.0, 0.0, ("Pz",), d)
    for fmax, is_slow in (5.45, False), (6.5, True):
        slow = band_splitting.mode_parts(trials, [fmax])[:, :, 0]
        assert slow.any() == is_slow
        assert (weighted_frequency(hilbert(beating, 200)) < fmax) == is_slow
