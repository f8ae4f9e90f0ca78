"""A checksum of a whole Parquet file, kept in the file's own footer.

Parquet's checksums cover the values of a page, but not its header, nor the footer. A flipped bit
there can empty a table or rename a column.
"""

import functools
import hashlib
import mmap
import os
from pathlib import Path

from hhtcore.core.files import write_stamp

KEY = "file_checksum"
_PREFIX = b"hhtcore-sha256:"
_N_DIGITS = 64
BLANK = _PREFIX.decode() + "0" * _N_DIGITS
"""What the footer holds under `KEY` until the file is sealed."""
_LARGE_FILE_BYTES = 10_000_000
"""A larger file is checked only once for as long as it stays untouched."""
_BYTES_AT_ONCE = 10_000_000


def _digits_start(content: mmap.mmap) -> int | None:
    """Return where the checksum's digits start in the footer, or None if it has no checksum."""
    # A Parquet file ends with its footer, four bytes for the footer's length, and "PAR1".
    footer_length = int.from_bytes(content[-8:-4], "little")
    footer_start = max(len(content) - 8 - footer_length, 0)
    prefix_start = content.rfind(_PREFIX, footer_start)
    return None if prefix_start < 0 else prefix_start + len(_PREFIX)


def _checksum(content: mmap.mmap, digits_start: int) -> bytes:
    """Return the SHA-256 of all of a file but the checksum's own digits."""
    checksum = hashlib.sha256()
    for start in range(0, digits_start, _BYTES_AT_ONCE):
        checksum.update(content[start : min(start + _BYTES_AT_ONCE, digits_start)])
    checksum.update(content[digits_start + _N_DIGITS :])
    return checksum.hexdigest().encode()


def seal(path: Path) -> None:
    """Replace the `BLANK` in a file's footer by the file's checksum."""
    with path.open("r+b") as file:
        with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
            start = _digits_start(content)
            assert start is not None  # the writer put `BLANK` there
            digits = _checksum(content, start)
        file.seek(start)
        file.write(digits)


def _matches(path: str | Path) -> bool | None:
    with open(path, "rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        start = _digits_start(content)
        if start is None:
            return None
        return content[start : start + _N_DIGITS] == _checksum(content, start)


@functools.lru_cache(maxsize=64)
def _cached_matches(path: str | Path, stamp: tuple[int, ...] | None) -> bool | None:
    """`stamp` is only part of the cache's key. It changes whenever the file is written."""
    return _matches(path)


def matches_checksum(path: str | Path) -> bool | None:
    """Return whether a file matches its checksum, or None if it has none, as an old file does."""
    status = os.stat(path)
    if not status.st_size:  # an empty file cannot be mapped
        return None
    if status.st_size < _LARGE_FILE_BYTES:
        return _matches(path)
    return _cached_matches(path, write_stamp(Path(path)))
