import numpy as np
import pytest
import scipy.signal
from scipy.interpolate import CubicHermiteSpline, PchipInterpolator

from hhtcore.core.errors import InputError
from hhtcore.spectra.hilbert import hilbert
from hhtcore.spectra.kernels.envelope import split_envelope
from hhtcore.spectra.kernels.polar import to_polar

SFREQ = 160
TIME = np.arange(1600) / SFREQ
INNER = slice(160, -160)
each_estimator = pytest.mark.parametrize("estimator", ["hilbert", "normalized", "quadrature"])


@pytest.mark.parametrize("n_times", [2, 3, 100, 101])
def test_agrees_with_scipy(n_times):
    x = np.random.default_rng(0).normal(size=(2, 3, n_times))
    h, analytic = hilbert(x, SFREQ), scipy.signal.hilbert(x)
    np.testing.assert_allclose(h.amplitude * np.exp(1j * h.phase), analytic, atol=1e-12)
    steps = np.gradient(np.unwrap(h.phase), axis=-1)
    np.testing.assert_allclose(h.frequency, steps * SFREQ / (2 * np.pi), atol=1e-10)


@each_estimator
@pytest.mark.parametrize("frequency", [1, 11, 22, 47])
def test_tone(estimator, frequency):
    h = hilbert(3 * np.cos(2 * np.pi * frequency * TIME + 0.4), SFREQ, estimator=estimator)
    np.testing.assert_allclose(h.amplitude, 3, rtol=1e-6)
    np.testing.assert_allclose(h.frequency[INNER], frequency, rtol=1e-6)
    assert h.negative_share == 0


@each_estimator
def test_modulated_chirp(estimator):
    envelope = 2 + np.sin(2 * np.pi * 0.2 * TIME)
    h = hilbert(envelope * np.cos(2 * np.pi * (8 * TIME + TIME**2)), SFREQ, estimator=estimator)
    np.testing.assert_allclose(h.amplitude[INNER], envelope[INNER], rtol=0.01)
    assert np.median(np.abs(h.frequency - (8 + 2 * TIME))[INNER]) < 0.01


def test_direct_quadrature_follows_modulation_within_a_cycle_best():
    turn = 2 * np.pi * 2 * TIME
    x, truth = np.cos(turn + 0.3 * np.sin(2 * turn)), 2 + 1.2 * np.cos(2 * turn)
    plain, direct = (
        np.abs(hilbert(x, SFREQ, estimator=name).frequency - truth)[INNER].mean()
        for name in ("hilbert", "quadrature")
    )
    assert direct < plain / 10


def test_negative_frequencies_are_kept_and_counted():
    h = hilbert(np.cos(2 * np.pi * 2 * TIME) + 0.8 * np.cos(2 * np.pi * 9 * TIME), SFREQ)
    assert 0.1 < h.negative_share == np.mean(h.frequency < 0)


def plain_envelope(x):
    envelope, time = np.ones(len(x)), np.arange(len(x))
    for _ in range(5):
        before, peak, after = np.sign(x[1:-1]) * [x[:-2], x[1:-1], x[2:]]
        at = np.flatnonzero((peak > before) & (peak >= after))
        omega = np.arccos(np.clip((before + after)[at] / (2 * peak[at]), -1, 1))
        miss = np.arctan2((after - before)[at], 2 * peak[at] * np.sin(omega))
        miss = np.clip(miss, -np.pi / 3, np.pi / 3) * (omega < np.pi)
        heights = peak[at] / np.cos(miss)
        heights = np.r_[max(abs(x[0]), heights[0]), heights, max(abs(x[-1]), heights[-1])]
        knots = np.r_[0, at + 1 + np.clip(miss / omega, -0.49, 0.49), time[-1]]
        slopes = np.pad(PchipInterpolator(knots, heights)(knots[1:-1], 1), 1)
        curve = CubicHermiteSpline(knots, heights, slopes)(time)
        x, envelope = x / curve, envelope * curve
        if np.abs(x).max() < 1 + 1e-6:
            break
    return envelope


def test_the_envelope_kernel_equals_its_twin():
    noise = np.random.default_rng(0).normal(size=(5, 300))
    x = scipy.signal.lfilter([1], [1, -1.6, 0.9], noise)
    envelopes, carriers = split_envelope(x)
    np.testing.assert_allclose(envelopes, [plain_envelope(row) for row in x], rtol=1e-9)
    np.testing.assert_allclose(envelopes * carriers, x)


@each_estimator
def test_unit_dtype_and_batch_do_not_matter(estimator):
    x = np.round(1000 * np.random.default_rng(0).normal(size=(150, 276)))
    x[3] = -0.0
    original, h = x.copy(), hilbert(x, SFREQ, estimator=estimator)
    np.testing.assert_array_equal(x, original)
    assert not np.any([h.amplitude[3], h.phase[3], h.frequency[3]])
    alone = hilbert(np.asfortranarray(x, np.int16)[140], SFREQ, estimator=estimator)
    np.testing.assert_array_equal(alone.frequency, h.frequency[140])
    volts = hilbert(x * 1e-6, SFREQ, estimator=estimator)
    np.testing.assert_allclose(volts.amplitude * 1e6, h.amplitude, rtol=1e-6)


@each_estimator
@pytest.mark.parametrize(
    "x", [[2.0], [0, -1], [0, 1, 0], np.arange(9), np.arange(60) // 6 % 2, np.zeros((2, 0, 5))]
)
def test_awkward_signals_stay_finite(estimator, x):
    h = hilbert(x, SFREQ, estimator=estimator)
    assert h.frequency.shape == np.shape(x)
    assert np.isfinite([h.amplitude, h.phase, h.frequency]).all()


@each_estimator
@pytest.mark.parametrize("level", [0.3, -0.3])
def test_a_constant_has_no_frequency(estimator, level):
    h = hilbert(np.full(97, level), SFREQ, estimator=estimator)
    np.testing.assert_allclose(h.amplitude, 0.3)
    np.testing.assert_allclose(h.frequency, 0, atol=1e-5)


def test_bad_input_is_named():
    with pytest.raises(InputError, match=r"imfs\[1\] is inf"):
        hilbert([0, np.inf], SFREQ)
    with pytest.raises(InputError, match="Did you mean 'normalized'"):
        hilbert([0, 1], SFREQ, estimator="normalised")


@pytest.mark.parametrize("scale", [1e-300, 1, 1e300])
def test_the_compiled_length_and_angle_are_numpys_to_rounding(scale):
    turns = np.concatenate([np.arange(-8, 9) / 16, np.random.default_rng(0).uniform(-1, 1, 5000)])
    x, y = scale * np.cos(2 * np.pi * turns)[:, None], scale * np.sin(2 * np.pi * turns)[:, None]
    length, angle, _ = parts = np.empty((3, *x.shape))
    to_polar(x, y, 1.0, *parts)
    np.testing.assert_allclose(length, np.hypot(x, y), rtol=5e-16)
    np.testing.assert_allclose(angle, np.arctan2(y, x), rtol=1e-15)
