"""The files that a plug-in says it reads, in its function's attribute `data_files`."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from hhtcore.core.errors import InputError
from hhtcore.core.files import sha256


def _named(function: Callable[..., Any]) -> list[Path]:
    given = getattr(function, "data_files", [])
    paths: Any = given if isinstance(given, list | tuple | set) else [given]
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        raise InputError(f"data_files must be a list of paths, got {given!r}.")
    return sorted(set(map(Path, paths)))


def _name_of(path: Path, root: Path) -> str:
    """Without the folders above the plug-in or the study, so that moving those reruns nothing."""
    for folder in root, Path.cwd():
        if path.is_relative_to(folder):
            return path.relative_to(folder).as_posix()
    return path.as_posix()


def data_paths(function: Callable[..., Any], root: Path) -> dict[str, str]:
    """Absolute paths by name. A relative path starts at the working directory, as for `open`."""
    paths: dict[str, str] = {}
    for path in _named(function):
        name = _name_of(path, root)
        paths[str(path.absolute()) if name in paths else name] = str(path.absolute())
    return paths


def data_checksum(path: str) -> str:
    if os.path.isdir(path):
        raise InputError(f"data_files: {path} is a folder. List the files in it.")
    try:
        return sha256(path)
    except OSError as error:
        raise InputError(f"data_files: {path} cannot be read: {error.strerror}.") from error
