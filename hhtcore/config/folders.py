"""The folders in which a study's relative paths and plug-ins are looked for."""

import os
from collections.abc import Sequence
from pathlib import Path

from hhtcore.storage import paths


def folders_of(config: Path) -> list[Path]:
    """A config's own folder. One that a study saved starts where that study ran."""
    folder = config.absolute().parent
    if config.name == paths.CONFIG and folder.parent.name == "results":
        return [folder.parents[1], folder]
    return [folder]


def with_search_folders(bases: Sequence[Path], names: Sequence[str]) -> tuple[Path, ...]:
    """Each base, followed by those of the config's `search_folders` that lie there."""
    folders = []
    for base in bases:
        named = (base / os.path.expanduser(name) for name in names)
        folders += [base, *(folder.resolve() for folder in named if folder.is_dir())]
    return tuple(dict.fromkeys(folders))


def as_search_folders(bases: Sequence[Path], used: set[Path]) -> list[str]:
    """The `used` bases, from the working directory. That one is always searched."""
    resolved = {folder.resolve() for folder in used}
    names = (os.path.relpath(base.resolve()) for base in bases if base.resolve() in resolved)
    return [name for name in dict.fromkeys(names) if name != os.curdir]
