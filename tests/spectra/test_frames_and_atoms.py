import numpy as np
import pytest

import hhtcore
from hhtcore.pursuit.wigner import atom_band_energy
from tests.signals import tone

SFREQ = 200


@pytest.mark.parametrize("method", ["cwt", "stft", "hht"])
def test_a_last_frame_of_another_width_has_the_power_of_the_others(method):
    x = 2 * tone(20, 2003)
    options = {"window": 0.25} if method == "stft" else {"max_frames": 21}
    spectrum = getattr(hhtcore, method)(x, SFREQ, **options)
    assert spectrum.widths.sum() == pytest.approx(len(x) / SFREQ)
    assert spectrum.widths[-1] != pytest.approx(spectrum.widths[10], rel=0.05)
    power = spectrum.power.sum(axis=-2)
    assert power[-1] == pytest.approx(power[10], rel=0.1)
    assert (power * spectrum.widths).sum() == pytest.approx(spectrum.energy.sum())


@pytest.mark.parametrize(("scale", "frequency"), [(0.12, 1.0), (0.1, 3.0), (0.2, 0.5)])
@pytest.mark.parametrize("phase", [0, 1, np.pi / 2])
def test_a_slow_atoms_bands_are_those_of_its_fourier_spectrum(scale, frequency, phase):
    lag = np.arange(-400, 400) / SFREQ
    x = np.exp(-np.pi * (lag / scale) ** 2) * np.cos(2 * np.pi * frequency * lag + phase)
    limits = [(0, 4), (4, 8), (8, 100)]
    power = np.abs(np.fft.fft(x, 2**17)) ** 2
    hertz = np.abs(np.fft.fftfreq(2**17, 1 / SFREQ))
    expected = [power[(low <= hertz) & (hertz < high)].sum() / power.sum() for low, high in limits]
    energy = atom_band_energy(hhtcore.matching_pursuit(x, SFREQ, n_atoms=1), limits)
    assert energy / energy.sum() == pytest.approx(expected, abs=0.005)
