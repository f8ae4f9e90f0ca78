"""What a researcher would write in place of a study: ``python plain_study.py FILE...``."""

import sys
from pathlib import Path

import h5py
import mne
import modewise
import numpy as np
import pandas as pd
from scipy.signal import hilbert

SFREQ = 250
BANDS = {"delta": (0, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 125)}

mne.set_log_level("error")
rows = []
for path in map(Path, sys.argv[1:]):
    raw = mne.io.read_raw_brainvision(path, preload=True).pick(["Fz", "Cz", "Pz"])
    raw.filter(0.3, 30).resample(SFREQ)
    events, _ = mne.events_from_annotations(raw, regexp=r"Stimulus/S  \d")
    epochs = mne.Epochs(raw, events, tmin=-0.1, tmax=1.0, baseline=(-0.1, 0))
    with h5py.File(f"{path.stem}.h5", "w") as file:
        for number, x in enumerate(epochs.get_data(units="uV")):
            modes = np.asarray(modewise.emd(x, SFREQ, stop="fixed", siftings=10).modes)
            file[str(number)] = modes
            analytic = hilbert(modes)
            frequency = np.gradient(np.unwrap(np.angle(analytic)), axis=-1) * SFREQ / (2 * np.pi)
            energy = abs(analytic) ** 2 / (2 * SFREQ)
            for band, (low, high) in BANDS.items():
                sums = (energy * ((frequency >= low) & (frequency < high))).sum(axis=(0, 2))
                for channel, band_energy in zip(raw.ch_names, sums, strict=True):
                    rows.append((path.stem, number, channel, band_energy, band))
table = pd.DataFrame(rows, columns=["subject", "epoch", "channel", "energy", "band"])
table.to_parquet("bands.parquet")
