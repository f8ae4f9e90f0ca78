"""PhysioNet projects, listed and verified by their SHA256SUMS.txt."""

import fnmatch
import hashlib
import re
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from hhtcore.core.errors import DownloadError, InputError
from hhtcore.core.files import sha256
from hhtcore.recordings.formats.headers import format_of, stem_of
from hhtcore.recordings.recording import File, Locations
from hhtcore.recordings.sources import catalogue
from hhtcore.recordings.sources.download import WrongChecksum, below, download
from hhtcore.recordings.sources.labels import ListedRecording, bids_entity

_LIST = "SHA256SUMS.txt"


def project_folder(project: str, locations: Locations) -> Path:
    return locations.cache / "physionet" / project


def _origins(project: str, path: str, locations: Locations) -> list[str]:
    if locations.mirror is None:
        return [below(url, f"{project}/{path}") for url in catalogue.PHYSIONET_URLS]
    folders = [f"physionet/{project}"]
    if project == catalogue.EEGMMIDB:
        folders.insert(0, "eegmmidb")
    return [below(locations.mirror, f"{folder}/{path}") for folder in folders]


def _list_path(project: str, locations: Locations) -> Path:
    """One list per origin, so that a partial mirror's list never passes for the whole project."""
    origin = hashlib.sha256((locations.mirror or "").encode()).hexdigest()[:8]
    return project_folder(project, locations) / f"{_LIST}.{origin}"


def _read_list(path: Path) -> dict[str, str]:
    try:
        text = path.read_text(encoding="utf-8", errors="replace")
    except FileNotFoundError:  # not fetched yet, or just discarded by another job
        return {}
    lines = re.findall(r"^([0-9a-fA-F]{64}) [ *]?(?:\./)?([^/\n].*)$", text, flags=re.MULTILINE)
    return {name: digest.lower() for digest, name in lines if ".." not in name.split("/")}


def _fetch_list(project: str, locations: Locations) -> dict[str, str]:
    path = _list_path(project, locations)
    download(_origins(project, _LIST, locations), path, None)
    return _read_list(path)


def fetch_file(project: str, path: str, locations: Locations) -> str:
    """Bring one file into the cache and return its SHA-256."""
    target = project_folder(project, locations) / path
    if target.is_file():
        found = sha256(target)
        lists = project_folder(project, locations).glob(f"{_LIST}.*")
        if any(_read_list(cached).get(path) == found for cached in lists):
            return found
    checksum = _read_list(_list_path(project, locations)).get(path)
    checksum = checksum or _fetch_list(project, locations).get(path)
    if checksum is None:
        origin = f"the mirror {locations.mirror}" if locations.mirror else "PhysioNet"
        raise DownloadError(f"{path} is not in the {_LIST} of {project} at {origin}.")
    try:
        download(_origins(project, path, locations), target, checksum)
    except WrongChecksum:
        _list_path(project, locations).unlink(missing_ok=True)  # the list may be the damaged one
        raise
    return checksum


def _matching(names: Sequence[str], pattern: str) -> list[str]:
    pattern = pattern.lower().replace("**/", "*")
    fitting = [name for name in names if fnmatch.fnmatchcase(name.lower(), pattern)]
    return [name for name in fitting if format_of(PurePosixPath(name)) in (".edf", ".bdf")]


def entries_from_project(
    project: str, patterns: Sequence[str], locations: Locations
) -> list[ListedRecording]:
    """A file in a folder is a run of the subject that the folder names."""
    names = list(_read_list(_list_path(project, locations)))
    if not all(_matching(names, pattern) for pattern in patterns):
        names = list(_fetch_list(project, locations))
    chosen: set[str] = set()
    for pattern in patterns:
        if not (found := _matching(names, pattern)):
            examples = ", ".join((_matching(names, "*") or names)[:3]) or "no files"
            raise InputError(
                f"pattern: '{pattern}' matches no EDF file of {project}, which lists {examples}."
            )
        chosen.update(found)
    entries = []
    for path in map(PurePosixPath, sorted(chosen)):
        by_folder = path.parent.name and not bids_entity(path, "sub")
        subject, run = (str(path.parent), stem_of(path)) if by_folder else ("", "")
        entries.append(ListedRecording(path, (File(location=str(path)),), subject, run))
    return entries
