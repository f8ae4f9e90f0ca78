"""The source `openneuro`: listing one version of a dataset, and fetching its files.

A `project` is ``name/version``. The list of its files comes from OpenNeuro's GraphQL server, from
a mirror's folder, or from a mirror's manifest: a table of paths, sizes and checksums.
"""

import csv
import functools
import json
import os
import re
from collections.abc import Sequence
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from hhtcore.core.errors import DownloadError, InputError
from hhtcore.core.files import read_text, sha256, write_text
from hhtcore.recordings.formats.bids import entities_of, is_bids_recording
from hhtcore.recordings.formats.suffixes import stem_of
from hhtcore.recordings.recording import Locations
from hhtcore.recordings.settings import RecordingSettings
from hhtcore.recordings.sources import catalogue, download
from hhtcore.recordings.sources.download import (
    Expected,
    Mismatch,
    NotFetched,
    is_md5,
    is_url,
    join_place,
)
from hhtcore.recordings.sources.labels import ListedRecording
from hhtcore.recordings.sources.projects import mirror_tag, project_entries
from hhtcore.recordings.sources.refresh import refresh_if_asked
from hhtcore.recordings.sources.transfer import Denied, Forbidden, Missing, QueryRejected

_ANNEX_KEY = re.compile(r"(SHA256|MD5|SHA1)E?-s\d+--([0-9a-f]{32,64})")
_DIGEST_LENGTHS = {"md5": 32, "sha1": 40, "sha256": 64}
_REFRESH_ADVICE = (
    "The cached list of files may be out of date. Renew it with `hht check --refresh`."
)


class Published(NamedTuple):
    """One file in the list of a dataset."""

    size: int
    algorithm: str = "sha256"
    digest: str | None = None
    urls: Sequence[str] = ()


class _InMirror(NamedTuple):
    """The two places where a mirror may keep a file."""

    unversioned: str
    versioned: str


def dataset_folder(project: str, locations: Locations) -> Path:
    return locations.cache / "openneuro" / project


def _cached_list_path(project: str, locations: Locations) -> Path:
    return dataset_folder(project, locations) / f".files.{mirror_tag(locations.mirror)}.json"


def places_in_mirror(project: str, mirror: str, path: str) -> _InMirror:
    name = project.partition("/")[0]
    return _InMirror(
        unversioned=join_place(mirror, f"openneuro/{name}/{path}"),
        versioned=join_place(mirror, f"openneuro/{project}/{path}"),
    )


def _stays_in_folder(path: str) -> bool:
    return not path.startswith("/") and ".." not in path.split("/") and "\0" not in path


def _published_by_server(file: dict[str, Any]) -> Published:
    addresses = file.get("urls") or ()
    urls = tuple(url for url in addresses if is_url(url))
    # git-annex names a large file by its checksum. That name is in the id or in the address.
    annex_key = _ANNEX_KEY.search(" ".join([str(file.get("id")), *addresses]))
    if annex_key is None:
        return Published(int(file["size"]), urls=urls)
    algorithm, digest = annex_key.groups()
    return Published(int(file["size"]), algorithm.lower(), digest, urls)


def _read_answer(path: Path) -> dict[str, Published]:
    answer = json.loads(path.read_bytes())
    snapshot = (answer.get("data") or {}).get("snapshot") or {}
    return {
        file["filename"]: _published_by_server(file)
        for file in snapshot.get("files") or ()
        if file.get("urls") or file.get("size")  # A folder has neither.
    }


def _answer_fault(path: Path) -> str | None:
    try:
        _read_answer(path)
    except ValueError:
        return "the answer is cut off, or not JSON"
    except (AttributeError, KeyError, TypeError):
        return "the answer is not a whole list of files"
    return None


def _list_from_server(project: str, address: str, scratch: Path) -> dict[str, Published]:
    name, version = project.split("/")
    query = (
        f'{{snapshot(datasetId:"{name}",tag:"{version}")'
        "{files(recursive:true){filename urls size id}}}"
    )
    no_files = (
        f"OpenNeuro lists no files of {name} in version {version}. Check the name and the "
        "version on the dataset's page."
    )
    expected = Expected(check=_answer_fault)
    try:
        download.download([address], scratch, expected, query, name=f"the list of {project}")
    except NotFetched as error:
        if error.is_due_to(QueryRejected):
            raise InputError(f"{error} {no_files}") from error
        raise
    published = _read_answer(scratch)
    scratch.unlink()
    if not published:
        raise InputError(no_files)
    return published


