"""What all methods that return a Spectrum have in common, and each against an independent tool."""

from functools import partial

import numpy as np
import pytest
import pywt
import scipy.signal

from hhtcore.core.errors import InputError
from hhtcore.spectra.bands import band_energy
from hhtcore.spectra.continuous import cwt, cwt_coefficients
from hhtcore.spectra.discrete import dwt, dwt_components
from hhtcore.spectra.fourier import fourier_spectrum, stft, welch

SFREQ = 160
TIME = np.arange(3200) / SFREQ
METHODS = {
    "fourier": fourier_spectrum,
    "welch": welch,
    "stft": stft,
    "morlet": cwt,
    "mexican_hat": partial(cwt, wavelet="mexican_hat"),
    "dwt": dwt,
}


def methods(*, but=()):
    names = [name for name in METHODS if name not in but]
    return pytest.mark.parametrize("method", [METHODS[name] for name in names], ids=names)


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


@methods(but=["welch"])
@pytest.mark.parametrize("n_times", [1, 2, 3, 7, 276, 1031])
def test_the_cells_sum_to_the_energy(method, n_times):
    x = noise(2, 3, n_times).cumsum(-1)
    np.testing.assert_allclose(method(x, SFREQ).marginal.sum(-1), (x**2).sum(-1) / SFREQ)


@methods()
@pytest.mark.parametrize("shape", [(1,), (2,), (3,), (0, 50), (2, 3, 277)])
def test_axes_fit_the_energy(method, shape):
    spectrum = method(noise(*shape), SFREQ)
    freqs, edges, times = spectrum.freqs, spectrum.edges, spectrum.times
    assert spectrum.energy.shape == (*shape[:-1], len(freqs), len(times))
    assert np.all(spectrum.energy >= 0)
    assert (edges[0], edges[-1]) == (0, SFREQ / 2)
    assert np.all((edges[:-1] <= freqs) & (freqs <= edges[1:]) & (np.diff(edges) > 0))
    assert 0 <= times[0] <= times[-1] <= (shape[-1] - 1) / SFREQ


@methods()
def test_white_noise_has_the_same_band_energy_by_every_method(method):
    bands = {"slow": (1, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 25)}
    energy = band_energy(method(noise(30, 3200), SFREQ), bands).mean(0)
    np.testing.assert_allclose(energy, np.array([3, 4, 5, 12]) * 20 / 80, rtol=0.06)


@methods()
def test_a_tone_is_at_its_frequency(method):
    spectrum = method(4 * np.sin(2 * np.pi * 14 * TIME), SFREQ)
    cell = spectrum.marginal.argmax()
    assert spectrum.edges[cell] <= 14 * 1.06
    assert spectrum.edges[cell + 1] >= 14
    assert spectrum.marginal.sum() == pytest.approx(8 * 20, rel=1e-3)


@methods(but=["fourier", "welch"])
@pytest.mark.parametrize("frequency", [3.5, 14, 55])
def test_a_burst_is_at_its_time(method, frequency):
    x = np.exp(-((TIME - 7.3) ** 2)) * np.sin(2 * np.pi * frequency * TIME)
    spectrum = method(x, SFREQ)
    assert np.average(spectrum.times, weights=spectrum.energy.sum(0)) == pytest.approx(
        7.3, abs=0.03
    )


@methods()
def test_an_offset_stays_in_the_lowest_cell(method):
    x = noise(500)
    shifted = method(x + 1e4, SFREQ).energy
    np.testing.assert_allclose(shifted[1:], method(x, SFREQ).energy[1:], atol=1e-9)
    assert shifted[0].sum() == pytest.approx(1e8 * 500 / SFREQ, rel=1e-4)


@methods()
def test_unit_dtype_and_batch_do_not_matter(method):
    x = np.round(5000 * noise(130, 276))
    original, energy = x.copy(), method(x, SFREQ).energy
    np.testing.assert_array_equal(x, original)
    alone = method(np.asfortranarray(x, np.int16)[125], SFREQ).energy
    np.testing.assert_array_equal(alone, energy[125])
    np.testing.assert_allclose(method(x[0] * 1e-6, SFREQ).energy * 1e12, energy[0], rtol=1e-6)


@methods()
def test_bad_input_is_named(method):
    with pytest.raises(InputError, match="channel 1, sample 0"):
        method([[1, 2], [np.nan, 4]], SFREQ)
    with pytest.raises(InputError, match="sfreq"):
        method([1, 2], -1)


