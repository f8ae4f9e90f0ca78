"""Reading what decides the conditions of each epoch in a file of epochs."""

import h5py

from hhtcore.recordings.epoched import EpochLabel, label_epochs
from hhtcore.storage import hdf5


def kept_labels(file: h5py.File) -> list[EpochLabel]:
    places = zip(file["onsets"][()].tolist(), hdf5.read_texts(file, "events"), strict=True)
    return label_epochs(places, hdf5.read_exclusions(file))


def lost_labels(file: h5py.File) -> list[EpochLabel]:
    """Label each lost epoch once, though the drop log may have a row for each of its channels."""
    drops = hdf5.read_logs(file).get("drop_log", {"onset": [], "event": []})
    places = dict.fromkeys(zip(drops["onset"], drops["event"], strict=True))
    return label_epochs(places, hdf5.read_exclusions(file))
