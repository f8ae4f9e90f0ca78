"""The trials and averages of a two-class design, read from a study's files."""

from collections.abc import Sequence

import numpy as np

from hhtcore.core.arrays import Bools, Ints
from hhtcore.detection.trials import LabelledEpochs
from hhtcore.recordings.epoched import Epoched
from hhtcore.recordings.names import same_event
from hhtcore.storage import hdf5
from hhtcore.storage.keyed_files import ClassFiles


def _is_among(events: Sequence[str], names: Sequence[str]) -> Bools:
    matching = {event for event in set(events) if any(same_event(event, name) for name in names)}
    return np.array([event in matching for event in events], bool)


def read_classes(files: ClassFiles) -> tuple[LabelledEpochs, LabelledEpochs]:
    """Return a recording's trials, and its averages."""
    trials = hdf5.read_epochs(files.trials)

    def labelled(epochs: Epoched, n_averaged: Ints, first: Ints, last: Ints) -> LabelledEpochs:
        """`first` and `last` are the indices of the first and the last trial in each epoch."""
        n_epochs = len(epochs.events)
        is_target = _is_among(epochs.events, files.target)
        if files.nontarget:
            is_used = is_target | _is_among(epochs.events, files.nontarget)
        else:
            is_used = np.ones_like(is_target)
        columns = {
            **{name: np.full(n_epochs, value) for name, value in files.keys.items()},
            "epoch": first,
            "event": np.array(epochs.events, str),
            "is_target": is_target,
            "first_onset": trials.onsets[first],
            "last_onset": trials.onsets[last],
            "duration": np.full(n_epochs, epochs.data.shape[-1] / epochs.sfreq),
            "n_averaged": n_averaged,
        }
        used_columns = {name: values[is_used] for name, values in columns.items()}
        return LabelledEpochs(epochs, is_used, used_columns)

    indices = np.arange(len(trials.events))
    single_trials = labelled(trials, np.ones_like(indices), first=indices, last=indices)
    averages = hdf5.read_epochs(files.averages)
    with hdf5.open_file(files.averages) as file:
        n_averaged, first, last = file["n_averaged"][()], file["first"][()], file["last"][()]
    return single_trials, labelled(averages, n_averaged, first, last)
