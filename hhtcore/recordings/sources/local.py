"""The `files` source: globs and sample sheets."""

import glob
import os
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from hhtcore.core.errors import InputError
from hhtcore.recordings.formats.headers import FORMATS, format_of, sidecars_of
from hhtcore.recordings.formats.sheets import check_filled, read_sheet
from hhtcore.recordings.recording import File, Locations
from hhtcore.recordings.sources.checksums import remembered_sha256
from hhtcore.recordings.sources.labels import LABEL_COLUMNS, ListedRecording

_COLUMNS = {
    "file": ("path", "filename", "filepath"),
    **LABEL_COLUMNS,
    "events": ("events_file",),
}


def locate(written: str, bases: Sequence[Path], where: str) -> Path:
    """Find a file that the user named, also by a path typed on Windows or macOS."""
    slashed = written.replace("\\", "/")
    spellings = [written, *(unicodedata.normalize(form, slashed) for form in ("NFC", "NFD"))]
    for base in bases:
        for spelling in spellings:
            if os.path.isfile(path := base / os.path.expanduser(spelling)):
                return path.absolute()
    raise InputError(f"{where}: there is no file '{written}' in {' or '.join(map(str, bases))}.")


def _matches(pattern: str, base: Path) -> list[str]:
    pattern = os.path.expanduser(pattern)
    if os.path.isfile(base / pattern):  # brackets in a real name are not a pattern
        return [pattern]
    if os.path.isdir(base / pattern):
        pattern = f"{glob.escape(pattern)}/**/*"
    stem, suffix = os.path.splitext(pattern)
    if re.fullmatch(r"\.[A-Za-z]+", suffix):
        pattern = stem + "." + "".join(f"[{c.lower()}{c.upper()}]" for c in suffix[1:])
    found = glob.glob(pattern, root_dir=base, recursive=True)
    return [name for name in found if format_of(Path(name)) and not os.path.isdir(base / name)]


def _files(main: Path, locations: Locations, events: Path | None = None) -> tuple[File, ...]:
    sidecars = sidecars_of(main)
    if events:
        sidecars = [path for path in sidecars if path.suffix.lower() != ".tsv"] + [events]
    return tuple(
        File(location=str(path), sha256=remembered_sha256(path, locations.cache))
        for path in [main, *sidecars]
    )


def entries_from_globs(patterns: Sequence[str], locations: Locations) -> list[ListedRecording]:
    written: dict[Path, str] = {}
    for pattern in sorted(patterns):
        for base in locations.bases:
            if names := _matches(pattern, base):
                written |= {(base / name).absolute(): name for name in names}
                break
        else:
            raise InputError(
                f"files: '{pattern}' matches no recording ({', '.join(FORMATS)}) in "
                f"{' or '.join(map(str, locations.bases))}."
            )
    return [
        ListedRecording(PurePosixPath(name), _files(path, locations))
        for path, name in written.items()
    ]


def entries_from_sheet(name: str, locations: Locations) -> list[ListedRecording]:
    sheet = locate(name, locations.bases, "sheet")
    bases = list(dict.fromkeys([sheet.parent, *locations.bases]))
    entries: dict[Path, ListedRecording] = {}
    rows = read_sheet(sheet, _COLUMNS, n_required=1)
    for row in rows:
        written, table = row.cells["file"], row.cells["events"]
        if not written:
            raise InputError(f"{row.where}: the file is missing.")
        main = locate(written, bases, row.where)
        if main in entries:
            raise InputError(f"{row.where}: '{written}' is listed twice.")
        events = locate(table, bases, row.where) if table.lower() not in ("", "n/a") else None
        if events and events.suffix.lower() not in (".tsv", ".csv", ".txt"):
            raise InputError(f"{row.where}: events must be a .tsv, .csv or .txt table.")
        entries[main] = ListedRecording(
            PurePosixPath(unicodedata.normalize("NFC", written.replace("\\", "/"))),
            _files(main, locations, events),
            row.cells["subject"],
            row.cells["run"],
        )
    check_filled(rows, "subject")
    if not entries:
        raise InputError(f"{sheet}: lists no recordings.")
    return list(entries.values())
