"""Simulated two-class studies, and the path from their trials to per-subject rates."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from hhtcore.detection.averaging import plan_averages
from hhtcore.detection.trials import Labels, Trials
from hhtcore.pursuit.matching import matching_pursuit
from hhtcore.sifting.emd import emd

TMIN = -0.1
TRIAL_INTERVAL = 1.5  # seconds


def background(rng, shape):
    """Noise of 10 µV whose power falls as 1/f."""
    spectrum = np.fft.rfft(rng.normal(size=shape))
    noise = np.fft.irfft(spectrum / np.sqrt(1 + np.arange(spectrum.shape[-1])), shape[-1])
    return 10 * noise / noise.std()


def oddball(is_target, *, p300=0.0, alpha=0.0, channels=("Fz", "Cz", "Pz"), sfreq=100.0, seed=0):
    """Trials whose targets hold a wave at 0.45 s and a 10 Hz rhythm of the given amplitudes."""
    rng = np.random.default_rng(seed)
    times = TMIN + np.arange(round(1.1 * sfreq)) / sfreq
    latency = rng.normal(0.45, 0.015, (len(is_target), 1, 1))
    phase = rng.uniform(0, 2 * np.pi, latency.shape)
    planted = p300 * np.exp(-np.pi * ((times - latency) / 0.22) ** 2)
    planted += alpha * np.cos(2 * np.pi * 10 * times + phase)
    topography = np.linspace(1, 0.4, len(channels))[::-1, None]
    data = background(rng, (len(is_target), len(channels), len(times)))
    return Trials(data + is_target[:, None, None] * topography * planted, sfreq, TMIN, channels)


def decomposed(trials, needs):
    if needs == "modes":
        return replace(trials, decomposition=emd(trials.data, stop="fixed"))
    if needs == "atoms":
        return replace(trials, decomposition=matching_pursuit(trials.data, trials.sfreq, n_atoms=4))
    return trials


def design(n_subjects, n_trials, *, sizes=(1,), n_runs=1, seed=0):
    """Labels of subjects who each see the events a to d equally often; the target is a."""
    rng = np.random.default_rng(seed)
    columns = defaultdict(list)
    for subject in range(n_subjects):
        for run in range(n_runs):
            events = rng.permutation(np.resize(list("abcd"), n_trials))
            for size in sizes:
                for group in plan_averages(events, size):
                    columns["subject"].append(f"s{subject:02}")
                    columns["recording"].append(f"s{subject}-{run}")
                    columns["event"].append(events[group[0]])
                    columns["n_averaged"].append(size)
                    columns["first_onset"].append(TRIAL_INTERVAL * group[0])
                    columns["last_onset"].append(TRIAL_INTERVAL * group[-1])
    return Labels(**columns, is_target=np.array(columns["event"]) == "a")
