"""What lets a reader notice damage anywhere in an HDF5 file.

HDF5 checks its own structure from format 1.10 on, and an array's chunks if it is told to. It does
not check text, so a file also holds a checksum of all its text.
"""

import hashlib
import json
import math
from collections.abc import Mapping
from typing import Any

import h5py
import numpy as np

from hhtcore.storage.hdf5_access import QuickFile, datasets_in, read_whole

FILE_FORMAT = ("v110", "v110")
TEXT_CHECKSUM = "text_checksum"

_CHUNK_VALUES = 16_384
_CHUNK_SAMPLES = 4096
"""A short piece of a long signal is read often, and a whole chunk is checked each time."""
_READ_VALUES = 2**22
READ_ERRORS = (OSError, KeyError, RuntimeError, ValueError, TypeError)
"""h5py raises any of these for a damaged file."""


def _chunks(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Return the shape of an array's chunks. The last axis is filled first."""
    sizes = [min(shape[-1], _CHUNK_SAMPLES)]
    for size in reversed(shape[:-1]):
        sizes.insert(0, min(size, _CHUNK_VALUES // math.prod(sizes)))
    return tuple(sizes)


class CheckedFile(QuickFile):
    """An HDF5 file in which each new array of numbers gets checksums."""

    def create_dataset(
        self,
        name: str | None,
        shape: Any = None,
        dtype: Any = None,
        data: Any = None,
        **options: Any,
    ) -> h5py.Dataset:
        sizes = tuple(shape) if data is None else np.shape(data)
        is_text = np.dtype(np.asarray(data).dtype if dtype is None else dtype).kind in "OSU"
        # HDF5 checks only chunks, and cannot cut a scalar or an empty array into chunks.
        can_have_chunks = "chunks" in options or (len(sizes) > 0 and 0 not in sizes)
        if can_have_chunks and not is_text:
            options.setdefault("fletcher32", True)
            if "chunks" not in options:
                options["chunks"] = _chunks(sizes)
        return super().create_dataset(name, shape, dtype, data, **options)


def checksum_of(datasets: Mapping[str, np.ndarray], values: Any = None) -> str:
    """Return a checksum of these datasets' names, shapes and contents, and of any JSON `values`."""
    checksum = hashlib.sha256(json.dumps(values, sort_keys=True).encode())
    for name, array in datasets.items():
        checksum.update(repr((name, array.shape, array.dtype.str)).encode())
        if array.dtype.kind == "O":
            checksum.update(repr(array.tolist()).encode())
        else:
            checksum.update(array.ravel().view(np.uint8).data)
    return checksum.hexdigest()[:32]


def _text_checksum(file: h5py.File, datasets: list[str], attributes: list[str]) -> str:
    texts = {name: read_whole(file, name) for name in datasets}
    return checksum_of(texts, {name: file.attrs[name] for name in attributes})


def seal_text(file: h5py.File) -> None:
    """Store a checksum of the file's text.

    The names of the datasets and attributes that it covers are stored too, so a user may add more.
    """
    datasets = [name for name, dtype in datasets_in(file).items() if dtype.kind == "O"]
    attributes = [
        name
        for name, value in file.attrs.items()
        if isinstance(value, str) and name != TEXT_CHECKSUM
    ]
    checksum = _text_checksum(file, datasets, attributes)
    file.attrs[TEXT_CHECKSUM] = json.dumps([datasets, attributes, checksum])


def check_text(file: h5py.File) -> None:
    """Raise one of `READ_ERRORS` if the file's text is damaged. Old files have no such checksum."""
    if TEXT_CHECKSUM in file.attrs:
        datasets, attributes, checksum = json.loads(file.attrs[TEXT_CHECKSUM])
        if _text_checksum(file, datasets, attributes) != checksum:
            raise ValueError("its text does not match its checksum")


def read_through(file: h5py.File) -> None:
    """Read every value, so that HDF5 raises one of `READ_ERRORS` if any value is damaged."""
    dict(file.attrs)
    for name in datasets_in(file):
        dataset = file[name]
        dict(dataset.parent.attrs)
        if dataset.chunks is None or dataset.size <= _READ_VALUES:
            dataset[()]
            continue
        for chunk in dataset.iter_chunks():
            dataset[chunk]
