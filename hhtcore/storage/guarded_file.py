"""A file for HDF5 to write to, which keeps a full disk from reaching HDF5.

HDF5 writes a dataset's last chunks when Python frees the dataset. An error there is ignored, and
can crash the process when the file is closed.
"""

import os
from collections.abc import Callable
from typing import IO, Any


class GuardedFile:
    """After the first failure, it drops all writes, and raises that failure for any read."""

    def __init__(self, raw: IO[bytes]) -> None:
        self._raw: Any = raw
        self._failure: OSError | None = None

    def raise_failure(self) -> None:
        if self._failure:
            raise self._failure

    def _attempt(self, action: Callable[..., Any], *arguments: Any) -> None:
        if self._failure is None:
            try:
                action(*arguments)
            except OSError as error:
                self._failure = error

    def write(self, content: Any) -> None:
        self._attempt(self._raw.write, content)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> None:
        self._attempt(self._raw.seek, offset, whence)  # it may write what was buffered

    def truncate(self, size: int) -> None:
        self._attempt(self._raw.truncate, size)

    def flush(self) -> None:
        self._attempt(self._raw.flush)

    def tell(self) -> int:
        return self._raw.tell()

    def read(self, size: int) -> bytes:
        self.raise_failure()
        return self._raw.read(size)

    def readinto(self, buffer: Any) -> int:
        self.raise_failure()
        return self._raw.readinto(buffer)
