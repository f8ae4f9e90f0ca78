"""Taking a result over for epochs that were made again, and hold the same signals."""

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

_OF_THE_MAKING = ("format_version", "kind", "versions", "compute_time", "warnings")


def sound_attributes(path: str) -> dict[str, Any]:
    """Those of an earlier result. Empty if it is damaged, so that it is made again."""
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
    """Give an earlier result the attributes of the new epochs, and their `axes` if given."""
    with hdf5.open_file(previous) as file:
        old = hdf5.read_attributes(file)
    new = {**attributes, **{name: old[name] for name in _OF_THE_MAKING}}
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
