"""Files that fail their checksums. A mark in the study's folder makes the next run repeat them."""

import hashlib
import os
from collections.abc import Iterable
from pathlib import Path

from hhtcore.core.errors import InputError
from hhtcore.core.files import write_text

# These two paths are not in `paths`, or every new path there would repeat all decompositions.
RECEIPTS = "work/receipts"
_MARKS = "work/damaged"


class FileDamaged(InputError):
    """A file fails its checksum. Unlike other bad input, this never leaves a recording out."""


def _mark_of(root: Path, relative: str) -> Path:
    return root / _MARKS / hashlib.sha256(os.fsencode(relative)).hexdigest()[:32]


def _study_of(path: Path) -> Path | None:
    """Return the folder of the study that a file lies in, if there is one."""
    folder = str(path)  # pathlib would be slow, as each opening of a file comes here
    while (parent := os.path.dirname(folder)) != folder:
        folder = parent
        if os.path.isdir(os.path.join(folder, RECEIPTS)):
            return Path(folder)
    return None


def _mark_and_advise(path: Path) -> str:
    """Mark a damaged file if it is part of a study, and return what the user should do."""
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
    return FileDamaged(f"{path} is damaged: {reason}. {_mark_and_advise(Path(path))}")


def not_whole(path: str | Path, kind: str) -> FileDamaged:
    """Mark a file that does not even open as a `kind` file, and return the error to raise."""
    cause = "it is damaged, or of another kind"
    advice = _mark_and_advise(Path(path))
    return FileDamaged(f"{path} is not a whole {kind} file: {cause}. {advice}")


def refuse_if_marked(path: str | Path) -> None:
    """Raise `FileDamaged` for a file that was found damaged, and has not been replaced since."""
    absolute = Path(path).absolute()
    root = _study_of(absolute)
    if root and os.path.isdir(os.path.join(root, _MARKS)) and absolute.exists():
        mark = _mark_of(root, absolute.relative_to(root).as_posix())
        if mark.exists() and mark.stat().st_mtime_ns > absolute.stat().st_ctime_ns:
            raise damaged(path, "an earlier check found that it is not what its job wrote")


def is_damage(error: BaseException | None) -> bool:
    """Return whether an error is `FileDamaged`, or was raised from such an error."""
    while error is not None:
        if isinstance(error, FileDamaged):
            return True
        error = error.__cause__
    return False


def marked_files(root: str | Path) -> set[str]:
    """Return the study's files that are marked as damaged, as paths that start with `root`."""
    marks = Path(root, _MARKS).glob("[!.]*")
    return {f"{root}/{mark.read_text(encoding='utf-8', errors='replace')}" for mark in marks}


def unmark(root: str | Path, paths: Iterable[str]) -> None:
    """Remove the marks of these files, and of all files in these folders. All start with `root`."""
    prefixes = tuple(f"{path}/" for path in paths)
    for path in marked_files(root):
        if f"{path}/".startswith(prefixes):
            _mark_of(Path(root), path.removeprefix(f"{root}/")).unlink(missing_ok=True)
