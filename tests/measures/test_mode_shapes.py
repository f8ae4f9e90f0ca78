"""The shape of a mode, and which mode carries a band."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import kurtosis, skew

from hhtcore.measures.mode_shapes import shape_features
from hhtcore.measures.modes import measure_modes
from hhtcore.measures.rows import Signals
from hhtcore.sifting.result import Decomposition
from hhtcore.spectra.fourier import fourier_spectrum
from tests.signals import pink, tone


def features(x):
    return shape_features(x, fourier_spectrum(x, 200), 200)


@pytest.mark.parametrize("n_times", [50, 501])
def test_skewed_noise_with_an_offset_agrees_with_antropy_and_scipy(n_times):
    import antropy  # here, as it compiles for seconds

    x = np.exp(pink(n_times))
    mobility, complexity = antropy.hjorth_params(x)
    expected = {
        "hjorth_activity": x.var(),
        "hjorth_mobility": 200 * mobility,
        "hjorth_complexity": complexity,
        "skewness": skew(x),
        "kurtosis": kurtosis(x),
        "permutation_entropy": antropy.perm_entropy(x, normalize=True),
        "spectral_entropy": antropy.spectral_entropy(x, 200, normalize=True),
        "svd_entropy": antropy.svd_entropy(x, normalize=True),
    }
    assert {name: value.item() for name, value in features(x[None]).items()} == pytest.approx(
        expected
    )


def test_a_slow_tone_has_the_textbooks_values():
    measured = features(3 * tone(0.1, 20_000)[None])
    expected = {"hjorth_activity": 4.5, "hjorth_mobility": 0.2 * np.pi, "hjorth_complexity": 1}
    expected |= {"skewness": 0, "kurtosis": -1.5, "spectral_entropy": 0}
    assert {name: measured[name].item() for name in expected} == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("estimator", ["hilbert", "fourier"])
def test_the_carrier_has_the_most_energy_in_the_band_not_in_all(estimator):
    # Two modes of alpha. The third is the strongest, but a theta rhythm.
    imfs = np.array([[[2 * tone(12), 3 * tone(9), 9 * tone(5)], [4 * tone(12), tone(9), tone(5)]]])
    ones, x = np.ones((1, 2, 3), int), imfs.sum(axis=2)
    modes = Decomposition(imfs, 0 * x, np.full((1, 2), 3), ones, ones > 0)
    bands = {"theta": (4, 8), "alpha": (8, 13), "above Nyquist": (150, 200)}
    rows = measure_modes(modes, Signals(x, 200), bands, [estimator]).rows
    (columns,) = (part.columns for part in rows if part.table == "bands")
    assert columns["carrier"].tolist() == [[[3, 2, 0], [3, 1, 0]]]
    assert_allclose(columns["carrier_amplitude"], [[[9, 3, np.nan], [1, 4, np.nan]]])
    assert_allclose(columns["carrier_frequency"], [[[5, 9, np.nan], [5, 12, np.nan]]])
