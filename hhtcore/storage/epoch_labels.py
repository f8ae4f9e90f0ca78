"""Reading what decides the conditions of each epoch in a file of epochs."""

import h5py

from hhtcore.recordings.epoched import EpochLabel, label_epochs
from hhtcore.storage import hdf5
from hhtcore.storage.hdf5_access import read_whole


def kept_labels(file: h5py.File) -> list[EpochLabel]:
    places = zip(read_whole(file, "onsets").tolist(), hdf5.read_texts(file, "events"), strict=True)
    return label_epochs(places, hdf5.read_exclusions(file))


def lost_labels(file: h5py.File) -> list[EpochLabel]:
    """Label each lost epoch once, though the drop log may have a row for each of its channels."""
    drops = hdf5.read_log(file, "drop_log") or {"onset": [], "event": []}
    places = dict.fromkeys(zip(drops["onset"], drops["event"], strict=True))
    return label_epochs(places, hdf5.read_exclusions(file))
