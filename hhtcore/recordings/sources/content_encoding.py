"""Files that arrive with ``Content-Encoding: gzip``.

Some servers mean that they compressed the file for its way. Others only say that the file itself
is a gzip archive. The bytes are therefore stored as they arrive, and unpacked later if need be.
"""

import gzip
import shutil
import zlib
from pathlib import Path

from hhtcore.core.files import atomic
from hhtcore.recordings.formats.suffixes import first_bytes_of

_GZIP_START = b"\x1f\x8b"


def starts_as_gzip(path: Path) -> bool:
    return first_bytes_of(path).startswith(_GZIP_START)


def unpack_gzip(path: Path, keep_last_layer: bool) -> bool:
    """Replace a gzip file by its content, and return whether that was done.

    A file that is damaged, or is not gzip, stays as it is. With `keep_last_layer`, so does a file
    whose content is not gzip again.
    """
    try:
        with gzip.open(path) as reader:
            if keep_last_layer and reader.read(len(_GZIP_START)) != _GZIP_START:
                return False
        with atomic(path) as unpacked, gzip.open(path) as reader, unpacked.open("wb") as writer:
            shutil.copyfileobj(reader, writer)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        return False
    return True
