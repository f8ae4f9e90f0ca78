"""Listing the recordings in a zip archive, and taking one out."""

import fnmatch
import shutil
import zipfile
import zlib
from pathlib import Path, PurePosixPath, PureWindowsPath

from hhtcore.core.errors import DownloadError, InputError, unknown_name_message
from hhtcore.core.files import atomic
from hhtcore.recordings.formats.headers import read_brainvision_header
from hhtcore.recordings.formats.sidecars import Folders, is_hypnogram, parts_by_name, tables_of
from hhtcore.recordings.formats.suffixes import (
    format_advice,
    format_of,
    has_numeric_suffix,
    has_recording_suffix,
    may_hold_samples,
)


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
        chosen = PurePosixPath(member)
        if chosen not in paths or not (format_of(chosen) or has_numeric_suffix(chosen)):
            known = recordings or list(filter(may_hold_samples, paths))
            raise InputError(f"{archive}: {unknown_name_message('member', member, known)}")
        return chosen
    if not recordings and (tables := list(filter(may_hold_samples, paths))):
        raise InputError(f"{archive} holds 0 recordings. {format_advice(tables[0])}")
    if len(recordings) != 1:
        raise InputError(
            f"{archive} holds {len(recordings)} recordings ({', '.join(map(str, recordings))}). "
            "Give each recording a row of its own, and name it in the column 'member'."
        )
    return recordings[0]


def is_pattern(member: str) -> bool:
    return "*" in member


def matching_members(path: Path, pattern: str, with_numeric: bool) -> dict[str, int]:
    """Return the size of each recording whose path fits the pattern, in upper or lower case."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = _members(archive)
    except (zipfile.BadZipFile, OSError) as error:
        raise InputError(f"{path}: cannot be unpacked as a zip archive: {error}.") from error
    # In fnmatch, * also passes over folders.
    glob = pattern.lower().replace("**/", "*")
    matches = [member for member in members if fnmatch.fnmatchcase(str(member).lower(), glob)]
    recordings = [
        member
        for member in matches
        if (has_recording_suffix(member) and not is_hypnogram(member))
        or (with_numeric and may_hold_samples(member))
    ]
    if not recordings:
        advice = format_advice(matches[0]) if matches and not with_numeric else ""
        raise InputError(f"{path}: no recording in it matches '{pattern}'. {advice}".strip())
    folders = Folders(members)
    parts = {part for member in recordings for part in parts_by_name(member, folders)}
    return {str(member): members[member].file_size for member in recordings if member not in parts}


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
