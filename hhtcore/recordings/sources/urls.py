"""The source `urls`: a table of addresses and checksums."""

import functools
import glob
import hashlib
import re
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePath, PurePosixPath
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

from hhtcore.core.errors import InputError
from hhtcore.core.secrets import without_secrets
from hhtcore.recordings.formats.sheets import Row, read_sheet
from hhtcore.recordings.formats.sidecars import (
    Folders,
    files_with_roles,
    is_hypnogram,
    parts_by_name,
)
from hhtcore.recordings.formats.suffixes import (
    format_advice,
    format_of,
    has_recording_suffix,
    is_archive,
    may_hold_samples,
)
from hhtcore.recordings.recording import File, Locations
from hhtcore.recordings.settings import RecordingSettings
from hhtcore.recordings.sources.archives import is_pattern, matching_members
from hhtcore.recordings.sources.download import Expected, download, is_url, join_place
from hhtcore.recordings.sources.labels import (
    LABEL_COLUMNS,
    ListedRecording,
    labels_of_row,
    with_distinct_labels,
    with_labels,
)
from hhtcore.recordings.sources.local import locate

_COLUMNS = {"url": (), "sha256": ("checksum",), "member": (), **LABEL_COLUMNS}


class _Link(NamedTuple):
    """One row of the table."""

    row: Row
    file: File
    address: PurePosixPath
    """The URL's host and path, without its login and its query."""
    member: str
    """The file to open inside a zip archive, or empty text."""


def url_path(url: str) -> PurePosixPath:
    """Return the decoded path after the host, without any ".." that could leave a folder."""
    parts = unquote(urlsplit(url).path).split("/")
    return PurePosixPath(*(part for part in parts if part != ".."))


def url_folder(files: Sequence[File], locations: Locations) -> Path:
    """Return the folder in the cache that holds a recording's files."""
    checksums = "".join(str(file.sha256) for file in files)
    return locations.cache / "urls" / hashlib.sha256(checksums.encode()).hexdigest()[:16]


def url_places(file: File, mirror: str | None) -> list[str]:
    """Return the URLs or paths from which a file can be fetched."""
    if not mirror:
        return [file.location]
    path = url_path(file.location)
    place = join_place(mirror, f"urls/{path}")
    if is_url(mirror) or Path(place).exists():
        return [place]
    # The checksum tells whether a file of the same name is the right one.
    name = glob.escape(path.name)
    namesakes = [*Path(mirror).glob(name), *sorted(Path(mirror).glob(f"*/{name}"))]
    return [*map(str, namesakes), place]


def _with_members(
    links: list[_Link], dataset: RecordingSettings, locations: Locations
) -> Iterator[_Link]:
    """Replace a link to many members of an archive by a link to each. This fetches the archive."""
    for link in links:
        takes_all = dataset.numeric_files and is_archive(link.address) and not link.member
        if not takes_all and not is_pattern(link.member):
            yield link
            continue
        archive = url_folder([link.file], locations) / link.address.name
        download(url_places(link.file, locations.mirror), archive, Expected(link.file.sha256))
        sizes = matching_members(archive, link.member or "*", bool(dataset.numeric_files))
        for member, size in sizes.items():
            yield link._replace(member=member, file=link.file.model_copy(update={"size": size}))


def _link(row: Row) -> _Link:
    url = row.cells["url"]
    digest = row.cells["sha256"].lower().removeprefix("sha256:")
    if not re.fullmatch(r"https?://[^/\s\[\]?#]+/.+", url, re.IGNORECASE) or "%00" in url:
        raise InputError(
            f"{row.where}: '{without_secrets(url)}' is not the http or https address of a file."
        )
    if not re.fullmatch(r"[0-9a-f]{64}", digest):
        raise InputError(
            f"{row.where}: sha256 must be 64 hexadecimal digits, got {without_secrets(digest)!r}."
        )
    address = str(urlsplit(url).hostname) / url_path(url)
    member = row.cells["member"].replace("\\", "/")
    if member and format_of(address):
        raise InputError(f"{row.where}: member is for zip archives, not '{address.name}'.")
    return _Link(row, File(location=url, sha256=digest), address, member)


def _links_to_recordings(links: list[_Link], folders: Folders, with_numeric: bool) -> list[_Link]:
    """Keep the links to archives, and to files that are not a part or table of another."""
    parts: set[PurePath] = set()
    for link in links:
        if format_of(link.address):
            parts.update(parts_by_name(link.address, folders))
    recordings = []
    for link in links:
        is_packed = link.member or is_archive(link.address)
        is_numeric = with_numeric and may_hold_samples(link.address)
        is_sidecar = link.address in parts or is_hypnogram(link.address)
        if not is_sidecar and (is_packed or is_numeric or has_recording_suffix(link.address)):
            recordings.append(link)
    return recordings


def entries_from_urls(
    dataset: RecordingSettings, locations: Locations, notes: list[str]
) -> list[ListedRecording]:
    """List the table's recordings. Each row is a recording, a zip archive or a sidecar."""
    table = locate(str(dataset.urls), locations.bases, "urls")
    strict = ("member", "subject", "run")
    rows = read_sheet(table, _COLUMNS, n_required=2, notes=notes, strict=strict, other_columns=())
    links = [_link(row) for row in rows]
    file_by_address: dict[PurePath, File] = {link.address: link.file for link in links}
    folders = Folders(file_by_address)

    entries: dict[PurePosixPath, ListedRecording] = {}
    used_addresses: set[PurePath] = set()
    recordings = _links_to_recordings(links, folders, bool(dataset.numeric_files))
    for link in _with_members(recordings, dataset, locations):
        files = [link.file]
        used_addresses.add(link.address)
        if not link.member and not is_archive(
            link.address
        ):  # An archive has its sidecars inside it.
            sidecars = files_with_roles(link.address, folders, dataset.events.file)
            for address, role in sidecars.items():
                files.append(file_by_address[address].model_copy(update={"role": role}))
                used_addresses.add(address)
        path = link.address / link.member.lstrip("/")
        if path in entries:
            raise InputError(f"{link.row.where}: '{path}' is listed twice.")
        entry = ListedRecording(
            path,
            find_files=functools.partial(tuple, files),
            stated=labels_of_row(link.row),
            member=link.member or None,
        )
        entries[path] = with_labels(entry, dataset.labels)

    for link in links:
        if link.address not in used_addresses:
            raise InputError(
                f"{link.row.where}: '{link.address.name}' is neither a recording, a .zip archive, "
                f"nor named like a listed recording. {format_advice(link.address)}"
            )
    if not entries:
        raise InputError(f"{table}: lists no recordings.")
    return with_distinct_labels(list(entries.values()))
