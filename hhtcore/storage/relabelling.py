"""Reusing a result when its epochs were made again, and hold the same signals as before."""

import logging
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5py

from hhtcore.core.files import atomic, link_or_copy
from hhtcore.storage import hdf5
from hhtcore.storage.damage import FileDamaged
from hhtcore.storage.hdf5_checksums import read_through, seal_text

log = logging.getLogger(__name__)

_KEPT_ATTRIBUTES = (
    "format_version",
    "kind",
    "versions",
    "compute_time",
    "warnings",
    "over_sifting_warnings",
)
"""These say how the result was computed, so they stay as they were."""


def attributes_if_undamaged(path: str) -> dict[str, Any]:
    """Return an earlier result's attributes, or nothing if the file is damaged and of no use."""
    try:
        with hdf5.open_file(path) as file:
            read_through(file)
            return hdf5.read_attributes(file)
    except FileDamaged as error:
        log.info("The earlier result cannot be used: %s", error)
        return {}


def take_over(
    previous: str, output: str, attributes: Mapping[str, Any], axes: h5py.File | None
) -> None:
    """Copy the result `previous` to `output`, with new attributes and any new axes.

    `axes` is the file of the new epochs, whose channels, events and times are copied.
    """
    with hdf5.open_file(previous) as file:
        old = hdf5.read_attributes(file)
    new = {**attributes, **{name: old[name] for name in _KEPT_ATTRIBUTES}}
    if new == old:
        link_or_copy(Path(previous), Path(output))
        return
    with atomic(output) as partial:
        shutil.copyfile(previous, partial)
        with partial.open("r+b") as raw, hdf5.open_to_write(raw, "r+") as file:
            for name in old.keys() - new.keys():
                del file.attrs[name]
            hdf5.write_attributes(file, new)
            if axes is not None:
                hdf5.copy_axes(axes, file)
            seal_text(file)
