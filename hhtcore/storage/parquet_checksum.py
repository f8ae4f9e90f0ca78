"""A checksum of a whole Parquet file, kept in the file's own footer.

Parquet's checksums cover the values of a page, but not its header, nor the footer. A flipped bit
there can empty a table or rename a column.
"""

import functools
import hashlib
import mmap
import os
from pathlib import Path

KEY = "file_checksum"
_PREFIX = b"hhtcore-sha256:"
_N_DIGITS = 64
BLANK = _PREFIX.decode() + "0" * _N_DIGITS
"""What the footer holds under `KEY` until the file is sealed."""
_LARGE = 10_000_000
"""Bytes. A larger file is checked only once for as long as it stays untouched."""


def _place(content: mmap.mmap) -> int | None:
    """Where the digits start. The footer's length stands before the file's last four bytes."""
    footer = max(len(content) - 8 - int.from_bytes(content[-8:-4], "little"), 0)
    found = content.rfind(_PREFIX, footer)
    return None if found < 0 else found + len(_PREFIX)


def _digits(content: mmap.mmap, place: int) -> bytes:
    checksum = hashlib.sha256()
    for start in range(0, place, _LARGE):
        checksum.update(content[start : min(start + _LARGE, place)])
    checksum.update(content[place + _N_DIGITS :])
    return checksum.hexdigest().encode()


def seal(path: Path) -> None:
    with path.open("r+b") as file:
        with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
            place = _place(content)
            assert place is not None  # the writer put `BLANK` there
            digits = _digits(content, place)
        file.seek(place)
        file.write(digits)


def _matches(path: str | Path) -> bool | None:
    with open(path, "rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        place = _place(content)
        if place is None:
            return None
        return content[place : place + _N_DIGITS] == _digits(content, place)


@functools.lru_cache(maxsize=64)
def _matches_untouched(path: str | Path, stamp: tuple[int, ...]) -> bool | None:
    return _matches(path)


def matches_checksum(path: str | Path) -> bool | None:
    """None for a file that has none, as those of earlier releases."""
    status = os.stat(path)
    if status.st_size < _LARGE:
        return _matches(path) if status.st_size else None
    return _matches_untouched(path, (status.st_ino, status.st_size, status.st_ctime_ns))