def _manifest_fault(path: Path) -> str | None:
    rows = [line.split("\t") for line in path.read_text("utf-8", "replace").splitlines() if line]
    if len(rows) < 2 or not {"path", "size", "algorithm", "digest"} <= set(rows[0]):
        return "not a table of path, size, algorithm and digest"
    titles, last_row = rows[0], rows[-1]
    if len(last_row) < len(titles):
        return "the table is cut off"
    last_digest = last_row[titles.index("digest")]
    return None if len(last_digest) in _DIGEST_LENGTHS.values() else "the table is cut off"


def _read_manifest(path: Path) -> dict[str, Published]:
    if fault := _manifest_fault(path):
        raise InputError(f"{path}: {fault}.")
    published = {}
    for row in csv.DictReader(read_text(path).splitlines(), delimiter="\t"):
        algorithm = row["algorithm"].lower()
        if not row["size"].isdecimal() or algorithm not in _DIGEST_LENGTHS:
            raise InputError(f"{path}: {row['path']} needs a size, and sha256, sha1 or md5.")
        published[row["path"]] = Published(int(row["size"]), algorithm, row["digest"].lower())
    return published


def _check_version(project: str, description: Path) -> None:
    """Refuse a mirror whose dataset_description.json has the DOI of another version."""
    name, version = project.split("/")
    stated = re.search(rf"{name}\.v(\d+\.\d+\.\d+)", read_text(description))
    if stated and stated[1] != version:
        raise InputError(f"the mirror holds version {stated[1]} of {name}, not {version}.")


def _list_from_folder(project: str, mirror: str) -> dict[str, Published]:
    """List the files in a mirror's folder, and the files in a manifest beside that folder."""
    roots = places_in_mirror(project, mirror, "")
    root = Path(roots.versioned)
    if not root.is_dir():
        root = Path(roots.unversioned)
        description = root / "dataset_description.json"
        if description.is_file():
            _check_version(project, description)
    published = {}
    for path in [*root.glob("*"), *root.glob("sub-*/**/*")]:
        if path.is_file():
            published[path.relative_to(root).as_posix()] = Published(path.stat().st_size)
    manifest = Path(f"{root}.manifest.tsv")
    if manifest.is_file():
        published |= _read_manifest(manifest)
    return published


def _recordings_among(published: dict[str, Published]) -> list[str]:
    return [path for path in published if is_bids_recording(PurePosixPath(path))]


def _probe_for_tables(
    project: str, mirror: str, recordings: list[str], scratch: Path
) -> dict[str, Published]:
    """Ask a web mirror for each table that the recordings may have. It cannot list its files."""
    names = set()
    for path in map(PurePosixPath, recordings):
        for table in "events.tsv", "channels.tsv", "eeg.json":
            names.add(str(path.with_name(stem_of(path).removesuffix("eeg") + table)))
            names.add(f"task-{entities_of(path).get('task')}_{table}")
    tables = {}
    for name in sorted(names):
        url = places_in_mirror(project, mirror, name).unversioned
        try:
            download.download([url], scratch, Expected(), name=name)
        except NotFetched as error:
            # A bucket that may not be listed answers 403 for a file that it lacks.
            if error.is_due_to(Missing, Forbidden):
                continue
            raise
        tables[name] = Published(scratch.stat().st_size)
        scratch.unlink()
    return tables


def _list_from_web_mirror(project: str, mirror: str, scratch: Path) -> dict[str, Published]:
    """Read the mirror's manifest or, if it has none, query the mirror like OpenNeuro's server."""
    name = project.partition("/")[0]
    manifests = [join_place(mirror, f"openneuro/{stem}.manifest.tsv") for stem in (project, name)]
    try:
        download.download(manifests, scratch, Expected(check=_manifest_fault), name="the manifest")
    except DownloadError as manifest_error:
        try:
            return _list_from_server(project, join_place(mirror, "openneuro/crn/graphql"), scratch)
        except DownloadError as server_error:
            raise DownloadError(
                f"{manifest_error} Nor does the mirror answer as OpenNeuro does: {server_error}"
            ) from None
    published = _read_manifest(scratch)
    scratch.unlink()
    lists_only_signals = not any(path.endswith(".tsv") for path in published)
    if lists_only_signals:
        published |= _probe_for_tables(project, mirror, _recordings_among(published), scratch)
    return published


@functools.lru_cache(maxsize=4)
def _parse_cached_list(text: str) -> dict[str, Published]:
    return {path: Published(*fields) for path, fields in json.loads(text).items()}


def _cached_files(project: str, locations: Locations) -> dict[str, Published]:
    try:
        return _parse_cached_list(_cached_list_path(project, locations).read_text(encoding="utf-8"))
    except FileNotFoundError:  # It is not fetched yet, or another job has just discarded it.
        return {}


