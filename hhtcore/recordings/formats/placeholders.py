"""The files that DataLad, git-annex and Git LFS leave in place of content that is not fetched."""

import os
from pathlib import Path

from hhtcore.core.errors import InputError

_ANNEX_FOLDER = "annex/objects/"
_LFS_POINTER = b"version https://git-lfs."
_LARGEST_POINTER = 1024
_ANNEX_HINT = (
    "its content has not been fetched by DataLad or git-annex. Run `datalad get` or "
    "`git annex get` on the file, or on its folder."
)
_LFS_HINT = "its content has not been fetched by Git LFS. Run `git lfs pull` in its folder."


def fetching_hint(path: Path) -> str | None:
    """Say how to fetch the file if it is only a placeholder. Otherwise return None."""
    if os.path.islink(path) and not os.path.exists(path):
        return _ANNEX_HINT if _ANNEX_FOLDER in Path(os.path.realpath(path)).as_posix() else None
    is_readable = os.path.isfile(path) and os.access(path, os.R_OK)
    if not is_readable or path.stat().st_size > _LARGEST_POINTER:
        return None
    content = path.read_bytes()
    # On a file system without links, git writes the link's target into the file.
    if content.lstrip(b"./").removeprefix(b"git/").startswith(_ANNEX_FOLDER.encode()):
        return _ANNEX_HINT
    return _LFS_HINT if content.startswith(_LFS_POINTER) else None


def refuse_placeholders(*paths: Path) -> None:
    """Refuse a placeholder among these files, or inside a recording that is a folder."""
    for path in paths:
        for file in sorted(path.rglob("*")) if os.path.isdir(path) else [path]:
            if hint := fetching_hint(file):
                raise InputError(f"{file}: {hint}")
