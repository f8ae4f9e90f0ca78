"""The folders in which a study's relative paths and plug-ins are looked for."""

import os
from collections.abc import Sequence
from pathlib import Path

from hhtcore.storage import paths


def folders_of(config: Path) -> list[Path]:
    """Return the folders at which the relative paths of a config file start.

    That is the file's folder. For a config that a study saved in ``results/<study>/``, the folder
    in which that study ran comes first.
    """
    folder = config.absolute().parent
    if config.name == paths.CONFIG and folder.parent.name == "results":
        return [folder.parents[1], folder]
    return [folder]


def with_search_folders(bases: Sequence[Path], names: Sequence[str]) -> tuple[Path, ...]:
    """Return each base folder, followed by the config's `search_folders` that exist in it."""
    folders = []
    for base in bases:
        folders.append(base)
        for name in names:
            folder = base / os.path.expanduser(name)
            if folder.is_dir():
                folders.append(folder.resolve())
    return tuple(dict.fromkeys(folders))


def as_search_folders(bases: Sequence[Path], used: set[Path]) -> list[str]:
    """Return the base folders that were `used`, as paths from the working directory.

    The working directory itself is left out, as it is always searched.
    """
    resolved = {folder.resolve() for folder in used}
    names = (os.path.relpath(base.resolve()) for base in bases if base.resolve() in resolved)
    return [name for name in dict.fromkeys(names) if name != os.curdir]
