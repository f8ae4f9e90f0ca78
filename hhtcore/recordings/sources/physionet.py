"""The source `physionet`: listing a project and verifying its files by its SHA256SUMS.txt."""

import fnmatch
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath

from hhtcore.core.errors import DownloadError, InputError
from hhtcore.core.files import sha256
from hhtcore.core.secrets import without_secrets
from hhtcore.recordings.formats.sidecars import is_hypnogram
from hhtcore.recordings.formats.suffixes import format_of, stem_of
from hhtcore.recordings.recording import Locations
from hhtcore.recordings.settings import RecordingSettings
from hhtcore.recordings.sources import catalogue
from hhtcore.recordings.sources.download import (
    Expected,
    Mismatch,
    NotFetched,
    download,
    is_url,
    join_place,
)
from hhtcore.recordings.sources.labels import ListedRecording
from hhtcore.recordings.sources.projects import mirror_tag, project_entries
from hhtcore.recordings.sources.refresh import refresh_if_asked
from hhtcore.recordings.sources.transfer import Denied

_LIST_NAME = "SHA256SUMS.txt"
_CHECKSUM_AND_PATH = re.compile(r"^([0-9a-fA-F]{64}) [ *]?(?:\./)?([^/\n].*)$", re.MULTILINE)


def project_folder(project: str, locations: Locations) -> Path:
    return locations.cache / "physionet" / project


def places_of(project: str, path: str, mirror: str | None) -> list[str]:
    """Return where to fetch a file of the project, in the order in which to try."""
    if mirror is None:
        return [join_place(url, f"{project}/{path}") for url in catalogue.PHYSIONET_URLS]
    folders = [f"physionet/{project}"]
    if project == catalogue.EEGMMIDB:
        folders.insert(0, "eegmmidb")
    return [join_place(mirror, f"{folder}/{path}") for folder in folders]


def _cached_list_path(project: str, locations: Locations) -> Path:
    return project_folder(project, locations) / f"{_LIST_NAME}.{mirror_tag(locations.mirror)}"


def _read_list(path: Path) -> dict[str, str]:
    """Return the checksums in a cached list, by path."""
    try:
        text = path.read_text(encoding="utf-8", errors="replace")
    except FileNotFoundError:  # It is not fetched yet, or another job has just discarded it.
        return {}
    lines = _CHECKSUM_AND_PATH.findall(text)
    return {name: digest.lower() for digest, name in lines if ".." not in name.split("/")}


def _list_fault(path: Path) -> str | None:
    """Say what is wrong with a downloaded list, or return None."""
    text = path.read_text(encoding="utf-8", errors="replace")
    names = [PurePosixPath(name) for _, name in _CHECKSUM_AND_PATH.findall(text)]
    if not names:
        return "not a list of checksums"
    if text.endswith("\n"):
        return None
    # A last line without a line break is whole if its name has an ending that other files have.
    last_line = text.rpartition("\n")[2]
    earlier_endings = {name.suffix for name in names[:-1]} - {""}
    has_known_ending = format_of(names[-1]) or names[-1].suffix in earlier_endings
    if _CHECKSUM_AND_PATH.match(last_line) and has_known_ending:
        return None
    return "the list is cut off"


def _download(
    project: str, path: str, target: Path, expected: Expected, mirror: str | None
) -> None:
    try:
        download(places_of(project, path, mirror), target, expected, name=PurePosixPath(path).name)
    except NotFetched as error:
        if project == catalogue.EEGMMIDB or not error.is_due_to(Denied):
            raise
        raise NotFetched(
            f"{error} A credentialed or restricted PhysioNet project needs a local mirror. "
            f"Download the project with your own account into FOLDER/physionet/{project}/, with "
            f"its {_LIST_NAME}, and set `mirror: FOLDER`.",
            error.failures,
        ) from error


def _fetch_list(project: str, locations: Locations) -> dict[str, str]:
    path = _cached_list_path(project, locations)
    _download(project, _LIST_NAME, path, Expected(check=_list_fault), locations.mirror)
    return _read_list(path)


