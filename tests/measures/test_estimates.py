"""The compiled sums over a mode's samples, against NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hhtcore
from hhtcore.measures.course_grid import CourseGrid
from hhtcore.measures.estimates import from_phase
from hhtcore.measures.modes import measure_modes
from hhtcore.measures.rows import Signals
from hhtcore.spectra.hilbert import Instantaneous
from tests.signals import pink

BANDS = {"low": (0.0, 7.3), "wide": (2.0, 30.0), "thin": (7.3, 7.4), "top": (45.0, np.inf)}
GRID = CourseGrid((-0.5, 0.0, 0.5), 30.0)


def test_bands_may_overlap_and_end_inside_a_cell():
    rng = np.random.default_rng(0)
    amplitude, frequency = rng.random((2, 2, 1, 3, 4000))
    frequency = np.round(60 * frequency - 10, 1)  # many lie on a limit
    h = Instantaneous(amplitude, 0 * amplitude, frequency)
    estimate = from_phase(h, 4000, Signals(amplitude[:, :, 0], 100), BANDS)
    energy = amplitude**2 / 200
    for band, (low, high) in enumerate(BANDS.values()):
        inside = (frequency >= low) & (frequency < high)
        assert inside.any()
        assert_allclose(estimate.by_band[..., band], (energy * inside).sum(-1), rtol=1e-12)
    cells = np.histogram(frequency[1, 0, 2], np.arange(101) / 2, weights=energy[1, 0, 2])[0]
    assert_allclose(estimate.by_cell[1, 0, 2], cells, atol=1e-12)


@pytest.mark.parametrize("stretches", [None, np.array([[0, 130], [150, 300]])])
def test_the_levels_that_are_measured_at_a_time_do_not_matter(monkeypatch, stretches):
    x = pink(4, 300).reshape(2, 2, 300)
    d = hhtcore.emd(x, stop="fixed")
    d.info["stretches"] = stretches
    signals = Signals(x, 100, -1, stretches=stretches)
    arguments = d, signals, BANDS, ["normalized", "fourier"], GRID
    whole = measure_modes(*arguments)
    monkeypatch.setattr("hhtcore.measures.modes._SAMPLES_AT_ONCE", 2 * x.size)
    parts = measure_modes(*arguments)
    for name, values in whole.quality.items():
        assert_allclose(parts.quality[name], values, rtol=1e-12, err_msg=name)
    for in_parts, at_once in zip(parts.courses, whole.courses, strict=True):
        assert_allclose(in_parts, at_once, atol=1e-12)
    for in_parts, at_once in zip(parts.rows, whole.rows, strict=True):
        np.testing.assert_equal(in_parts.columns, at_once.columns)
    if stretches is None:
        assert_allclose(parts.quality["mode_mixing"], hhtcore.mode_mixing(d), rtol=1e-12)
