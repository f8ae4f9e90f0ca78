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


@pytest.mark.parametrize(("window", "message"), [((2, 3), "fewer than two"), ((0.6, 0.3), "start")])
def test_a_bad_window_is_refused(window, message):
    with pytest.raises(InputError, match=message):
        erp_measures(TIMES, 250, tmin=-0.1, window=window)
