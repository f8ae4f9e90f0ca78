"""Rows of numbers that wait for their turn, on disk if they would fill the memory."""

import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import numpy as np

from hhtcore.core.arrays import Floats

_MOST_IN_MEMORY = 2**23
"""In bytes."""


class Shelf:
    """Several threads may read and write it at once."""

    def __init__(self, file: IO[bytes], row_length: int) -> None:
        self._file: Any = file
        self._row_length = row_length
        self._lock = threading.Lock()

    def read(self, rows: slice) -> Floats:
        values = np.empty((rows.stop - rows.start, self._row_length))
        with self._lock:
            self._file.seek(8 * rows.start * self._row_length)
            self._file.readinto(values)
        return values

    def write(self, rows: slice, values: Floats) -> None:
        with self._lock:
            self._file.seek(8 * rows.start * self._row_length)
            self._file.write(values)


@contextmanager
def shelf(n_rows: int, row_length: int) -> Iterator[Shelf]:
    """Any file has no name, and so is gone when the process ends, however that happens."""
    with tempfile.SpooledTemporaryFile() as file:
        if 8 * n_rows * row_length > _MOST_IN_MEMORY:
            file.rollover()
        yield Shelf(file, row_length)
