"""Masks that find their own frequencies."""

from unittest import mock

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hhtcore
from hhtcore.sifting import masked
from tests.signals import best_correlation, pink, tone

SFREQ = 250
TIMES = np.arange(1000) / SFREQ


def burst_on_a_slow_wave(seed, size=0.2, width=0.05, noise=0.0):
    rng = np.random.default_rng(seed)
    frequency, middle = rng.uniform(20, 45), rng.uniform(1, 3)
    phases = rng.uniform(0, 2 * np.pi, 2)
    burst = size * np.exp(-0.5 * ((TIMES - middle) / width) ** 2)
    burst *= np.sin(2 * np.pi * frequency * TIMES + phases[0])
    slow = np.sin(2 * np.pi * 4 * TIMES + phases[1])
    return slow + burst + noise * rng.standard_normal(len(TIMES)), burst


def iterated(x, *args, **options):
    return hhtcore.masked_emd(x, *args, iterate_masks=True, stop="fixed", **options)


@pytest.mark.parametrize("seed", range(6))
def test_a_weak_short_burst_is_found_without_a_guess(seed):
    x, burst = burst_on_a_slow_wave(seed)
    assert best_correlation(hhtcore.masked_emd(x, stop="fixed").imfs, burst) < 0.3
    assert best_correlation(iterated(x).imfs, burst) > 0.65


def test_a_guess_that_splits_a_tone_is_mended():
    fast, inner = 0.5 * tone(30), slice(200, -200)
    x = fast + tone(4)
    guessed = hhtcore.masked_emd(x, 200, mask_frequency=44, stop="fixed")
    assert np.abs(guessed.imfs[0] - fast)[inner].max() > 0.1
    settled = iterated(x, 200, mask_frequency=44)
    assert_allclose(settled.imfs[0, inner], fast[inner], atol=0.05)
    assert best_correlation(settled.imfs, tone(4)) > 0.99


def test_the_modes_are_those_of_the_emd_package():
    with mock.patch("logging.config.dictConfig"):  # or its import silences all other loggers
        package = pytest.importorskip("emd")
    # With few samples per cycle a mode depends on the mask's exact phase, so the tones are slow.
    x = 0.5 * tone(10) + tone(4) + tone(1.5)
    reference = package.sift.iterated_mask_sift(
        x,
        mask_0=0.07 / np.array([1, 2, 4]),
        max_imfs=3,
        mask_amp_mode="ratio_sig",
        imf_opts={"stop_method": "fixed", "max_iters": 10},
    )

    def distance(iterate_masks):
        result = hhtcore.masked_emd(
            x, 1, mask_frequency=0.07, stop="fixed", max_imfs=3, iterate_masks=iterate_masks
        )
        return (result.imfs - reference.T[:3])[:, 200:-200].std(axis=-1).max()

    assert distance(True) < 0.05 < distance(False)


def test_the_invariants_of_sifting_hold():
    x = pink(3, 600)
    d = iterated(x, n_threads=1)
    assert_allclose(d.imfs.sum(axis=-2) + d.residue, x, atol=1e-12)
    assert_array_equal(iterated(x, n_threads=2).imfs, d.imfs)
    assert_array_equal(iterated(x[1]).imfs, d.imfs[1, : d.n_imfs[1]])
    assert_allclose(1e6 * iterated(1e-6 * (x + 50)).imfs, d.imfs, atol=1e-8)


@pytest.mark.parametrize("x", [np.ones(100), np.arange(100.0), [1.0], [0.0, 1, 0]])
def test_a_signal_without_oscillation_has_no_modes(x):
    assert iterated(x).n_imfs == 0


def test_masks_that_have_not_settled_give_a_warning(monkeypatch):
    monkeypatch.setattr(masked, "_MAX_ITERATIONS", 1)
    with pytest.warns(UserWarning, match="masks had not settled"):
        iterated(tone(30) + tone(4))
