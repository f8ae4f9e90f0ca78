"""One small study with a different planted truth in each band, and contrasts of several designs.

Alpha is higher in `high` for everyone. Beta is higher in the group `c` in every condition. Theta is
higher in `high` only for the group `a`. Delta rises with age, and the `north` site is older.
"""

import numpy as np
import pandas as pd

from tests.pipeline.trials import SFREQ, study_of, write_trials

LOADS = ["low", "middle", "high"]
GROUPS = ["a", "b", "c"]
CHANNELS = ("Cz", "O1", "O2")
N_SUBJECTS = 12
WITHOUT_AGE = "s11"
_BANDS = {"delta": (1, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30)}
_N_TRIALS, _N_TIMES = 4, 4 * SFREQ


def _noise(rng, decibels):
    """White noise (n_trials, n_channels, n_times), with the middle of some bands raised."""
    spectrum = np.fft.rfft(rng.normal(size=(_N_TRIALS, len(CHANNELS), _N_TIMES)))
    freqs = np.fft.rfftfreq(_N_TIMES, 1 / SFREQ)
    for band, gain in decibels.items():
        low, high = _BANDS[band]
        spectrum[..., (freqs >= low + 0.5) & (freqs < high - 0.5)] *= 10 ** (gain / 20)
    return 10 * np.fft.irfft(spectrum)


def write_subjects(folder):
    rng = np.random.default_rng(0)
    people = []
    for number in range(N_SUBJECTS):
        group, is_north = GROUPS[number % 3], number % 2
        age = round(rng.uniform(20, 50) + 20 * is_north)
        trials = []
        for load in LOADS:
            decibels = {
                "delta": 0.25 * (age - 20),
                "theta": 8 * (load == "high" and group == "a"),
                "alpha": 5 * (load == "high"),
                "beta": 5 * (group == "c"),
            }
            trials.append(_noise(rng, decibels))
        path = folder / f"s{number}_1_raw.fif"
        write_trials(path, np.concatenate(trials), np.repeat(LOADS, _N_TRIALS), CHANNELS)
        site = "north" if is_north else "south"
        people.append({"subject": f"s{number}", "group": group, "site": site, "age": age})
    table = pd.DataFrame(people)
    table["age"] = table["age"].mask(table["subject"] == WITHOUT_AGE)
    table.to_csv(folder / "people.csv", index=False)


def _at(band, channel="Cz", **contrast):
    return contrast | {"bands": [band], "channels": [channel]}


CONTRASTS = {
    "load": _at("alpha", "back", conditions=LOADS),
    "interaction": _at("theta", conditions=["high", "low"], by="group", groups=GROUPS),
    "sites": _at(
        "delta", condition="low", by="site", groups=["north", "south"], covariates=["age"]
    ),
}


def designs_study(methods="welch", **dataset):
    settings = {
        "epochs": {"tmin": 0, "tmax": 3.99},
        "participants": "people.csv",
        "conditions": {load: {"events": [load]} for load in LOADS},
        "regions": {"back": ["O1", "O2"]},
        "contrasts": CONTRASTS,
    }
    return study_of(methods, **settings | dataset) | {"calibration": False}
