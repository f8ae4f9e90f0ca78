"""Listing the recordings of the key `sheet`: a table with one row per recording."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from hhtcore.core.errors import InputError
from hhtcore.recordings.formats.sheets import Row, check_filled, read_sheet
from hhtcore.recordings.sources.labels import (
    LABEL_COLUMNS,
    ListedRecording,
    labels_of_row,
    with_distinct_labels,
    with_labels,
)
from hhtcore.recordings.sources.local import LocalSource, bases_containing, locate

_COLUMNS = {
    "file": ("path", "filename", "filepath"),
    **LABEL_COLUMNS,
    "events": ("events_file", "hypnogram"),
    "bads": ("bad_channels",),
}


def _channel_list(cell: str) -> tuple[str, ...]:
    """Split a cell such as ``T7, Fp1``, ``T7;Fp1``, ``T7 Fp1`` or ``['T7', 'Fp1']`` into names."""
    text = re.sub(r"[][\"']", "", cell)
    if text.strip().lower() in ("n/a", "na", "none", "-"):
        return ()
    # Spaces separate names only if nothing else does. "EEG T7" is one name.
    spaces_are_in_names = re.search(r"[,;|]", text) or text.upper().startswith("EEG ")
    names = re.split(r"[,;|]", text) if spaces_are_in_names else text.split()
    return tuple(name.strip() for name in names if name.strip())


def _events_table(row: Row, bases: Sequence[Path]) -> Path | None:
    if row.cells["events"].lower() in ("", "n/a"):
        return None
    table = locate(row.cells["events"], bases, row.where)
    if table.suffix.lower() not in (".tsv", ".csv", ".txt", ".edf"):
        raise InputError(f"{row.where}: events must be a .tsv, .csv, .txt or .edf file.")
    return table


def entries_from_sheet(written_sheet: str, source: LocalSource) -> list[ListedRecording]:
    """List the sheet's recordings. A relative path is first looked for beside the sheet."""
    sheet = locate(written_sheet, source.bases, "sheet")
    bases = list(dict.fromkeys([sheet.parent, *source.bases]))
    strict = ("subject", "run", "events")
    rows = read_sheet(
        sheet, _COLUMNS, n_required=1, notes=source.notes, strict=strict, other_columns=()
    )
    entries: dict[Path, ListedRecording] = {}
    for row in rows:
        written_path = row.cells["file"]
        if not written_path:
            raise InputError(f"{row.where}: the file is missing.")
        main_file = locate(written_path, bases, row.where)
        if main_file in entries:
            raise InputError(f"{row.where}: '{written_path}' is listed twice.")
        events_table = _events_table(row, bases)
        # A file beside the sheet needs no base, because it is found wherever the sheet is.
        source.used_bases |= bases_containing([written_path, row.cells["events"]], bases) - {
            sheet.parent
        }
        portable_path = unicodedata.normalize("NFC", written_path.replace("\\", "/"))
        entry = source.entry(portable_path, main_file, events_table)
        entry = replace(entry, stated=labels_of_row(row), bads=_channel_list(row.cells["bads"]))
        entries[main_file] = with_labels(entry, source.dataset.labels)
    check_filled(rows, "subject")
    if not entries:
        raise InputError(f"{sheet}: lists no recordings.")
    return with_distinct_labels(list(entries.values()))
