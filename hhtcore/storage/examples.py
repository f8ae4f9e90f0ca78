"""The one signal of each recording that the report shows."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hhtcore.sifting.result import Decomposition
from hhtcore.storage import hdf5

SECONDS = 10
"""Traces and modes show this much of a long epoch."""
_PREFERRED = ("Pz", "Cz", "C3")


def keeps_decompositions(config: Mapping[str, Any]) -> bool:
    """`config` is the one that a study saved, in this release or an earlier one."""
    return bool(config.get("storage", {}).get("decompositions") != "discard")


def shown_samples(file: h5py.File) -> slice:
    return slice(round(SECONDS * float(file.attrs["sfreq"])))


def example_channel(epochs: h5py.File) -> str:
    """One that is not flat at the start of the first epoch, if there is any."""
    names = hdf5.read_texts(epochs, "channels")
    rms = epochs["data"][0, :, shown_samples(epochs)].std(axis=-1)
    order = [*(names.index(name) for name in _PREFERRED if name in names), *range(len(names))]
    return names[next((i for i in order if rms[i] > 0), 0)]


def read_example(file: h5py.File, channel: str, info: dict[str, Any]) -> hdf5.Result:
    """From a whole result, or from what `write_example` kept of one."""
    index = hdf5.read_texts(file, "channels").index(channel)
    block = slice(1), slice(index, index + 1)
    if file.attrs["kind"] != "modes":
        return hdf5.read_block(file, block, info)
    waves = (file[name][(*block, ..., shown_samples(file))] for name in ("imfs", "residue"))
    counts = {name: file[name][block] for name in ("n_imfs", "sifts", "converged")}
    return Decomposition(next(waves).astype(float), next(waves), **counts, info=info)


def write_example(path: str | Path, whole: h5py.File, channel: str) -> None:
    """Write a result's file that has only the example."""
    attributes = hdf5.read_attributes(whole)
    kind = attributes.pop("kind")
    del attributes["format_version"]
    times = whole["times"][shown_samples(whole) if kind == "modes" else slice(None)]
    with hdf5.create(path, kind, attributes) as file:
        file.update(times=times, onsets=whole["onsets"][:1])
        for name, text in ("channels", channel), ("events", hdf5.read_texts(whole, "events")[0]):
            file.create_dataset(name, data=np.array([text], dtype=h5py.string_dtype()))
        if "stretches" in whole:
            stretches = np.minimum(whole["stretches"][()], len(times))
            file["stretches"] = stretches[stretches[:, 0] < stretches[:, 1]]
        hdf5.write_block(file, np.s_[:1, :1], read_example(whole, channel, {}))
