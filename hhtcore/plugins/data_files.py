"""The files that a plug-in says it reads, in its function's attribute `data_files`."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from hhtcore.core.errors import InputError
from hhtcore.core.files import sha256


def _declared_paths(function: Callable[..., Any]) -> list[Path]:
    declared = getattr(function, "data_files", [])
    paths: Any = declared if isinstance(declared, list | tuple | set) else [declared]
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        raise InputError(f"data_files must be a list of paths, got {declared!r}.")
    return sorted(set(map(Path, paths)))


def _name_of(path: Path, root: Path) -> str:
    """Name a file relative to the plug-in or the study, so that moving them reruns nothing."""
    for folder in root, Path.cwd():
        if path.is_relative_to(folder):
            return path.relative_to(folder).as_posix()
    return path.as_posix()


def data_paths(function: Callable[..., Any], root: Path) -> dict[str, str]:
    """Return absolute paths by name. A relative path starts in the working directory."""
    paths: dict[str, str] = {}
    for path in _declared_paths(function):
        name = _name_of(path, root)
        absolute_path = str(path.absolute())
        if name in paths:  # The plug-in's folder and the study's folder both have this name.
            name = absolute_path
        paths[name] = absolute_path
    return paths


def data_checksum(path: str) -> str:
    if os.path.isdir(path):
        raise InputError(f"data_files: {path} is a folder. List the files in it.")
    try:
        return sha256(path)
    except OSError as error:
        raise InputError(f"data_files: {path} cannot be read: {error.strerror}.") from error
