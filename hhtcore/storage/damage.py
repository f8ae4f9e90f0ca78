"""Files that fail their checksums. A mark in the study's folder makes the next run repeat them."""

import hashlib
import os
from collections.abc import Iterable
from pathlib import Path

from hhtcore.core.errors import InputError
from hhtcore.core.files import write_text

RECEIPTS = "work/receipts"
_MARKS = "work/damaged"


class FileDamaged(InputError):
    """Unlike other bad input, it is never a reason to leave a recording out."""


def _mark_of(root: Path, relative: str) -> Path:
    return root / _MARKS / hashlib.sha256(os.fsencode(relative)).hexdigest()[:32]


def _study_of(path: Path) -> Path | None:
    return next((folder for folder in path.parents if os.path.isdir(folder / RECEIPTS)), None)


def _remedy(path: Path) -> str:
    path = path.absolute()
    root = _study_of(path)
    if root is None:
        return "Restore it from a copy, or make it again."
    relative = path.relative_to(root).as_posix()
    try:
        write_text(_mark_of(root, relative), relative)
    except OSError as error:
        return f"Delete it and run the study again. (It cannot be marked: {error.strerror}.)"
    return "The next run of the study makes it again."


def damaged(path: str | Path, cause: object) -> FileDamaged:
    """Mark the file, and return the error to raise."""
    reason = " ".join(str(cause).split()).removesuffix(".")
    return FileDamaged(f"{path} is damaged: {reason}. {_remedy(Path(path))}")


def not_whole(path: str | Path, kind: str) -> FileDamaged:
    """Likewise, for a file that does not even open."""
    cause = "it is damaged, or of another kind"
    return FileDamaged(f"{path} is not a whole {kind} file: {cause}. {_remedy(Path(path))}")


def refuse_if_marked(path: str | Path) -> None:
    """A file that was found damaged is not read again until it is replaced."""
    whole = Path(path).absolute()
    root = _study_of(whole)
    if root and whole.exists():
        mark = _mark_of(root, whole.relative_to(root).as_posix())
        if mark.exists() and mark.stat().st_mtime_ns > whole.stat().st_ctime_ns:
            raise damaged(path, "an earlier check found that it is not what its job wrote")


def is_damage(error: BaseException | None) -> bool:
    """Also if another error was raised from it."""
    while error is not None and not isinstance(error, FileDamaged):
        error = error.__cause__
    return error is not None


def marked_files(root: str | Path) -> set[str]:
    """Each as a path that starts with `root`."""
    marks = Path(root, _MARKS).glob("[!.]*")
    return {f"{root}/{mark.read_text(encoding='utf-8', errors='replace')}" for mark in marks}


def unmark(root: str | Path, paths: Iterable[str]) -> None:
    """`paths` start with `root`, and may be folders."""
    starts = tuple(f"{path}/" for path in paths)
    for path in marked_files(root):
        if f"{path}/".startswith(starts):
            _mark_of(Path(root), path.removeprefix(f"{root}/")).unlink(missing_ok=True)
