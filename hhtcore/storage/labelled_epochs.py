"""The trials and averages of a two-class design, read from a study's files."""

from collections.abc import Sequence

import numpy as np

from hhtcore.core.arrays import Bools, Ints
from hhtcore.detection.trials import LabelledEpochs
from hhtcore.recordings.epoched import Epoched
from hhtcore.recordings.names import same_event
from hhtcore.storage import hdf5
from hhtcore.storage.shards import ClassFiles


def _among(events: Sequence[str], names: Sequence[str]) -> Bools:
    matching = {event for event in set(events) if any(same_event(event, n) for n in names)}
    return np.array([event in matching for event in events], bool)


def read_classes(files: ClassFiles) -> tuple[LabelledEpochs, LabelledEpochs]:
    """Return a recording's trials, and its averages."""
    trials = hdf5.read_epochs(files.trials)

    def labelled(epochs: Epoched, n_averaged: Ints, first: Ints, last: Ints) -> LabelledEpochs:
        is_target = _among(epochs.events, files.target)
        if files.nontarget:
            used = is_target | _among(epochs.events, files.nontarget)
        else:
            used = np.ones_like(is_target)
        columns = {
            **{name: np.full(len(used), value) for name, value in files.keys.items()},
            "epoch": first,
            "event": np.array(epochs.events, str),
            "is_target": is_target,
            "first_onset": trials.onsets[first],
            "last_onset": trials.onsets[last],
            "duration": np.full(len(used), epochs.data.shape[-1] / epochs.sfreq),
            "n_averaged": n_averaged,
        }
        return LabelledEpochs(epochs, used, {name: row[used] for name, row in columns.items()})

    index = np.arange(len(trials.events))
    averages = hdf5.read_epochs(files.averages)
    with hdf5.open_file(files.averages) as file:
        sizes, first, last = (file[name][()] for name in ("n_averaged", "first", "last"))
    return labelled(trials, np.ones_like(index), index, index), labelled(
        averages, sizes, first, last
    )
