"""Small studies of ERPs whose every trial is known."""

import numpy as np

from tests.pipeline.trials import SFREQ, study_of, write_trials
from tests.signals import pink

TIMES = np.arange(-20, 80) / SFREQ
CHANNELS = ("Fz", "Cz", "Pz")
P300 = {"tmin": 0.3, "tmax": 0.6}


def bump(height, latency=0.45, width=0.05):
    return height * np.exp(-0.5 * ((TIMES - latency) / width) ** 2)


def write_subject(path, waves, n_trials=20, noise=3.0, seed=0, channels=CHANNELS):
    """`waves` has each event's wave at the last channel. The one before it gets half."""
    rng = np.random.default_rng(seed)
    counts = n_trials if isinstance(n_trials, dict) else dict.fromkeys(waves, n_trials)
    events = rng.permutation([event for event in waves for _ in range(counts[event])]).tolist()
    background = pink(len(events) * len(channels) * len(TIMES), seed=seed)
    trials = noise * (background / background.std()).reshape(len(events), len(channels), -1)
    for trial, event in zip(trials, events, strict=True):
        trial[-1] += waves[event]
        trial[-2] += waves[event] / 2
    write_trials(path, trials, events, channels, lead=-TIMES[0])


def write_subjects(folder, waves, n_subjects=8, seed=0, **options):
    for number in range(n_subjects):
        write_subject(folder / f"s{number}_1_raw.fif", waves, seed=100 * seed + number, **options)


def erp_study(methods="welch", events=("rare", "usual"), **dataset):
    settings = {
        "epochs": {"tmin": -0.2, "tmax": 0.79, "baseline": [-0.2, 0]},
        "conditions": {event: {"events": [event]} for event in events},
        "components": {"P300": P300},
        "contrasts": {
            "oddball": {"conditions": list(events), "channels": ["Pz"], "components": ["P300"]}
        },
    }
    return study_of(methods, **settings | dataset) | {"calibration": False}
