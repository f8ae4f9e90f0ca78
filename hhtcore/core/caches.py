"""Keeping what is slow to make from hhtcore's code: compiled kernels and outlines of modules.

An entry's name says all that decides its content, but neither the path nor the date of a source
file. An entry is therefore never out of date, and an installation can be copied with its entries.
"""

import contextlib
import hashlib
import os
import stat
import tempfile
import uuid
from collections.abc import Iterator
from pathlib import Path

from hhtcore.core.machine import is_writable

_OTHERS_WRITE = stat.S_IWGRP | stat.S_IWOTH
_CHECKSUM_BYTES = 32


def _user_id() -> int:
    return os.geteuid() if os.name == "posix" else 0  # Windows has a temporary folder per user


def _checksum(path: Path, content: bytes) -> bytes:
    """The names count too, so that no entry can be moved into the place of another."""
    return hashlib.sha256(f"{path.parent.name}/{path.name}".encode() + content).digest()


class Cache:
    """A folder `name` in each of several places. Entries go to the first place that takes them.

    The places are `chosen`, the installed `package`, the user's cache, and the temporary folder.
    If `chosen` can be written to, it replaces those of the next two that can be written to.
    """

    def __init__(self, package: Path, name: str, chosen: str | None = None) -> None:
        self._package, self._name, self._chosen = package, name, chosen
        self._installed = package / "__pycache__" / name
        self.used: set[Path] = set()
        self.refused: set[Path] = set()
        """The folders and files that were passed over, as another user could have changed them."""

    def _folders(self) -> Iterator[Path]:
        chosen = Path(self._chosen, self._name).absolute() if self._chosen else None
        if chosen:
            yield chosen
        for folder in self._usual_folders():
            if not (chosen and is_writable(chosen) and is_writable(folder)):
                yield folder
        try:
            temporary = tempfile.gettempdir()
        except FileNotFoundError:  # no temporary folder can be written to
            return
        root = Path(temporary, f"hhtcore-{_user_id()}")
        if not os.path.lexists(root) or self._is_safe(root, root.lstat()):
            yield root / self._name

    def _usual_folders(self) -> Iterator[Path]:
        yield self._installed
        for root in os.environ.get("XDG_CACHE_HOME", ""), os.path.expanduser("~/.cache"):
            if os.path.isabs(root):  # "~" stays as it is for a user who has no home
                yield Path(root, "hhtcore", self._name)

    def _is_safe(self, path: Path, status: os.stat_result) -> bool:
        """Tell whether only this user, or someone who could also edit hhtcore, can write here."""
        if os.name != "posix":
            return True
        package = self._package.stat()
        shared = package.st_mode & _OTHERS_WRITE if path.is_relative_to(self._installed) else 0
        has_safe_owner = bool(shared) or status.st_uid in (0, _user_id(), package.st_uid)
        if has_safe_owner and not status.st_mode & _OTHERS_WRITE & ~shared:
            return True
        self.refused.add(path)
        return False

    def read(self, name: str) -> bytes | None:
        """Return an entry, or None if no place has a safe and undamaged copy of it."""
        for folder in self._folders():
            path = folder / name
            with contextlib.suppress(OSError):  # not stored here
                if not self._is_safe(folder, folder.stat()):
                    continue
                with path.open("rb") as file:
                    # The open file is tested, as the folder could have been swapped meanwhile.
                    if not self._is_safe(path, os.fstat(file.fileno())):
                        continue
                    checksum, content = file.read(_CHECKSUM_BYTES), file.read()
                if checksum == _checksum(path, content):
                    self.used.add(folder)
                    return content
        return None

    def write(self, name: str, content: bytes) -> bool:
        """Store an entry. Return whether any place took it."""
        for folder in self._folders():
            with contextlib.suppress(OSError):  # read-only or full, so try the next place
                folder.parent.mkdir(0o755, parents=True, exist_ok=True)
                folder.mkdir(0o755, exist_ok=True)
                if self._is_safe(folder, folder.stat()):
                    _replace(folder / name, _checksum(folder / name, content) + content)
                    self.used.add(folder)
                    return True
        return False


def _replace(path: Path, content: bytes) -> None:
    """Write a file that others cannot change, whatever the umask, and that no reader sees in part.

    Unlike `core.files.atomic`, this does not wait for the disk: a checksum shows any damage.
    """
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with open(partial, "xb", opener=lambda name, flags: os.open(name, flags, 0o644)) as file:
            file.write(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
