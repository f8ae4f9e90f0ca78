"""Checking every file of a study against its checksums."""

import json
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from hhtcore.core.errors import InputError
from hhtcore.core.files import files_in, sample, sha256
from hhtcore.storage import hdf5
from hhtcore.storage.damage import RECEIPTS, damaged, marked_files, unmark
from hhtcore.storage.hdf5_checksums import TEXT_CHECKSUM, read_through
from hhtcore.storage.parquet import open_table
from hhtcore.storage.parquet_checksum import matches_checksum

_NOT_RESULTS = ("logs", "work", "outdated")


class Verified(NamedTuple):
    path: Path
    problem: str = ""
    has_checksums: bool = True


class _Recorded(NamedTuple):
    """What a receipt says of a file."""

    sample: str | None = None
    sha256: str | None = None


def _recorded(root: Path) -> tuple[dict[Path, _Recorded], list[Path]]:
    """Each file that a receipt lists, and the receipts that cannot be read."""
    files, unreadable = {}, []
    for path in Path(root, RECEIPTS).rglob("[!.]*.json"):
        try:
            receipt = json.loads(path.read_bytes())
            samples, checksums = dict(receipt["files"]), dict(receipt.get("checksums", {}))
        except (ValueError, KeyError, TypeError):
            unreadable.append(path)
            continue
        for name, ends in samples.items():
            # A name starts with results/<study>, and the folder may have been moved since.
            file = root.joinpath(*PurePosixPath(name).parts[2:])
            files[file] = _Recorded(ends, checksums.get(name))
    return files, sorted(unreadable)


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
        return bool(matches_checksum(path))
    return False


def _verified(path: Path, recorded: _Recorded) -> Verified:
    if not path.exists():
        return Verified(path, f"{path} is missing. The next run makes it again if it is needed.")
    try:
        has_other_ends = recorded.sample and sample(path) != recorded.sample
        if has_other_ends or (recorded.sha256 and sha256(path) != recorded.sha256):
            raise damaged(path, "it is not the file that its job wrote")
        return Verified(path, has_checksums=bool(recorded.sha256) or _has_sound_content(path))
    except InputError as error:
        return Verified(path, str(error))


def verify_study(root: Path) -> Iterator[Verified]:
    """A damaged file is marked for the next run, and a sound one loses any mark."""
    recorded, unreadable = _recorded(root)
    for path in unreadable:
        yield Verified(path, f"{path} is damaged. The next run repeats its job.")
    folders = [path for path in root.iterdir() if path.is_dir() and path.name not in _NOT_RESULTS]
    found = [path for folder in folders for path in files_in(folder)]
    stored = [path for path in found if path.suffix in (".h5", ".parquet")]
    marked = marked_files(root)
    for path in sorted({*recorded, *stored}):
        if (name := f"{root}/{path.relative_to(root).as_posix()}") in marked:
            unmark(root, [name])  # or it would be refused unread
        yield _verified(path, recorded.get(path, _Recorded()))
