"""Bringing a recording's files onto this machine."""

import hashlib
import json
from pathlib import Path

from hhtcore.core.errors import DownloadError, InputError
from hhtcore.core.files import sha256, write_text
from hhtcore.recordings.formats.headers import format_of, sidecars_of
from hhtcore.recordings.recording import File, LocalFiles, Locations, Recording
from hhtcore.recordings.sources import catalogue, physionet
from hhtcore.recordings.sources.archives import extract
from hhtcore.recordings.sources.checksums import file_stamp
from hhtcore.recordings.sources.download import below, download
from hhtcore.recordings.sources.urls import url_path


def _paths(recording: Recording, locations: Locations) -> list[Path]:
    names = [file.location for file in recording.files]
    if recording.source == "files":
        return [Path(name) for name in names]
    if recording.project:
        return [physionet.project_folder(recording.project, locations) / names[0]]
    folder = locations.cache / recording.source
    if recording.source == "urls":
        content = "".join(str(file.sha256) for file in recording.files)
        folder /= hashlib.sha256(content.encode()).hexdigest()[:16]
        return [folder / url_path(url).name for url in names]
    return [folder / name for name in names]


def _origins(source: str, file: File, mirror: str | None) -> list[str]:
    if source == "urls":
        return [below(mirror, f"urls/{url_path(file.location)}") if mirror else file.location]
    return [below(below(mirror, "gtn") if mirror else catalogue.GTN_URL, file.location)]


def _hashed(paths: list[Path]) -> LocalFiles:
    checksums = {path.name: sha256(path) for path in paths}
    return LocalFiles(main=paths[0], sidecars=tuple(paths[1:]), checksums=checksums)


def fetch(recording: Recording, locations: Locations) -> LocalFiles:
    """Download, copy or simulate the recording into the cache, unless it is there and intact."""
    paths = _paths(recording, locations)
    if recording.simulation:
        from hhtcore.recordings.simulation.files import write_simulation

        write_simulation(recording, recording.simulation, paths)
        return _hashed(paths)
    if recording.project:
        checksum = physionet.fetch_file(recording.project, recording.files[0].location, locations)
        return LocalFiles(main=paths[0], checksums={paths[0].name: checksum})
    files = dict(zip(paths, recording.files, strict=True))
    if recording.source != "files":
        for path, file in files.items():
            download(_origins(recording.source, file, locations.mirror), path, file.sha256)
        if format_of(paths[0]) is None:
            main = extract(paths[0], recording.member, paths[0].parent / "unpacked")
            return _hashed([main, *sidecars_of(main)])
    checksums = {path.name: file.sha256 for path, file in files.items() if file.sha256}
    return LocalFiles(main=paths[0], sidecars=tuple(paths[1:]), checksums=checksums)


def is_fetched(recording: Recording, locations: Locations) -> bool:
    """Whether the files exist. Only `fetch` verifies them."""
    return all(path.is_file() for path in _paths(recording, locations))


def _stamps(files: LocalFiles) -> list[str | None]:
    return [file_stamp(path) if path.is_file() else None for path in (files.main, *files.sidecars)]


def write_record(path: str, files: LocalFiles) -> None:
    """Write down what `fetch` has verified, so that reading the files need not hash them again."""
    record = {"files": files.model_dump(mode="json"), "stamps": _stamps(files)}
    write_text(path, json.dumps(record, indent=2))


def fetched_files(recording: Recording, locations: Locations, record: str | None) -> LocalFiles:
    """The files in `record` while they are untouched, or else what `fetch` makes of them."""
    if record:
        content = json.loads(Path(record).read_text(encoding="utf-8"))
        if "skipped" in content:
            raise (DownloadError if content["may_pass"] else InputError)(content["skipped"])
        files = LocalFiles(**content["files"])
        if files.main.is_relative_to(locations.cache) and _stamps(files) == content["stamps"]:
            return files
    return fetch(recording, locations)
