"""Checking every file of a study against its checksums."""

from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from hhtcore.core.errors import InputError
from hhtcore.core.files import file_fingerprint, files_in, sha256
from hhtcore.storage import hdf5
from hhtcore.storage.damage import RECEIPTS, damaged, marked_files, unmark
from hhtcore.storage.hdf5_checksums import TEXT_CHECKSUM, read_through
from hhtcore.storage.parquet import open_table
from hhtcore.storage.parquet_checksum import matches_checksum
from hhtcore.storage.receipts import RecordedFile, load_recorded_files

_FOLDERS_WITHOUT_RESULTS = ("logs", "work", "outdated")


class Verified(NamedTuple):
    path: Path
    problem: str = ""
    """What is wrong with the file. Empty if nothing is."""
    has_checksums: bool = True


def _read_receipts(root: Path) -> tuple[dict[Path, RecordedFile], list[Path]]:
    """Return each file that a receipt lists, and the receipts that cannot be read."""
    files, damaged_receipts = {}, []
    for receipt in Path(root, RECEIPTS).rglob("[!.]*.json"):
        recorded_files = load_recorded_files(receipt)
        if recorded_files is None:
            damaged_receipts.append(receipt)
            continue
        for name, recorded in recorded_files.items():
            # A name starts with results/<study>, and the folder may have been moved since.
            files[root.joinpath(*PurePosixPath(name).parts[2:])] = recorded
    return files, sorted(damaged_receipts)


def _stored_results(root: Path) -> list[Path]:
    """Return the study's HDF5 files and tables, which can be checked even without a receipt."""
    results = []
    for folder in root.iterdir():
        if folder.is_dir() and folder.name not in _FOLDERS_WITHOUT_RESULTS:
            results += [path for path in files_in(folder) if path.suffix in (".h5", ".parquet")]
    return results


def _check_content(path: Path) -> bool:
    """Read all of a file, and raise if it is damaged. Return whether it holds checksums."""
    if path.suffix == ".h5":
        try:
            with hdf5.open_file(path) as file:
                read_through(file)
                return TEXT_CHECKSUM in file.attrs
        except hdf5.Skipped:  # the file holds only its cause, which opening it has checked
            return True
    if path.suffix == ".parquet":
        with open_table(path) as table:
            for group in range(table.num_row_groups):
                table.read_row_group(group, use_threads=False)
        return bool(matches_checksum(path))
    return False


def _differs_from_receipt(path: Path, recorded: RecordedFile) -> bool:
    if recorded.sample and file_fingerprint(path) != recorded.sample:
        return True
    return bool(recorded.sha256) and sha256(path) != recorded.sha256


def _verify_file(path: Path, recorded: RecordedFile) -> Verified:
    if not path.exists():
        return Verified(path, f"{path} is missing. The next run makes it again if it is needed.")
    try:
        if _differs_from_receipt(path, recorded):
            raise damaged(path, "it is not the file that its job wrote")
        if recorded.sha256:  # every byte has now been checked
            return Verified(path)
        return Verified(path, has_checksums=_check_content(path))
    except InputError as error:
        return Verified(path, str(error))


def verify_study(root: Path) -> Iterator[Verified]:
    """Check each file. A damaged file is marked for the next run, and a good one loses its mark."""
    recorded_files, damaged_receipts = _read_receipts(root)
    for receipt in damaged_receipts:
        yield Verified(receipt, f"{receipt} is damaged. The next run repeats its job.")
    marked = marked_files(root)
    for path in sorted({*recorded_files, *_stored_results(root)}):
        name = f"{root}/{path.relative_to(root).as_posix()}"
        if name in marked:
            unmark(root, [name])  # a marked file would be refused without being read
        yield _verify_file(path, recorded_files.get(path, RecordedFile()))