def fetch_file(project: str, path: str, locations: Locations) -> str:
    """Bring one file into the cache and return its SHA-256."""
    mirror = locations.mirror
    target = project_folder(project, locations) / path
    cached_list = _cached_list_path(project, locations)
    checksum = _read_list(cached_list).get(path)
    if checksum is None and target.is_file():  # another mirror's list spares asking this mirror
        cached_checksum = sha256(target)
        lists_of_all_mirrors = project_folder(project, locations).glob(f"{_LIST_NAME}.*")
        if any(_read_list(cached).get(path) == cached_checksum for cached in lists_of_all_mirrors):
            return cached_checksum
    checksum = checksum or _fetch_list(project, locations).get(path)
    if checksum is None:
        origin = without_secrets(f"the mirror {mirror}") if mirror else "PhysioNet"
        raise DownloadError(f"{path} is not in the {_LIST_NAME} of {project} at {origin}.")
    try:
        _download(project, path, target, Expected(checksum), mirror)
    except NotFetched as error:
        if error.is_due_to(Mismatch):
            # The fault may be in the list, so the next run fetches the list again.
            cached_list.unlink(missing_ok=True)
        raise
    return checksum


def _matching_recordings(names: Sequence[str], pattern: str) -> list[str]:
    """Return the matches that are EDF or BDF, or in the format that the pattern ends with."""
    pattern = pattern.lower().replace("**/", "*")
    formats = {".edf", ".bdf", format_of(PurePosixPath(pattern))} - {None}
    matches = (PurePosixPath(name) for name in names if fnmatch.fnmatchcase(name.lower(), pattern))
    return [str(path) for path in matches if format_of(path) in formats and not is_hypnogram(path)]


def _mirror_folder_has_changed(project: str, locations: Locations) -> bool:
    """Whether the mirror is a folder whose list differs from the cached list."""
    for place in places_of(project, _LIST_NAME, locations.mirror):
        if not is_url(place) and Path(place).is_file():
            return Path(place).read_bytes() != _cached_list_path(project, locations).read_bytes()
    return False


def _checksums(project: str, patterns: Sequence[str], locations: Locations) -> dict[str, str]:
    """Return the checksums of the project's files, from the cached list if that still serves."""
    cached = _read_list(_cached_list_path(project, locations))
    serves_all_patterns = all(_matching_recordings(list(cached), pattern) for pattern in patterns)
    if serves_all_patterns and not _mirror_folder_has_changed(project, locations):
        return cached
    return _fetch_list(project, locations)


def _with_folder_as_subject(entry: ListedRecording) -> ListedRecording:
    """Guess that a file in a folder is a run of the subject that the folder names."""
    if not entry.path.parent.name or "subject" in entry.stated:
        return entry
    return replace(entry, guessed={"subject": str(entry.path.parent), "run": stem_of(entry.path)})


def entries_from_physionet(
    dataset: RecordingSettings, locations: Locations
) -> list[ListedRecording]:
    project = f"{dataset.project}/{dataset.version}"
    patterns = dataset.pattern or ("*.edf",)
    refresh_if_asked(
        project,
        read_list=lambda: _read_list(_cached_list_path(project, locations)),
        replace_list=lambda: _fetch_list(project, locations),
    )
    checksums = _checksums(project, patterns, locations)
    names = list(checksums)
    chosen: set[str] = set()
    for pattern in patterns:
        matches = _matching_recordings(names, pattern)
        if not matches:
            examples = _matching_recordings(names, "*") or names
            raise InputError(
                f"pattern: '{pattern}' matches no EDF file of {project}, which lists "
                f"{', '.join(examples[:3]) or 'no files'}."
            )
        chosen.update(matches)
    entries = project_entries(chosen, dict.fromkeys(names), dataset, checksums)
    return [_with_folder_as_subject(entry) for entry in entries]
