"""Taking one recording out of a zip archive."""

import shutil
import zipfile
import zlib
from pathlib import Path, PurePosixPath, PureWindowsPath

from hhtcore.core.errors import DownloadError, InputError, unknown_name_message
from hhtcore.core.files import atomic
from hhtcore.recordings.formats.headers import read_brainvision_header
from hhtcore.recordings.formats.sidecars import Folders, is_hypnogram, parts_by_name, tables_of
from hhtcore.recordings.formats.suffixes import format_of, has_recording_suffix


def _members(archive: zipfile.ZipFile) -> dict[PurePosixPath, zipfile.ZipInfo]:
    """Return the archive's files by path, without the hidden files."""
    members = {}
    for info in archive.infolist():
        path = PureWindowsPath(info.filename)  # It knows both separators, and drives.
        if path.anchor or ".." in path.parts:
            raise InputError(
                f"{archive.filename}: the member '{info.filename}' would be written outside the "
                "archive's folder, so the archive is refused."
            )
        if not info.is_dir() and not path.name.startswith("."):
            members[PurePosixPath(*path.parts)] = info
    return members


def _choose_recording(
    archive: Path, paths: list[PurePosixPath], member: str | None
) -> PurePosixPath:
    recordings = [path for path in paths if has_recording_suffix(path) and not is_hypnogram(path)]
    folders = Folders(paths)
    parts = {part for path in recordings for part in parts_by_name(path, folders)}
    recordings = [path for path in recordings if path not in parts]
    if member is not None:
        if PurePosixPath(member) not in paths or not format_of(PurePosixPath(member)):
            raise InputError(f"{archive}: {unknown_name_message('member', member, recordings)}")
        return PurePosixPath(member)
    if len(recordings) != 1:
        raise InputError(
            f"{archive} holds {len(recordings)} recordings ({', '.join(map(str, recordings))}). "
            "Give each recording a row of its own, and name it in the column 'member'."
        )
    return recordings[0]


def _extract_member(archive: zipfile.ZipFile, info: zipfile.ZipInfo, target: Path) -> None:
    with atomic(target) as partial:
        if info.file_size > shutil.disk_usage(target.parent).free:
            raise DownloadError(f"{target} needs {info.file_size} bytes, more than the disk has.")
        with archive.open(info) as reader, partial.open("wb") as writer:
            shutil.copyfileobj(reader, writer)


def extract(path: Path, member: str | None, folder: Path) -> Path:
    """Write the recording and its sidecars below `folder` as plain files, and return its path."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = _members(archive)
            main = _choose_recording(path, list(members), member)
            _extract_member(archive, members.pop(main), folder / main)
            folders = Folders(members)
            sidecars = [*parts_by_name(main, folders), *tables_of(main, folders)]
            if format_of(main) == ".vhdr":
                header = read_brainvision_header(folder / main)
                names = [header.stated_name("datafile"), header.stated_name("markerfile")]
                sidecars += folders.beside(main, names)
            for sidecar in map(PurePosixPath, set(sidecars)):
                _extract_member(archive, members[sidecar], folder / sidecar)
    except (zipfile.BadZipFile, zlib.error, RuntimeError) as error:
        raise InputError(f"{path}: cannot be unpacked as a zip archive: {error}.") from error
    return folder / main
