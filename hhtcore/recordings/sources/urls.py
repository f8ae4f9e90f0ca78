"""The source `urls`: a table of addresses and checksums."""

import functools
import re
from pathlib import PurePath, PurePosixPath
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
from hhtcore.recordings.formats.suffixes import format_advice, format_of, has_recording_suffix
from hhtcore.recordings.recording import File, Locations
from hhtcore.recordings.settings import RecordingSettings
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


def _links_to_recordings(links: list[_Link], folders: Folders) -> list[_Link]:
    """Keep the links to archives, and to files that are not a part or table of another."""
    parts: set[PurePath] = set()
    for link in links:
        if format_of(link.address):
            parts.update(parts_by_name(link.address, folders))
    recordings = []
    for link in links:
        is_archive = link.member or link.address.suffix.lower() == ".zip"
        is_sidecar = link.address in parts or is_hypnogram(link.address)
        if not is_sidecar and (is_archive or has_recording_suffix(link.address)):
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
    for link in _links_to_recordings(links, folders):
        files = [link.file]
        used_addresses.add(link.address)
        if format_of(link.address):  # An archive has its sidecars inside it.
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
