"""Checking every file of a study against its checksums."""

import json
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from hhtcore.core.errors import InputError
from hhtcore.core.files import files_in, sha256
from hhtcore.storage import hdf5
from hhtcore.storage.damage import RECEIPTS, damaged, unmark
from hhtcore.storage.hdf5_checksums import TEXT_CHECKSUM, read_through
from hhtcore.storage.parquet import open_table

_NOT_RESULTS = ("logs", "work", "outdated")


class Verified(NamedTuple):
    path: Path
    problem: str = ""
    has_checksums: bool = True


def _recorded(root: Path) -> dict[Path, str | None]:
    """Each file that a receipt lists, with its SHA-256 if the receipt has that."""
    files: dict[Path, str | None] = {}
    for path in Path(root, RECEIPTS).rglob("[!.]*.json"):
        try:
            receipt = json.loads(path.read_bytes())
            checksums = dict.fromkeys(receipt["files"]) | receipt.get("checksums", {})
        except (ValueError, KeyError, TypeError):  # its job runs again for want of a receipt
            continue
        # The names start with results/<study>, and the folder may have been moved since.
        files |= {root.joinpath(*PurePosixPath(name).parts[2:]): s for name, s in checksums.items()}
    return files


def _has_sound_content(path: Path) -> bool:
    """Raise if it cannot be read. Return whether the file vouches for itself."""
    if path.suffix == ".h5":
        try:
            with hdf5.open_file(path) as file:
                read_through(file)
                return TEXT_CHECKSUM in file.attrs
        except hdf5.Skipped:  # a stand-in, which holds nothing else
            return True
    if path.suffix == ".parquet":
        with open_table(path) as table:
            for group in range(table.num_row_groups):
                table.read_row_group(group, use_threads=False)
    return False


def _verified(path: Path, checksum: str | None) -> Verified:
    if not path.exists():
        return Verified(path, f"{path} is missing. The next run makes it again if it is needed.")
    try:
        if checksum is None:
            return Verified(path, has_checksums=_has_sound_content(path))
        if sha256(path) != checksum:
            raise damaged(path, "it is not the file that its job wrote")
    except InputError as error:
        return Verified(path, str(error))
    return Verified(path)


def verify_study(root: Path) -> Iterator[Verified]:
    """A damaged file is marked for the next run, and a sound one loses any mark."""
    recorded = _recorded(root)
    folders = [path for path in root.iterdir() if path.is_dir() and path.name not in _NOT_RESULTS]
    found = [path for folder in folders for path in files_in(folder)]
    stored = [path for path in found if path.suffix in (".h5", ".parquet")]
    sound = []
    for path in sorted({*recorded, *stored}):
        result = _verified(path, recorded.get(path))
        if not result.problem:
            sound.append(f"{root}/{path.relative_to(root).as_posix()}")
        yield result
    unmark(root, sound)
