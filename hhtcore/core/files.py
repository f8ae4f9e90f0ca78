"""Files that are whole or absent, their checksums, and names that are safe for them."""

import codecs
import hashlib
import os
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hhtcore.core.errors import InputError

_END_BYTES = 8192
"""How much of each end of a file goes into its fingerprint."""


@contextmanager
def atomic(path: str | Path, *, waits_for_disk: bool = True) -> Iterator[Path]:
    """Yield a temporary path that becomes `path` only if the block ends without an error.

    The temporary name ends in ``.partial``, so the file of a killed writer never looks finished.
    A file need not wait for the disk if its reader notices damage and can do without the file.
    """
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name[:100]}.{uuid.uuid4().hex[:8]}.partial")
    try:
        yield partial
        if waits_for_disk:
            with partial.open("rb+") as written:  # a full disk may only show when flushing
                os.fsync(written.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: str | Path, text: str) -> None:
    """Write UTF-8 text, so that the file is either whole or absent."""
    with atomic(path) as partial:
        partial.write_text(text, encoding="utf-8")


def files_in(folder: Path) -> list[Path]:
    """List the files in `folder` and its subfolders, except those whose names start with a dot."""
    return sorted(path for path in folder.rglob("[!.]*") if path.is_file())


def sha256(path: str | Path) -> str:
    """Return the SHA-256 of a file, or of the names and contents of the files in a folder."""
    if Path(path).is_dir():
        files = files_in(Path(path))
        lines = (f"{sha256(file)} {file.relative_to(path).as_posix()}" for file in files)
        return hashlib.sha256(os.fsencode("\n".join(lines))).hexdigest()
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def safe_name(text: str) -> str:
    """Return `text` if it is a harmless file name, or else a similar name with a checksum of it."""
    name = re.sub(r"[^\w. +-]+", "_", text).strip(" .-")[:80]
    if name and name == text:
        return name
    return f"{name.strip('_') or 'name'}-{hashlib.sha256(os.fsencode(text)).hexdigest()[:6]}"


def read_text(path: str | Path) -> str:
    """Read UTF-8, or UTF-16 or UTF-32 with its byte-order mark. Code pages are not guessed."""
    try:
        raw = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from error
    encoding = "utf-8-sig"
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in raw[:2]:  # UTF-16 without a byte-order mark
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        return raw.decode(encoding).replace("\r\n", "\n").replace("\r", "\n")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: byte 0x{raw[error.start]:02x} is not UTF-8 text. "
            "Save the file with the UTF-8 encoding."
        ) from error


def link_or_copy(source: Path, target: Path) -> None:
    with atomic(target) as partial:
        try:
            os.link(source, partial)
        except OSError:  # not every file system has links
            shutil.copyfile(source, partial)


def file_fingerprint(path: str | Path) -> str | None:
    """Return a quick fingerprint of a file, or None if there is no such file.

    The fingerprint covers the size and both ends, where HDF5 and Parquet keep their metadata.
    """
    try:
        with open(path, "rb", buffering=0) as file:
            head = file.read(_END_BYTES)
            size = os.fstat(file.fileno()).st_size
            file.seek(max(size - _END_BYTES, 0))
            return f"{size} {hashlib.sha256(head + file.read()).hexdigest()[:16]}"
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError):
        return None


def write_stamp(path: Path) -> tuple[int, ...] | None:
    """Return numbers that any write to a file changes, even one that restores content and date."""
    if not path.is_file():
        return None
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
