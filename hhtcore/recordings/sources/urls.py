"""The `urls` source: a table of addresses and checksums."""

import re
from pathlib import PurePosixPath
from urllib.parse import unquote, urlsplit

from hhtcore.core.errors import InputError
from hhtcore.recordings.formats.headers import FORMATS, bids_events_name, format_of, stem_of
from hhtcore.recordings.formats.sheets import Row, read_sheet
from hhtcore.recordings.recording import File, Locations
from hhtcore.recordings.sources.labels import LABEL_COLUMNS, ListedRecording
from hhtcore.recordings.sources.local import locate

_COLUMNS = {"url": (), "sha256": ("checksum",), "member": (), **LABEL_COLUMNS}
_SIDECARS = {".vhdr": (".eeg", ".dat", ".vmrk"), ".set": (".fdt",)}


def url_path(url: str) -> PurePosixPath:
    """The part after the host, decoded and with no way up."""
    parts = unquote(urlsplit(url).path).split("/")
    return PurePosixPath(*(part for part in parts if part != ".."))


def _file(row: Row) -> File:
    url = row.cells["url"]
    digest = row.cells["sha256"].lower().removeprefix("sha256:")
    if not re.fullmatch(r"https?://[^/\s\[\]]+/.+", url, re.IGNORECASE) or "%00" in url:
        raise InputError(f"{row.where}: '{url}' is not the http or https address of a file.")
    if not re.fullmatch(r"[0-9a-f]{64}", digest):
        raise InputError(f"{row.where}: sha256 must be 64 hexadecimal digits, got {digest!r}.")
    return File(location=url, sha256=digest)


def _address(url: str) -> PurePosixPath:
    return str(urlsplit(url).hostname) / url_path(url)


def entries_from_urls(name: str, locations: Locations) -> list[ListedRecording]:
    """A row is a recording, a zip archive with one, or a sidecar named like its recording."""
    table = locate(name, locations.bases, "urls")
    rows = [(row, _file(row)) for row in read_sheet(table, _COLUMNS, n_required=2)]
    by_address = {str(_address(file.location)).lower(): file for _, file in rows}
    entries: dict[PurePosixPath, ListedRecording] = {}
    for row, file in rows:
        address = _address(file.location)
        member = row.cells["member"].replace("\\", "/")
        kind = format_of(address)
        if member and kind:
            raise InputError(f"{row.where}: member is for zip archives, not '{address.name}'.")
        if not (kind or member or address.suffix.lower() == ".zip"):
            continue
        names = [stem_of(address) + suffix for suffix in _SIDECARS.get(kind or "", ())]
        names += [bids_events_name(address)] if kind else []
        keys = [str(address.with_name(name)).lower() for name in names]
        files = (file, *(by_address[key] for key in keys if key in by_address))
        if (path := address / member.lstrip("/")) in entries:
            raise InputError(f"{row.where}: '{path}' is listed twice.")
        entries[path] = ListedRecording(
            path, files, row.cells["subject"], row.cells["run"], member or None
        )
    used = {file for entry in entries.values() for file in entry.files}
    for row, file in rows:
        if file not in used:
            raise InputError(
                f"{row.where}: '{url_path(file.location).name}' is neither a recording "
                f"({', '.join(FORMATS)}), a .zip archive, nor named like a listed recording."
            )
    if not entries:
        raise InputError(f"{table}: lists no recordings.")
    return list(entries.values())