def _published_files(
    project: str, locations: Locations, use_cache: bool = True
) -> dict[str, Published]:
    """Return the dataset's files, by path.

    A version should never change, so its list is downloaded only once. A mirror's folder is listed
    each time, and the cached list serves if that folder has gone.
    """
    mirror = locations.mirror
    cached_list = _cached_list_path(project, locations)
    published: dict[str, Published] = {}
    if mirror is not None and not is_url(mirror):
        published = _list_from_folder(project, mirror)
    if not published:
        if use_cache and (cached := _cached_files(project, locations)):
            return cached
        scratch = cached_list.with_name(f"list-of-files-{os.getpid()}")
        if mirror is None:
            published = _list_from_server(project, catalogue.OPENNEURO_API, scratch)
        elif is_url(mirror):
            published = _list_from_web_mirror(project, mirror, scratch)
        else:
            folder = places_in_mirror(project, mirror, "").unversioned
            raise InputError(f"the mirror has no folder {folder}.")
    published = {path: file for path, file in sorted(published.items()) if _stays_in_folder(path)}
    text = json.dumps(published)
    if not cached_list.is_file() or cached_list.read_text(encoding="utf-8") != text:
        write_text(cached_list, text)
    return published


def _cached_contents(project: str, locations: Locations) -> dict[str, tuple[int, str | None]]:
    files = _cached_files(project, locations)
    return {path: (file.size, file.digest) for path, file in files.items()}


def entries_from_openneuro(
    dataset: RecordingSettings, locations: Locations
) -> list[ListedRecording]:
    project = f"{dataset.project}/{dataset.version}"
    refresh_if_asked(
        project,
        read_list=lambda: _cached_contents(project, locations),
        replace_list=lambda: _published_files(project, locations, use_cache=False),
    )
    published = _published_files(project, locations)
    recordings = _recordings_among(published)
    if not recordings:
        raise InputError(f"{project} has no EEG recordings among its {len(published)} files.")
    sizes = {path: file.size for path, file in published.items()}
    return project_entries(recordings, sizes, dataset)


def _places(project: str, path: str, file: Published, mirror: str | None) -> list[str]:
    """Return where to fetch a file. With a mirror, no other host is asked, even if it is listed."""
    if mirror is None:
        return list(file.urls)
    places = places_in_mirror(project, mirror, path)
    if is_url(mirror):
        on_mirror = [url for url in file.urls if urlsplit(url).netloc == urlsplit(mirror).netloc]
        return on_mirror or list(places)
    has_versioned_folder = Path(places_in_mirror(project, mirror, "").versioned).is_dir()
    return [places.versioned if has_versioned_folder else places.unversioned]


def _download(project: str, path: str, file: Published, locations: Locations) -> str:
    """Bring one file into the cache, and return its ETag."""
    places = _places(project, path, file, locations.mirror)
    if not places:
        raise DownloadError(f"OpenNeuro gives no address for {path}. {_REFRESH_ADVICE}")
    target = dataset_folder(project, locations) / path
    try:
        return download.download(places, target, Expected(file.digest, file.algorithm, file.size))
    except NotFetched as error:
        if error.is_due_to(Mismatch):
            # The fault may be in the list, so the next run fetches the list again.
            _cached_list_path(project, locations).unlink(missing_ok=True)
        elif error.is_due_to(Missing, Denied):
            raise DownloadError(f"{error} {_REFRESH_ADVICE}") from error
        raise


def _fetch_without_digest(project: str, path: str, file: Published, locations: Locations) -> str:
    """Fetch a file that has no published checksum. Return what verified it: "md5" or "size".

    A memo keeps the checksum of the first copy that arrived, so that later damage is noticed.
    """
    target = dataset_folder(project, locations) / path
    memo = target.with_name(f".{target.name}.sha256")
    if target.is_file() and memo.is_file():
        first_checksum, _, verified_by = memo.read_text().partition(" ")
        if target.stat().st_size == file.size and sha256(target) == first_checksum:
            return verified_by
    etag = _download(project, path, file, locations)
    verified_by = "md5" if is_md5(etag) else "size"
    write_text(memo, f"{sha256(target)} {verified_by}")
    return verified_by


def fetch_files(project: str, paths: list[str], locations: Locations, notes: list[str]) -> None:
    """Bring the files into the cache, unless they are there and intact."""
    published = _published_files(project, locations)
    for path in paths:
        if path not in published:
            raise DownloadError(f"{path} is no longer in the list of files of {project}.")
        file = published[path]
        if file.digest:
            _download(project, path, file, locations)
            continue
        verified_by = _fetch_without_digest(project, path, file, locations)
        if verified_by == "size" and PurePosixPath(path).suffix not in (".tsv", ".json"):
            notes.append(
                "The source gave no checksum of the signals, so only their size was verified."
            )
