"""The conditions of each epoch in a file of epochs."""

from collections.abc import Sequence

import h5py

from hhtcore.recordings.epoched import EpochLabel
from hhtcore.statistics.conditions import Membership, conditions_of
from hhtcore.storage.epoch_labels import kept_labels, lost_labels


def _conditions(labels: Sequence[EpochLabel], membership: Membership) -> list[list[str]]:
    by_label = {
        label: conditions_of(label.event, membership, label.excluded_from) for label in set(labels)
    }
    return [by_label[label] for label in labels]


def kept_conditions(file: h5py.File, membership: Membership) -> list[list[str]]:
    """Return the names of the conditions of each epoch, in the order of the file's `data`."""
    return _conditions(kept_labels(file), membership)


def lost_conditions(file: h5py.File, membership: Membership) -> list[list[str]]:
    """Return the names of the conditions of each lost epoch, in the order of the drop log."""
    return _conditions(lost_labels(file), membership)
