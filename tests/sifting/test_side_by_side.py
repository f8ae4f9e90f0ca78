"""A signal's modes do not depend on the signals that share the lanes, the block or the result."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import hhtcore
from tests.sifting.diagnoses import cancelling, capped
from tests.sifting.test_against_twin import RULES, assert_like_twin
from tests.signals import pink

pytestmark = [cancelling, capped]


def unlike_signals(n_times):
    """From no mode to many, and from no extremum to one at every sample."""
    t = np.arange(n_times)
    white = np.random.default_rng(n_times).standard_normal((5, n_times))
    return np.array(
        [
            0 * t,
            white[0] * 1e-300,
            t,
            np.sin(10 * t / n_times),
            (-1.0) ** t,
            white[1].round(),
            np.sin(13 * t / n_times),
            white[2] * 1e300,
            np.clip(white[3].cumsum(), -2, 2),
            white[4] * (t > 0.7 * n_times),
            np.sin(0.7 * t**2 / n_times),
        ]
    )


def assert_each_as_alone(x, n_threads, **options):
    together = hhtcore.emd(x, n_threads=n_threads, **options)
    for index, signal in enumerate(x):
        alone = hhtcore.emd(signal, n_threads=1, **options)
        n_imfs = alone.n_imfs
        assert together.n_imfs[index] == n_imfs
        assert_array_equal(together.imfs[index, :n_imfs], alone.imfs)
        assert_array_equal(together.residue[index], alone.residue)
        assert_array_equal(together.sifts[index, :n_imfs], alone.sifts)
        assert_array_equal(together.converged[index, :n_imfs], alone.converged)
        assert not together.imfs[index, n_imfs:].any()
        assert not together.sifts[index, n_imfs:].any()
        assert together.converged[index, n_imfs:].all()


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule["stop"])
def test_unlike_neighbours_change_no_bit_with_any_stop_rule(rule):
    assert_each_as_alone(unlike_signals(150), 1, max_sifts=12, **rule)


@pytest.mark.parametrize("ends", ["extremum", "endpoint", "slope"])
@pytest.mark.parametrize("n_times", [2, 5, 8, 64, 65, 5121])
def test_unlike_neighbours_change_no_bit_at_any_length(n_times, ends):
    assert_each_as_alone(unlike_signals(n_times)[::-1], 1, stop="fixed", n_sifts=2, ends=ends)


@pytest.mark.parametrize("n_threads", [1, 3])
def test_the_longest_spline_in_the_lanes_is_rounded_like_the_others(n_threads):
    assert_each_as_alone(pink(150, 320), n_threads, stop="fixed", n_sifts=3)


@pytest.mark.parametrize("n_sifts", [1, 2])
def test_later_blocks_may_have_more_modes(monkeypatch, n_sifts):
    """The result grows by one level, within its reserve, and by many levels, beyond it."""
    monkeypatch.setattr("hhtcore.sifting.decompose._BLOCK_SAMPLES", 800)
    tones = np.sin(np.arange(400) * np.array([[0.9], [0.25], [0.06]]))
    x = np.vstack([0 * tones, tones[:1], tones[:1], tones[:2].sum(axis=0), pink(9, 400)])
    x = x[np.argsort(hhtcore.emd(x, stop="fixed", n_sifts=n_sifts, n_threads=1).n_imfs)]
    assert_each_as_alone(x, 1, stop="fixed", n_sifts=n_sifts)


@pytest.mark.parametrize("n_threads", [2, 3])
@pytest.mark.parametrize("stop", ["fixed", "rilling"])
def test_threads_that_share_the_tiles_of_one_signal_change_no_bit(stop, n_threads):
    assert_each_as_alone(pink(1, 110_001), n_threads, stop=stop, max_sifts=2, max_imfs=4)


@pytest.mark.parametrize("ends", ["extremum", "endpoint", "slope"])
def test_splines_of_every_small_number_of_knots_equal_the_twin(ends):
    """This passes the parabola, and the knots at which the pivots' fraction is reduced."""
    t = np.linspace(0, 1, 300)
    for n_extrema in [3, 4, 5, 6, 7, *range(29, 39)]:
        x = (1 + t) * np.cos(np.pi * (n_extrema * t**1.2 + 0.5))
        assert_like_twin(x[None], 1, stop="fixed", n_sifts=1, ends=ends)
