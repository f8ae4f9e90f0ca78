"""Opening the MATLAB files of EEGLAB and FieldTrip, continuous or epoched."""

from pathlib import Path
from typing import Any

import mne
import numpy as np
import pymatreader

from hhtcore.core.errors import InputError
from hhtcore.recordings.formats.stored import (
    Stored,
    StoredEpochs,
    joined_epochs,
    stored_in_one_unit,
)
from hhtcore.recordings.formats.suffixes import HOW_TO_READ_NUMBERS
from hhtcore.recordings.names import is_stimulus
from hhtcore.recordings.notes import WarningNote

_TIME_ZERO_TOLERANCE = 1.5
"""An event that is fewer than so many samples from an epoch's time zero is at time zero."""


def _joined_onsets(epochs: mne.BaseEpochs) -> np.ndarray:
    """Return each epoch's time zero in the joined epochs. These formats keep no other onset."""
    return np.arange(len(epochs)) * len(epochs.times) / epochs.info["sfreq"] - epochs.tmin


def _nearest_event(
    epoch: int, onset: float, epochs: mne.BaseEpochs, markers: mne.Annotations
) -> tuple[str, float]:
    """Return the name of the event nearest to an epoch's time zero, and its distance in samples."""
    sfreq = epochs.info["sfreq"]
    distances = np.abs(markers.onset - onset) * sfreq
    is_inside = np.rint(markers.onset * sfreq) // len(epochs.times) == epoch
    candidates = np.flatnonzero(is_inside | (distances < _TIME_ZERO_TOLERANCE))
    if not len(candidates):
        return "", 0
    # Of two events on the same sample, a stimulus is preferred.
    nearest = min(
        candidates, key=lambda i: (round(distances[i]), not is_stimulus(markers.description[i]))
    )
    return str(markers.description[nearest]), distances[nearest]


def _read_eeglab_epochs(path: Path, notes: list[str]) -> tuple[mne.io.BaseRaw, StoredEpochs]:
    epochs = mne.io.read_epochs_eeglab(path)
    onsets = _joined_onsets(epochs)
    # MNE names an epoch after all the events in it, but only the event at time zero defines it.
    markers = mne.read_annotations(path)
    events = [_nearest_event(epoch, onset, epochs, markers) for epoch, onset in enumerate(onsets)]
    names = tuple(name for name, _ in events)
    n_off_zero = sum(distance >= _TIME_ZERO_TOLERANCE for _, distance in events)
    if n_off_zero:
        notes.append(
            f"{n_off_zero} epochs have no event at time zero, and are named after the nearest."
        )
    return joined_epochs(epochs), StoredEpochs(len(epochs.times), epochs.tmin, names, onsets)


def _note_rejection_marks(content: dict[str, Any], notes: list[str]) -> None:
    marks = content.get("reject")
    n_marked = np.count_nonzero(marks.get("rejmanual", 0)) if isinstance(marks, dict) else 0
    if n_marked:
        notes.append(
            WarningNote(f"{n_marked} epochs are marked for rejection in EEGLAB, but were used.")
        )


def _note_unexpected_data_file(path: Path, stated_name: str, notes: list[str]) -> None:
    same_stem = path.with_suffix(".fdt")
    if (
        stated_name != same_stem.name
        and same_stem.exists()
        and (path.parent / stated_name).exists()
    ):
        notes.append(
            WarningNote(
                f"{path.name} names {stated_name}, which was read, although "
                f"{same_stem.name} exists."
            )
        )


def open_eeglab(path: Path, notes: list[str]) -> Stored:
    content = pymatreader.read_mat(path, variable_names=["EEG", "data", "trials", "reject"])
    content = content.get("EEG", content)
    if "data" not in content:
        raise InputError(f"{path}: holds no data: it has no EEGLAB variable EEG.data or data.")
    is_epoched = content.get("trials", 1) > 1
    _note_rejection_marks(content, notes)
    if isinstance(content["data"], str):
        _note_unexpected_data_file(path, content["data"], notes)
    del content  # It may hold all the samples, which MNE is about to read again.
    if is_epoched:
        raw, epochs = _read_eeglab_epochs(path, notes)
    else:
        raw, epochs = mne.io.read_raw_eeglab(path), None
    return stored_in_one_unit(path, raw, unit="µV", gain=1e-6, states_types=True, epochs=epochs)


def open_fieldtrip(path: Path) -> Stored:
    """Open a FieldTrip file. The format keeps no unit, and MNE leaves its numbers as they are."""
    structures = {
        name: value
        for name, value in pymatreader.read_mat(path, ignore_fields=["cfg"]).items()
        if isinstance(value, dict) and {"trial", "time", "label"} <= value.keys()
    }
    if len(structures) != 1:
        advice = "" if structures else f" {HOW_TO_READ_NUMBERS}"
        raise InputError(f"{path}: holds {len(structures)} FieldTrip structures, not one.{advice}")
    variable_name, structure = structures.popitem()
    trial_times = structure["time"]
    if np.ndim(trial_times[0]) == 0:  # The times of a single trial do not come in a list.
        trial_times = [trial_times]
    first_times = trial_times[0]
    for times in trial_times:
        if len(times) != len(first_times) or abs(times[0] - first_times[0]) > 1e-6:
            raise InputError(
                f"{path}: its trials cover different times. Cut them all to the same start and end."
            )
    labels = np.atleast_1d(structure["label"]).tolist()
    sfreq = structure.get("fsample") or 1 / np.diff(first_times).mean()
    info = mne.create_info(labels, sfreq, "eeg")
    if len(trial_times) == 1:
        raw = mne.io.read_raw_fieldtrip(path, info, variable_name)
        return stored_in_one_unit(path, raw, unit="")
    epochs = mne.read_epochs_fieldtrip(path, info, variable_name)
    names = epochs.events[:, 2].astype(str).tolist()
    stored_epochs = StoredEpochs(len(epochs.times), epochs.tmin, names, _joined_onsets(epochs))
    return stored_in_one_unit(path, joined_epochs(epochs), unit="", epochs=stored_epochs)
