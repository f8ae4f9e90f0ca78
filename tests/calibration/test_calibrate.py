"""The library's calibration, on methods whose leaks are known, and against a plain twin."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hhtcore
from hhtcore.calibration.sampling import affordable_sample
from tests.signals import pink

SFREQ = 128
BANDS = list(hhtcore.BAND_PRESETS["standard"])
WHITE = np.random.default_rng(0).standard_normal((200, 512))
FREQS = np.fft.rfftfreq(512, 1 / SFREQ)
WITH_ALPHA = np.fft.irfft(np.fft.rfft(pink(150, 512)) * (1 + 4 * np.exp(-((FREQS - 10.5) ** 2))))


def matrix(rows, column="response"):
    power = rows[rows["measure"] == "power"]
    return power.pivot(index="planted_band", columns="band", values=column).loc[BANDS, BANDS]


def copies_alpha_into_theta(x, sfreq):
    spectrum = hhtcore.fourier_spectrum(x, sfreq)
    spectrum.energy[..., 17:31, :] += spectrum.energy[..., 35:49, :]
    return spectrum


def test_a_known_leak_is_measured_and_lies_in_its_interval():
    rows = hhtcore.calibrate(WHITE, SFREQ, copies_alpha_into_theta)
    expected = 3 * np.eye(5)
    expected[1, 1], expected[2, 1] = 10 * np.log10([(2 * 16 + 14) / 30, (16 + 2 * 14) / 30])
    assert_allclose(matrix(rows), expected, atol=0.17)
    low, high = (matrix(rows, f"response_{end}").loc["alpha", "theta"] for end in ("low", "high"))
    assert 0.02 < high - low < 0.2


def test_the_interval_is_as_wide_as_the_response_varies():
    calibrations = [
        hhtcore.calibrate(x, SFREQ, copies_alpha_into_theta).set_index(["planted_band", "band"])
        for x in np.random.default_rng(1).standard_normal((60, 20, 512))
    ]
    cells = [rows.loc["alpha", "theta"] for rows in calibrations]
    width = np.mean([cell["response_high"] - cell["response_low"] for cell in cells])
    assert width / (2 * 2.09) == pytest.approx(
        np.std([cell["response"] for cell in cells]), rel=0.25
    )


def test_a_band_that_one_epoch_fills_has_no_narrow_interval():
    x = 1e-3 * WHITE[:20] + np.cos(2 * np.pi * 10 * np.arange(512) / SFREQ)
    x[0] += 0.1 * np.cos(2 * np.pi * 20 * np.arange(512) / SFREQ)
    rows = hhtcore.calibrate(x, SFREQ, "mp", n_atoms=1, planted=30)
    cell = rows.set_index(["planted_band", "band"]).loc["beta", "beta"]
    assert not cell["response_high"] - cell["response_low"] < 3


def test_emd_leaks_alpha_into_theta_as_a_plain_twin_finds():
    def power(x):
        modes = hhtcore.emd(x, stop="fixed").imfs
        return hhtcore.instantaneous_band_energy(modes, SFREQ).sum(axis=(0, 1))

    gain = np.where((FREQS >= 8) & (FREQS < 13), 10 ** (3 / 20), 1)
    twin = 10 * np.log10(power(np.fft.irfft(np.fft.rfft(WITH_ALPHA) * gain)) / power(WITH_ALPHA))
    rows = hhtcore.calibrate(WITH_ALPHA, SFREQ, "emd", stop="fixed")
    assert twin[1] > 0.5
    assert_allclose(matrix(rows).loc["alpha"], twin, atol=0.3)
    assert rows.equals(hhtcore.calibrate(WITH_ALPHA[:, None], SFREQ, hhtcore.emd, stop="fixed"))


@pytest.mark.parametrize("estimator", ["hilbert", "fourier"])
def test_the_measures_of_one_mode_that_holds_two_tones(estimator):
    """At equal power their mean frequency is 15 Hz. With twice the power at 10 Hz it is 13.3."""
    t = np.arange(512) / SFREQ
    phases = np.random.default_rng(0).uniform(0, 7, (2, 30, 1))
    x = np.cos(2 * np.pi * 10 * t + phases[0]) + np.cos(2 * np.pi * 20 * t + phases[1])
    bands = {"slow": (0, 14), "all": (0, 64)}
    rows = hhtcore.calibrate(x, SFREQ, lambda x: x[..., None, :], bands=bands, estimator=estimator)
    response = rows.set_index(["measure", "planted_band", "band"])["response"]
    assert response["mode_frequency", "slow", "all"] == pytest.approx(-5 / 3, abs=0.1)
    assert response["mode_amplitude", "all", "all"] == pytest.approx(3, abs=0.01)
    assert response["n_imfs", "slow", ""] == 0


def test_neither_the_unit_nor_one_loud_or_flat_signal_changes_it():
    changed = np.vstack([1e-6 * WHITE[:-1], 1e3 * WHITE[-1], np.full(512, 0.1)])
    first, second = (matrix(hhtcore.calibrate(x, SFREQ, "welch")) for x in (WHITE, changed))
    assert_allclose(first, second, atol=1e-9)


def test_a_band_without_power_has_no_response():
    rows = hhtcore.calibrate(WHITE, 50, "welch")
    assert rows.loc[rows["response"].isna(), "band"].tolist() == ["gamma"] * 5


@pytest.mark.parametrize(
    ("x", "method", "options", "words"),
    [
        (WHITE[0], "emd", {}, "Cut a single signal into epochs"),
        (WHITE, "emdd", {}, "emd"),
        (WHITE, "emd", {"planted": 0}, "planted"),
        (WHITE, "emd", {"estimator": "wavelet"}, "estimator"),
        (WHITE, lambda x: x, {}, "method returned modes of shape"),
    ],
)
def test_bad_input_is_named(x, method, options, words):
    with pytest.raises(hhtcore.InputError, match=words):
        hhtcore.calibrate(x, SFREQ, method, **options)


@pytest.mark.parametrize(
    ("shape", "n_recordings", "microseconds", "joins", "is_whole"),
    [
        ((45, 19, 1000), 24, 2, False, True),
        ((1, 64, 19_680), 1526, 2, False, True),
        ((30, 64, 640), 32, 8, True, True),
        ((1, 8, 9600), 12, 60, False, False),
        ((1, 8, 7_000_000), 1, 2, False, False),
    ],
)
def test_the_sample_takes_a_small_share_of_the_study(
    shape, n_recordings, microseconds, joins, is_whole
):
    sample = affordable_sample(
        [shape],
        160,
        n_recordings=n_recordings,
        n_versions=6,
        seconds_per_sample=1e-6 * microseconds,
        joins_channels=joins,
    )
    length = min(shape[2], 160 * sample.seconds)
    n_decomposed = 6 * sample.n_draws * (shape[1] if joins else 1) * length
    assert n_decomposed <= max(0.08 * n_recordings * np.prod(shape), 1e6 / microseconds)
    assert (length == shape[2]) == is_whole
    assert sample.n_draws >= 4