@pytest.mark.parametrize("n_times", [800, 801])
def test_fourier_spectra_agree_with_scipy(n_times):
    x = noise(2, n_times)
    x -= x.mean(-1, keepdims=True)
    for result, (freqs, density) in [
        (fourier_spectrum(x, SFREQ), scipy.signal.periodogram(x, SFREQ)),
        (welch(x, SFREQ), scipy.signal.welch(x, SFREQ, nperseg=320, detrend=False)),
    ]:
        np.testing.assert_allclose(result.freqs, freqs)
        np.testing.assert_allclose(
            result.marginal, density * freqs[1] * n_times / SFREQ, atol=1e-15
        )
    taper = scipy.signal.get_window("hann", 160)
    reference = scipy.signal.ShortTimeFFT(taper, 40, SFREQ, fft_mode="onesided2X", scale_to="psd")
    expected = reference.spectrogram(x, p0=3, p1=17) * reference.delta_f * reference.delta_t
    np.testing.assert_allclose(stft(x, SFREQ).energy[..., 3:17], expected)
    np.testing.assert_allclose(stft(x, SFREQ).times[3:17], reference.t(n_times, 3, 17))


@pytest.mark.parametrize(
    ("wavelet", "name", "centre"),
    [("morlet", "cmor2.0-1.0", 0.987), ("mexican_hat", "mexh", 0.2116)],
)
def test_coefficients_agree_with_pywavelets_and_keep_a_tone(wavelet, name, centre):
    x = scipy.signal.sosfiltfilt(scipy.signal.butter(6, 10, fs=SFREQ, output="sos"), noise(3200))
    result = cwt_coefficients(x, SFREQ, freqs=[centre * SFREQ / 32], wavelet=wavelet)[0, 300:-300]
    reference = pywt.cwt(x, [32], name)[0][0]
    # At a whole scale, PyWavelets lags by half a sample.
    midway = (reference[300:-300] + reference[301:-299]) / 2
    assert np.corrcoef(result.real, midway.real)[0, 1] > 0.999
    tone = 3 * np.cos(2 * np.pi * 4 * TIME + 1)
    kept = cwt_coefficients(tone, SFREQ, freqs=[4], wavelet=wavelet)[0].real
    np.testing.assert_allclose(kept[300:-300], tone[300:-300], atol=1e-3)


def test_cwt_limits():
    x = np.sin(2 * np.pi * 5 * TIME) + np.sin(2 * np.pi * 60 * TIME)
    spectrum = cwt(x, SFREQ, fmin=2, fmax=32, n_voices=4, max_frames=10)
    assert spectrum.energy.shape == (17, 10)
    assert spectrum.energy.sum() == pytest.approx(10, rel=0.01)
    with pytest.raises(InputError, match="fmin must be below"):
        cwt(x, SFREQ, fmin=90)
    with pytest.raises(InputError, match="freqs must be"):
        cwt_coefficients(x, SFREQ, freqs=[0, 5])


def test_the_discrete_transform_agrees_with_pywavelets():
    x = noise(2, 277)
    x -= x.mean(-1, keepdims=True)
    levels = [(c**2).sum(-1) / SFREQ for c in pywt.wavedec(x, "sym5", "zero", 3)]
    spectrum = dwt(x, SFREQ, wavelet="sym5", n_levels=3)
    np.testing.assert_allclose(spectrum.marginal, np.transpose(levels))
    assert spectrum.edges.tolist() == [0, 10, 20, 40, 80]
    parts = pywt.mra(x, "db4", transform="dwt", mode="symmetric")
    np.testing.assert_allclose(dwt_components(x), np.stack(parts[::-1], axis=1), atol=1e-10)


@pytest.mark.parametrize("shape", [(1,), (3,), (0, 9), (2, 3, 101)])
def test_components_sum_to_the_signal(shape):
    np.testing.assert_allclose(dwt_components(noise(*shape)).sum(-2), noise(*shape), strict=True)


def test_bad_discrete_options_are_named():
    with pytest.raises(InputError, match="wavelet must be orthogonal"):
        dwt(noise(64), SFREQ, wavelet="bior2.2")
    with pytest.raises(InputError, match="n_levels must be at most 7"):
        dwt_components(noise(64), n_levels=20)
