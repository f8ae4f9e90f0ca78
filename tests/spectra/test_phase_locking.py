"""The phase locking value, against SciPy's analytic signal and known answers."""

import dataclasses

import numpy as np
import pytest
import scipy.signal
import scipy.special
from numpy.testing import assert_allclose, assert_array_equal

import hhtcore
from hhtcore.core.errors import InputError

TURNS = 2 * np.pi * np.arange(1000) / 250


def test_it_is_the_definition_on_scipys_phases():
    modes = np.random.default_rng(0).standard_normal((2, 3, 4, 201))
    phase = np.angle(scipy.signal.hilbert(modes)).swapaxes(1, 2)
    expected = np.abs(np.exp(1j * (phase[:, :, :, None] - phase[:, :, None])).mean(-1))
    assert_allclose(hhtcore.phase_locking(modes), expected, atol=1e-12)
    assert_allclose(hhtcore.phase_locking(1e-6 * modes), expected, atol=1e-12)


@pytest.mark.parametrize("estimator", ["hilbert", "normalized", "quadrature"])
def test_a_lag_gives_one_a_beat_zero_and_a_wobble_a_bessel_value(estimator):
    phases = [20 * TURNS, 20 * TURNS + 1, 23 * TURNS, 20 * TURNS + np.sin(TURNS)]
    plv = hhtcore.phase_locking(np.cos(phases)[:, None], estimator=estimator)
    assert_allclose(plv[0, 0], [1, 1, 0, scipy.special.j0(1)], atol=0.02)


def test_a_mode_that_a_channel_lacks_gives_nan():
    modes = np.random.default_rng(0).standard_normal((3, 2, 100))
    modes[1, 1] = 0
    lacking = np.zeros((2, 3, 3), bool)
    lacking[1, 1] = lacking[1, :, 1] = True
    assert_array_equal(np.isnan(hhtcore.phase_locking(modes)), lacking)
    assert hhtcore.phase_locking(modes[:, :0]).shape == (0, 3, 3)


def test_gaps_do_not_pass_for_locking():
    modes = np.cos([20 * TURNS, 23 * TURNS])[:, None]
    modes[..., 250:750] = 0
    counts = np.ones((2, 1), int)
    d = hhtcore.Decomposition(modes, 0 * modes[:, 0], counts[:, 0], counts, counts > 0)
    d = dataclasses.replace(d, info={"stretches": [(0, 250), (750, 1000)]})
    assert hhtcore.phase_locking(d)[0, 0, 1] < 1e-9


@pytest.mark.parametrize("shape", [(3, 100), (1, 3, 100)])
def test_one_channel_is_refused(shape):
    with pytest.raises(InputError, match="two channels or more"):
        hhtcore.phase_locking(np.ones(shape))


def alpha_in_noise(shape, gain, seed=0):
    """Independent channels at 250 Hz: 1/f noise, and noise from 9 to 12 Hz times `gain`."""
    freqs = np.fft.rfftfreq(2 * shape[-1], 1 / 250)
    size = 1 / np.sqrt(np.maximum(freqs, 1)) / (1 + (freqs / 40) ** 8)
    size += gain * (abs(freqs - 10.5) < 1.5)
    white = np.random.default_rng(seed).standard_normal((*shape[:-1], 2 * shape[-1]))
    return np.fft.irfft(np.fft.rfft(white) * size)[..., : shape[-1]]


def test_chance_is_the_larger_mean_over_shifts_of_scipys_phases():
    modes = np.random.default_rng(0).standard_normal((2, 10, 200))
    a, b = np.exp(1j * np.angle(scipy.signal.hilbert(modes)))
    shifts = [*range(40, 97, 8), *range(104, 161, 8)]
    in_time = np.mean([abs((a * np.roll(b, n, -1).conj()).mean(-1)) for n in shifts], axis=0)
    in_frequency = abs(np.fft.fft(a * b.conj()) / 200)[:, [1, 2, 3, 4, -1, -2, -3, -4]].mean(-1)
    chance = hhtcore.phase_locking_chance(modes)
    assert_allclose(chance[:, 0, 1], np.maximum(in_time, in_frequency))
    assert_array_equal(chance, chance.swapaxes(1, 2))


@pytest.mark.parametrize("shape", [(300, 2, 1000), (1, 6, 15_000)], ids=["epochs", "whole"])
def test_independent_channels_are_at_chance_whatever_their_alpha(shape):
    pairs = np.triu_indices(shape[1], 1)
    levels = []
    for gain in 0.3, 3:
        d = hhtcore.memd(alpha_in_noise(shape, gain), stop="fixed", n_directions=16)
        plv, chance = (
            measure(d)[:, :3, *pairs].mean(axis=(0, 2))
            for measure in (hhtcore.phase_locking, hhtcore.phase_locking_chance)
        )
        assert_allclose(plv, chance, atol=0.03)
        levels.append(chance[1])
    assert levels[1] > 1.2 * levels[0]


def test_a_shared_rhythm_lies_well_above_chance():
    shared = alpha_in_noise((1, 5003), gain=3)[0]
    x = np.array([shared[3:], shared[:-3]]) + alpha_in_noise((2, 5000), gain=0, seed=1)
    d = hhtcore.memd(x, stop="fixed")
    strongest = d.imfs[0].var(axis=-1).argmax()
    assert (hhtcore.phase_locking(d) - hhtcore.phase_locking_chance(d))[strongest, 0, 1] > 0.5


@pytest.mark.parametrize("measure", [hhtcore.phase_locking, hhtcore.phase_locking_chance])
def test_modes_that_are_not_aligned_give_a_warning(measure):
    x = alpha_in_noise((10, 2, 1000), gain=0)
    with pytest.warns(UserWarning, match="not aligned.*different numbers of modes"):
        measure(hhtcore.emd(x, stop="fixed"))
    x[:, 1] += alpha_in_noise((10, 1000), gain=10, seed=1)
    with pytest.warns(UserWarning, match="not aligned.*different frequencies"):
        measure(hhtcore.emd(x, max_imfs=3).imfs)
    for aligned in hhtcore.memd(x, stop="fixed"), hhtcore.mvmd(x):
        measure(aligned)  # a warning would fail the test
