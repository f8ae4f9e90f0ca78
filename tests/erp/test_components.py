import numpy as np
import pytest

from hhtcore.core.errors import InputError
from hhtcore.erp.components import half_area_latencies, local_peaks
from hhtcore.erp.settings import Component
from tests.pipeline.erp_studies import TIMES, bump
from tests.pipeline.trials import SFREQ

WINDOW = Component(tmin=0.25, tmax=0.65)


@pytest.mark.parametrize(("polarity", "sign"), [("positive", 1), ("negative", -1)])
def test_the_tail_of_a_larger_wave_is_no_peak(polarity, sign):
    wave = sign * (bump(10, 0.18, 0.06) + bump(3))
    component = Component(tmin=0.25, tmax=0.65, polarity=polarity)
    assert (sign * wave)[TIMES == 0.25] > 3
    peaks = local_peaks(wave[None], TIMES, SFREQ, component)
    assert peaks.amplitude == pytest.approx(sign * 3, abs=0.001)
    assert (peaks.latency[0], peaks.is_on_edge[0]) == (0.45, False)


def test_a_slope_and_a_flat_line_have_their_peak_on_the_edge():
    peaks = local_peaks(np.array([TIMES, -TIMES, 0 * TIMES]), TIMES, SFREQ, WINDOW)
    assert peaks.is_on_edge.all()
    assert list(peaks.latency[:2]) == [0.65, 0.25]


def test_a_ripple_on_a_slope_is_no_peak():
    times = np.arange(1000) / 1000
    wave = 10 * times + 0.02 * np.sin(2 * np.pi * 200 * times)
    assert (np.diff(wave) < 0).any()
    assert local_peaks(wave[None], times, 1000, WINDOW).is_on_edge[0]


def test_half_of_a_symmetric_wave_has_passed_at_its_peak():
    waves = np.array([bump(5, 0.404, 0.03), -bump(5)])
    positive, absent = half_area_latencies(waves, TIMES, SFREQ, WINDOW)
    assert positive == pytest.approx(0.404, abs=1 / SFREQ)
    assert np.isnan(absent)


@pytest.mark.parametrize(
    ("tmin", "tmax", "message"),
    [
        (0.3, 0.9, "run only from -0.2 to 0.79"),
        (300, 600, "millisec"),
        (0.3, 0.31, "three samples"),
    ],
)
def test_a_window_must_fit_the_epoch(tmin, tmax, message):
    with pytest.raises(InputError, match=message):
        Component(tmin=tmin, tmax=tmax).samples(TIMES, SFREQ)
