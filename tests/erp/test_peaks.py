import numpy as np
import pytest

from hhtcore.core.errors import InputError
from hhtcore.erp.peaks import erp_measures

TIMES = -0.1 + np.arange(275) / 250


@pytest.mark.parametrize(("polarity", "sign"), [("positive", 1), ("negative", -1)])
def test_gaussian_waves_in_a_batch(polarity, sign):
    latency = np.array([[0.4, 0.44, 0.5]] * 2)
    x = sign * 8 * np.exp(-np.pi * ((TIMES - latency[..., None]) / 0.1) ** 2)
    erp = erp_measures(x, 250, tmin=-0.1, polarity=polarity)
    np.testing.assert_allclose(erp.peak_amplitude, sign * 8)
    np.testing.assert_allclose(erp.peak_latency, latency)
    np.testing.assert_allclose(erp.area, 8 * 0.1, rtol=1e-3)
    np.testing.assert_allclose(erp.half_area_latency, latency, atol=1e-4)


def test_a_ramp_counts_only_where_it_is_positive():
    erp = erp_measures(TIMES - 0.4, 250, tmin=-0.1, window=(0.2, 0.8))
    assert erp.peak_latency == pytest.approx(0.8)
    assert erp.area == pytest.approx(0.4**2 / 2)
    assert erp.half_area_latency == pytest.approx(0.4 + 0.4 / np.sqrt(2), abs=1e-4)


def test_no_wave_has_no_half_area_latency():
    erp = erp_measures(-np.ones(275), 250, tmin=-0.1)
    assert (erp.peak_amplitude, erp.area) == (-1, 0)
    assert np.isnan(erp.half_area_latency)


def bump(height, latency, width=0.05):
    return height * np.exp(-0.5 * ((TIMES - latency) / width) ** 2)


@pytest.mark.parametrize(("polarity", "sign"), [("positive", 1), ("negative", -1)])
def test_the_tail_of_another_wave_is_no_peak(polarity, sign):
    early = bump(12, 0.2, width=0.04)
    waves = [
        early + bump(2, 0.5),
        bump(2, 0.5),
        early,
        np.maximum(early - 1, 0),  # flat after its tail
        bump(9, 0.7),
    ]
    erp = erp_measures(sign * np.array(waves), 250, tmin=-0.1, polarity=polarity)
    np.testing.assert_allclose(erp.peak_latency, [0.5, 0.5, 0.252, 0.252, 0.648])
    np.testing.assert_allclose(erp.peak_amplitude[:2], sign * 2)
    assert erp.is_on_edge.tolist() == [False, False, True, True, True]
    assert erp.is_below_edge.tolist() == [True, False, False, False, False]


def test_noise_beside_a_wave_that_the_window_misses_is_flagged():
    noise = np.random.default_rng(0).normal(0, 0.05, (50, len(TIMES)))
    missed = erp_measures(bump(9, 0.7) + noise, 250, tmin=-0.1)
    assert (missed.is_on_edge | missed.is_below_edge).all()
    x = bump(9, 0.45) + noise
    found = erp_measures(x, 250, tmin=-0.1)
    assert not (found.is_on_edge | found.is_below_edge).any()
    np.testing.assert_array_equal(found.peak_amplitude, x.max(axis=1))


@pytest.mark.parametrize("window", [(-0.2, 0.5), (0.3, 1.1)])
def test_a_window_beyond_the_signal_gives_a_warning(window):
    with pytest.warns(UserWarning, match="the signal runs only from -0.1 to 0.996 s"):
        erp_measures(bump(5, 0.4), 250, tmin=-0.1, window=window)
    erp_measures(bump(5, 0.4), 250, tmin=-0.1, window=(-0.1, 1))  # only the last sample is missing


@pytest.mark.parametrize(("window", "message"), [((2, 3), "fewer than two"), ((0.6, 0.3), "start")])
def test_a_bad_window_is_refused(window, message):
    with pytest.raises(InputError, match=message):
        erp_measures(TIMES, 250, tmin=-0.1, window=window)
