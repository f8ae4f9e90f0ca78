"""Small recordings whose content the tests know."""

import edfio
import mne
import numpy as np
import pybv

from hhtcore.recordings.preprocessing.chain import read_epoched
from hhtcore.recordings.preprocessing.settings import Preprocessing

SFREQ = 200
NAMES = ("Fz", "Cz", "Pz")
EVENTS = ((400, 1), (800, 2), (1200, 1), (1799, 2))


def noise(n_times=2000, seed=0):
    return 20 * np.random.default_rng(seed).standard_normal((3, n_times))


def tone(frequency, n_times=8000, sfreq=SFREQ):
    return 10 * np.sin(2 * np.pi * frequency * np.arange(n_times) / sfreq)


def write_edf(path, data=None, names=NAMES, unit="uV", events=EVENTS, sfreq=SFREQ):
    data = noise() if data is None else data
    limit = float(np.abs(data).max() * 1.01)
    signals = [
        edfio.EdfSignal(x, sfreq, label=n, physical_dimension=unit, physical_range=(-limit, limit))
        for n, x in zip(names, data, strict=True)
    ]
    marks = [edfio.EdfAnnotation(sample / sfreq, None, f"T{code}") for sample, code in events]
    path.parent.mkdir(parents=True, exist_ok=True)
    edfio.Edf(signals, annotations=marks).write(path)
    return path


def write_signals(path, signals, annotations=None, sfreq=SFREQ):
    """`signals` maps a label to its values, or to a pair of its values and their unit."""
    stored = []
    for name, signal in signals.items():
        x, unit = signal if isinstance(signal, tuple) else (signal, "uV")
        stored.append(
            edfio.EdfSignal(np.asarray(x, float), sfreq, label=name, physical_dimension=unit)
        )
    marks = None if annotations is None else [edfio.EdfAnnotation(*mark) for mark in annotations]
    path.parent.mkdir(parents=True, exist_ok=True)
    edfio.Edf(stored, annotations=marks).write(path)
    return path


def noises(names, n_times=4000, size=10, seed=0):
    rng = np.random.default_rng(seed)
    return {name: size * rng.standard_normal(n_times) for name in names}


def as_raw(signals, types="eeg", sfreq=SFREQ):
    """Make a Raw from signals in µV. A trigger channel keeps its codes."""
    info = mne.create_info(list(signals), sfreq, types)
    scales = [1 if kind == "stim" else 1e-6 for kind in info.get_channel_types()]
    return mne.io.RawArray(np.array(list(signals.values())) * np.c_[scales], info, verbose="error")


def write_table(path, *rows):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join("\t".join(map(str, row)) + "\n" for row in rows))
    return path


def notes_text(epoched):
    return "\n".join(epoched.notes)


def write_brainvision(path, data=None, names=NAMES, events=EVENTS):
    pybv.write_brainvision(
        data=(noise() if data is None else np.asarray(data)) * 1e-6,
        sfreq=SFREQ,
        ch_names=list(names),
        fname_base=path.stem,
        folder_out=path.parent,
        events=np.array(events),
    )
    return path


def read(path, **settings):
    return read_epoched(path, Preprocessing(**settings))[0]
