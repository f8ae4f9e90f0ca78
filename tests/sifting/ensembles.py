"""How well an ensemble recovers known parts, and what its noise invents in independent epochs."""

from unittest import mock

import numpy as np
from scipy.signal import butter, hilbert, sosfiltfilt

from tests.signals import pink

SFREQ = 256
BANDS = {"delta": (1, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 128)}
KNOWN_SIGNALS = ("two tones", "a burst", "a chirp")
_TIMES = np.arange(2 * SFREQ) / SFREQ


def known_parts(name, n_signals):
    """The fast and the slow part of 2 s, as (n_signals, 2, n_times). The phases are random."""
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, (2, n_signals, 1))
    frequency = 20 + 5 * _TIMES if name == "a chirp" else 30
    fast = np.sin(2 * np.pi * frequency * _TIMES + phases[0])
    if name == "a burst":
        fast *= 0.3 * np.exp(-(((_TIMES - 1) / 0.15) ** 2))
    slow = np.sin(2 * np.pi * (8 if name == "two tones" else 4) * _TIMES + phases[1])
    return np.stack([fast, slow], axis=1)


def recovery_errors(method, parts, **options):
    """For each signal, the mean relative error of the modes that are nearest to its parts.

    A part can lie between two scales, so the sum of two neighbouring modes counts as a mode too.
    Each signal is decomposed with another seed.
    """
    errors = []
    for seed, (fast, slow) in enumerate(parts):
        imfs = method(fast + slow, seed=seed, **options).imfs
        modes = np.vstack([imfs, imfs[:-1] + imfs[1:]])
        nearest = [(modes - part).std(axis=-1).min() / part.std() for part in (fast, slow)]
        errors.append(np.mean(nearest))
    return np.array(errors)


def independent_epochs(n_epochs):
    """Two channels of 1 s that share nothing.

    They hold little above 30 Hz, as after a usual filter. The first mode is then mostly the noise
    that the method added, which is the worst case.
    """
    smooth = sosfiltfilt(butter(8, 30, fs=SFREQ, output="sos"), pink(n_epochs, 2, 3 * SFREQ))
    return smooth[..., SFREQ : 2 * SFREQ]


def same_noise_for_all():
    """A context in which all signals get the very same noise. It shows what the measures detect."""
    return mock.patch(
        "hhtcore.sifting.noise.noise_generator", lambda signal, seed: np.random.default_rng(seed)
    )


def _over_chance(values):
    """The power of the mean over epochs, over its expected value if the epochs are independent."""
    return np.abs(values.sum(axis=0)) ** 2 / (np.abs(values) ** 2).sum(axis=0)


def locking(imfs):
    """Measure what the epochs or channels of (n_epochs, 2, n_imfs, n_times) have in common.

    Each measure is squared and divided by its chance level, so it is near 1 if nothing is locked.
    It has one row for each mode, and one column for each band and for the unfiltered mode.
    "power" is the time course of the first mode's power, away from the ends.
    """
    spectra = np.fft.rfft(imfs * np.hanning(SFREQ))  # one bin is 1 Hz
    analytic = hilbert(imfs)
    views = [spectra[..., low:high] for low, high in BANDS.values()] + [analytic]
    columns = {"ERP": [], "ITC": [], "PLV": []}
    for view in views:
        phases = np.exp(1j * np.angle(view))
        columns["ERP"].append(_over_chance(view).mean(axis=(0, 2)))
        columns["ITC"].append(_over_chance(phases).mean(axis=(0, 2)))
        columns["PLV"].append(_over_chance(phases[:, 0] * phases[:, 1].conj()).mean(axis=-1))
    power = np.abs(analytic[:, :, 0, SFREQ // 4 : -SFREQ // 4]) ** 2
    columns["power"] = [[_over_chance(power - power.mean(axis=-1, keepdims=True)).mean()]]
    return {name: np.transpose(values) for name, values in columns.items()}


def locking_over_time(imfs):
    """For each mode, the phase locking value of the two channels within an epoch, on average."""
    lags = np.diff(np.angle(hilbert(imfs)), axis=1)[:, 0]
    return np.abs(np.exp(1j * lags).mean(axis=-1)).mean(axis=0)
