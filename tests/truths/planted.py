"""Recordings with a known truth planted in them: simulated, or cut from real resting EEG."""

import mne
import numpy as np
from scipy import signal

SFREQ = 128
CHANNELS = ("Fz", "O1")
BANDS = {"delta": (0, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 64)}
PLANTED_DB = 3
EXPONENT_CHANGE = 0.4

CHANGED_BANDS = {
    "nothing": set(),
    **{band: {band} for band in BANDS},
    "slope": set(BANDS),
    "muscle": {"gamma"},
    "mains": {"gamma"},
}
"""By truth."""


def shaped(x, power_gain):
    """`x` with its power at each frequency multiplied by a function of that frequency."""
    freqs = np.fft.rfftfreq(x.shape[-1], 1 / SFREQ)
    return np.fft.irfft(np.fft.rfft(x) * np.sqrt(power_gain(freqs)), x.shape[-1])


def with_truth(x, truth, rng):
    if truth in BANDS:
        low, high = BANDS[truth]
        return shaped(x, lambda f: np.where((f >= low) & (f < high), 10 ** (PLANTED_DB / 10), 1))
    if truth == "slope":
        return shaped(x, lambda f: (np.maximum(f, 0.5) / 10) ** -EXPONENT_CHANGE)
    if truth == "muscle":
        noise = shaped(rng.standard_normal(x.shape), lambda f: f > 35)
        return x + 5 * noise / noise.std()
    if truth == "mains":
        return x + 5 * np.sin(2 * np.pi * 50 * np.arange(x.shape[-1]) / SFREQ + rng.uniform(0, 7))
    assert truth == "nothing"
    return x


def simulated_takes(subject, seconds):
    """Two recordings of a simulated person. Level, slope and alpha differ from take to take."""
    rng = np.random.default_rng(subject)
    level, exponent, peak = rng.normal(3, 2), rng.normal(1.4, 0.2), rng.uniform(8.8, 11.5)
    alpha = rng.normal([[0], [8]], 3)  # dB above the background, at Fz and O1
    takes = []
    for _ in range(2):
        gain, tilt, rhythm = rng.normal([level, exponent, 0], [0.5, 0.05, 1])

        def density(f, gain=gain, tilt=tilt, rhythm=rhythm):
            bump = 10 ** ((alpha + rhythm) / 10) * np.exp(-((f - peak) ** 2))
            return 10 ** (gain / 10) * (f >= 0.5) * ((np.maximum(f, 0.5) / 10) ** -tilt + bump)

        white = rng.standard_normal((len(CHANNELS), seconds * SFREQ)) * np.sqrt(SFREQ / 2)
        takes.append(shaped(white, density))
    return takes


def resting_takes(shared, seconds):
    """Each of eegmat's 12 rests gives four pieces, which stand for two takes of two subjects."""
    pairs = []
    for path in sorted(shared.glob("data/physionet/eegmat/*/Subject*_1.edf")):
        raw = mne.io.read_raw_edf(path, verbose="error")
        x = raw.get_data([f"EEG {name}" for name in CHANNELS], units="uV")[:, :-1000]
        x = shaped(signal.resample_poly(x, SFREQ, 500, axis=1), lambda f: f >= 0.5)
        pieces = [piece[:, : seconds * SFREQ] for piece in np.array_split(x, 4, axis=1)]
        pairs += [pieces[:2], pieces[2:]]
    return pairs


def write_recording(path, x):
    raw = mne.io.RawArray(x * 1e-6, mne.create_info(CHANNELS, SFREQ, "eeg"), verbose="error")
    raw.save(path, fmt="double", verbose="error")
