"""Bringing a recording's files onto this machine."""

import json
from pathlib import Path

from hhtcore.core.errors import DownloadError, InputError
from hhtcore.core.files import sha256, write_text
from hhtcore.recordings.formats.sidecars import Folders, parts_on_disk, tables_of
from hhtcore.recordings.formats.suffixes import format_of, has_numeric_suffix
from hhtcore.recordings.recording import File, LocalFiles, Locations, Recording
from hhtcore.recordings.sources import catalogue, openneuro, physionet
from hhtcore.recordings.sources.archives import extract
from hhtcore.recordings.sources.download import Expected, download, is_url, join_place
from hhtcore.recordings.sources.memos import file_stamp
from hhtcore.recordings.sources.urls import url_folder, url_path, url_places


def _local_paths(recording: Recording, locations: Locations) -> list[Path]:
    """Return where the recording's files are on this machine, or will be after `fetch`."""
    names = [file.location for file in recording.files]
    if recording.is_local:
        return [Path(name) for name in names]
    folder = locations.cache / recording.source
    if recording.source == "openneuro":
        folder = openneuro.dataset_folder(str(recording.project), locations)
    elif recording.project:
        folder = physionet.project_folder(recording.project, locations)
    elif recording.source == "urls":
        folder = url_folder(recording.files, locations)
        names = [url_path(url).name for url in names]
    return [folder / name for name in names]


def _places(recording: Recording, file: File, mirror: str | None) -> list[str]:
    """Return the URLs or paths from which one of the recording's files can be fetched."""
    if recording.source == "openneuro":
        return list(openneuro.places_in_mirror(str(recording.project), str(mirror), file.location))
    if recording.project:
        return physionet.places_of(recording.project, file.location, mirror)
    if recording.source == "urls":
        return url_places(file, mirror)
    gtn_root = join_place(mirror, "gtn") if mirror else catalogue.GTN_URL
    return [join_place(gtn_root, file.location)]


def _local_files(recording: Recording, paths: list[Path]) -> LocalFiles:
    files = dict(zip(paths, recording.files, strict=True))
    return LocalFiles(
        main=paths[0],
        sidecars=tuple(paths[1:]),
        tables={file.role: path for path, file in files.items() if file.role != "part"},
        checksums={path.name: file.sha256 for path, file in files.items() if file.sha256},
    )


def _with_checksums(files: LocalFiles, notes: tuple[str, ...] = ()) -> LocalFiles:
    checksums = {path.name: sha256(path) for path in (files.main, *files.sidecars)}
    return files.model_copy(update={"checksums": checksums, "notes": notes})


def _unpack(archive: Path, member: str | None, folder: Path) -> LocalFiles:
    main = extract(archive, member, folder / "unpacked")
    folders = Folders()
    tables = {role: Path(path) for path, role in tables_of(main, folders).items()}
    sidecars = (*parts_on_disk(main, folders), *tables.values())
    return _with_checksums(LocalFiles(main=main, sidecars=sidecars, tables=tables))


def _is_packed(recording: Recording, main: Path) -> bool:
    return bool(recording.member) or not (format_of(main) or has_numeric_suffix(main))


def fetch(recording: Recording, locations: Locations) -> LocalFiles:
    """Download, copy or simulate the recording into the cache, unless it is there and intact."""
    paths = _local_paths(recording, locations)
    files = _local_files(recording, paths)
    names = [file.location for file in recording.files]
    if recording.is_local and recording.member:
        folder = locations.cache / "archives" / str(recording.files[0].sha256)[:16]
        return _unpack(paths[0], recording.member, folder)
    if recording.is_local:
        return files
    if recording.simulation:
        from hhtcore.recordings.simulation.files import write_simulation

        write_simulation(recording, recording.simulation, paths)
        return _with_checksums(files)
    if recording.source == "openneuro":
        notes: list[str] = []
        openneuro.fetch_files(str(recording.project), names, locations, notes)
        return _with_checksums(files, tuple(dict.fromkeys(notes)))
    if project := recording.project:
        checksums = {
            Path(name).name: physionet.fetch_file(project, name, locations) for name in names
        }
        return files.model_copy(update={"checksums": checksums})
    for path, file in zip(paths, recording.files, strict=True):
        download(_places(recording, file, locations.mirror), path, Expected(file.sha256))
    if _is_packed(recording, paths[0]):
        return _unpack(paths[0], recording.member, paths[0].parent)
    return files


def is_fetched(recording: Recording, locations: Locations) -> bool:
    """Whether the files exist. Only `fetch` verifies them."""
    return all(path.is_file() for path in _local_paths(recording, locations))


def _path_in_mirror(recording: Recording, file: File, mirror: str) -> Path:
    """Return the first of the file's possible paths that exists, or else the first."""
    paths = [Path(place) for place in _places(recording, file, mirror)]
    return next((path for path in paths if path.is_file()), paths[0])


def available_files(recording: Recording, locations: Locations) -> LocalFiles | None:
    """Return the files, unverified, if they are local, in the cache or in a mirror's folder."""
    paths = _local_paths(recording, locations)
    if recording.is_local and not recording.member:
        return _local_files(recording, paths)
    if _is_packed(recording, paths[0]):
        return None
    mirror = locations.mirror
    if not is_fetched(recording, locations) and mirror and not is_url(mirror):
        paths = [_path_in_mirror(recording, file, mirror) for file in recording.files]
    if not all(path.is_file() for path in paths):
        return None
    return _local_files(recording, paths)


def _stamps(files: LocalFiles) -> list[str | None]:
    return [file_stamp(path) if path.is_file() else None for path in (files.main, *files.sidecars)]


def write_record(path: str, files: LocalFiles) -> None:
    """Write down what `fetch` has verified, so that reading the files need not hash them again."""
    record = {"files": files.model_dump(mode="json"), "stamps": _stamps(files)}
    write_text(path, json.dumps(record, indent=2))


def fetched_files(recording: Recording, locations: Locations, record: str | None) -> LocalFiles:
    """Return the files in the `record` if they are unchanged, or else fetch them again."""
    if record:
        content = json.loads(Path(record).read_text(encoding="utf-8"))
        if "skipped" in content:
            is_transient = content["may_pass"]
            error_type = DownloadError if is_transient else InputError
            raise error_type(content["skipped"])
        files = LocalFiles(**content["files"])
        # The records of earlier releases have no tables.
        is_current = "tables" in content["files"] and _stamps(files) == content["stamps"]
        if files.main.is_relative_to(locations.cache) and is_current:
            return files
    return fetch(recording, locations)
