"""A table of numbers that is kept in memory if it is small, and in a temporary file otherwise."""

import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import numpy as np

from hhtcore.core.arrays import Floats

_MAX_BYTES_IN_MEMORY = 2**23
_BYTES_PER_VALUE = np.dtype(np.float64).itemsize


class SpillBuffer:
    """Rows of float64 values in a file. Several threads may read and write at once."""

    def __init__(self, file: IO[bytes], row_length: int) -> None:
        self._file: Any = file
        self._row_length = row_length
        self._lock = threading.Lock()

    def read(self, rows: slice) -> Floats:
        values = np.empty((rows.stop - rows.start, self._row_length))
        with self._lock:
            self._file.seek(_BYTES_PER_VALUE * rows.start * self._row_length)
            self._file.readinto(values)
        return values

    def write(self, rows: slice, values: Floats) -> None:
        with self._lock:
            self._file.seek(_BYTES_PER_VALUE * rows.start * self._row_length)
            self._file.write(values)


@contextmanager
def spill_buffer(n_rows: int, row_length: int) -> Iterator[SpillBuffer]:
    """Yield an empty buffer. Its file has no name, so even a killed process leaves no file."""
    with tempfile.SpooledTemporaryFile() as file:
        if _BYTES_PER_VALUE * n_rows * row_length > _MAX_BYTES_IN_MEMORY:
            file.rollover()
        yield SpillBuffer(file, row_length)
