"""The example: the one signal of each recording that the report shows."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hhtcore.sifting.result import Decomposition
from hhtcore.storage import hdf5

SECONDS = 10
"""The figures of traces and modes show this much of a long epoch."""
_PREFERRED_CHANNELS = ("Pz", "Cz", "C3")


def keeps_decompositions(config: Mapping[str, Any]) -> bool:
    """Return whether a study kept its decompositions, from the config that any release saved."""
    return bool(config.get("storage", {}).get("decompositions") != "discard")


def shown_samples(file: h5py.File) -> slice:
    return slice(round(SECONDS * float(file.attrs["sfreq"])))


def example_channel_among(channels: Sequence[str], rms: np.ndarray) -> str:
    """Choose the example's channel. `rms` is that of each channel's shown samples.

    A flat channel is chosen only if all channels are flat.
    """
    not_flat = [name for name, value in zip(channels, rms, strict=True) if value > 0]
    preferred = [name for name in _PREFERRED_CHANNELS if name in not_flat]
    return [*preferred, *not_flat, *channels][0]


def example_channel(epochs: h5py.File) -> str:
    """Choose the example's channel from the first epoch in a file of epochs."""
    rms = epochs["data"][0, :, shown_samples(epochs)].std(axis=-1)
    return example_channel_among(hdf5.read_texts(epochs, "channels"), rms)


def read_example(file: h5py.File, channel: str, info: dict[str, Any]) -> hdf5.Result:
    """Read the example from a whole result's file, or from a file that `write_example` wrote."""
    index = hdf5.read_texts(file, "channels").index(channel)
    block = slice(1), slice(index, index + 1)
    if file.attrs["kind"] != "modes":
        return hdf5.read_block(file, block, info)
    shown = (*block, ..., shown_samples(file))
    return Decomposition(
        imfs=file["imfs"][shown].astype(float),
        residue=file["residue"][shown],
        n_imfs=file["n_imfs"][block],
        sifts=file["sifts"][block],
        converged=file["converged"][block],
        info=info,
    )


def write_example(path: str | Path, whole: h5py.File, channel: str) -> None:
    """Copy only the example from the file of a whole result into a new file."""
    attributes = hdf5.read_attributes(whole)
    kind = attributes.pop("kind")
    del attributes["format_version"]
    times = whole["times"][shown_samples(whole) if kind == "modes" else slice(None)]
    with hdf5.create(path, kind, attributes) as file:
        file.update(times=times, onsets=whole["onsets"][:1])
        hdf5.write_texts(file, "channels", [channel])
        hdf5.write_texts(file, "events", hdf5.read_texts(whole, "events")[:1])
        if "stretches" in whole:
            stretches = np.minimum(whole["stretches"][()], len(times))
            file["stretches"] = stretches[stretches[:, 0] < stretches[:, 1]]
        hdf5.write_block(file, np.s_[:1, :1], read_example(whole, channel, {}))
