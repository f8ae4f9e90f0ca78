"""BIDS's tables of channels and of electrodes."""

import json
import unicodedata
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hhtcore.core.arrays import Floats
from hhtcore.core.errors import InputError
from hhtcore.core.files import read_text
from hhtcore.core.messages import listed
from hhtcore.recordings.formats.sheets import Row, read_sheet
from hhtcore.recordings.names import find_channel

_CHANNEL_COLUMNS = {"name": (), "type": (), "units": ("unit",), "status": ()}
_NOSE_FIRST = ("ctf", "eeglab", "eeglab-hj", "4dbti", "kityokogawa")
"""Coordinate systems whose axes point to the nose, to the left and up."""


def _rows_by_channel(rows: Sequence[Row], labels: Sequence[str]) -> dict[int | None, Row]:
    return {find_channel(row.cells["name"], labels): row for row in rows}


def read_channels_table(
    path: Path, labels: Sequence[str], notes: list[str]
) -> list[dict[str, str]]:
    """For each of the file's channels: its type, units and status, each empty if not given."""
    rows = read_sheet(path, _CHANNEL_COLUMNS, n_required=1, notes=notes)
    if strange := [r.cells["name"] for r in rows if find_channel(r.cells["name"], labels) is None]:
        notes.append(f"channels.tsv lists channels that the file lacks: {listed(strange, 6)}.")
    for row in rows:
        for key in "type", "status":
            row.cells[key] = unicodedata.normalize("NFKC", row.cells[key]).lower().rstrip(".")
        if row.cells["status"] not in ("good", "bad", "n/a", ""):
            notes.append(
                f"Warning: channels.tsv gives {row.cells['name']} the status "
                f"'{row.cells['status']}', which was taken as good. Only 'bad' marks a channel."
            )
    own = _rows_by_channel(rows, labels)
    empty = dict.fromkeys(_CHANNEL_COLUMNS, "")
    return [own[i].cells if i in own else empty for i in range(len(labels))]


def _coordinate_system(table: Path, description: Path | None) -> str:
    if description is None:
        return table.name.lower().partition("space-")[2].partition("_")[0]
    try:
        return str(json.loads(read_text(description)).get("EEGCoordinateSystem", "")).lower()
    except (json.JSONDecodeError, AttributeError) as error:
        raise InputError(f"{description}: not a valid JSON object: {error}.") from error


def read_electrodes_table(
    path: Path, description: Path | None, labels: Sequence[str], notes: list[str]
) -> dict[str, Floats]:
    """Points by label, with axes to the right, to the nose and up. Flat layouts give none."""
    columns = dict.fromkeys(("name", "x", "y", "z"), ())
    rows = read_sheet(path, columns, n_required=1, notes=notes)
    system = _coordinate_system(path, description)
    points = {}
    for index, row in _rows_by_channel(rows, labels).items():
        cells = [row.cells[axis] for axis in "xyz"]
        if index is None or {"", "n/a"} & set(map(str.lower, cells)):
            continue
        try:
            x, y, z = (float(cell.replace(",", ".")) for cell in cells)
        except ValueError as error:
            raise InputError(f"{row.where}: x, y and z must be numbers or n/a.") from error
        points[labels[index]] = np.array([-y, x, z] if system in _NOSE_FIRST else [x, y, z])
    if points and system in ("", "other"):
        notes.append(
            "electrodes.tsv has no known coordinate system, so x was taken to point right and y to "
            "the nose. The key montage replaces its positions."
        )
    return points
