"""BIDS's tables `channels.tsv` and `electrodes.tsv`."""

import json
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hhtcore.core.arrays import Floats
from hhtcore.core.errors import InputError
from hhtcore.core.files import read_text
from hhtcore.core.messages import listed
from hhtcore.recordings.formats.sheets import Row, read_sheet
from hhtcore.recordings.names import find_channel
from hhtcore.recordings.notes import WarningNote

_CHANNEL_COLUMNS = {"name": (), "type": (), "units": ("unit",), "status": ()}
_NOSE_FIRST_SYSTEMS = ("ctf", "eeglab", "eeglab-hj", "4dbti", "kityokogawa")
"""The coordinate systems whose axes point to the nose, to the left, and up."""


class ChannelsTableRow(NamedTuple):
    """What `channels.tsv` says about a channel. The defaults are for a channel that it lacks."""

    type: str = ""
    unit: str = ""
    is_bad: bool = False


def _rows_by_channel(rows: Sequence[Row], labels: Sequence[str]) -> dict[int, Row]:
    """Return the rows by the number of their channel. Rows of unknown channels are left out."""
    by_channel = {}
    for row in rows:
        index = find_channel(row.cells["name"], labels)
        if index is not None:
            by_channel[index] = row
    return by_channel


def _plain_word(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).lower().rstrip(".")


def read_channels_table(
    path: Path, labels: Sequence[str], notes: list[str]
) -> list[ChannelsTableRow]:
    """Return a row for each of the file's `labels`."""
    rows = read_sheet(path, _CHANNEL_COLUMNS, n_required=1, notes=notes)
    names = [row.cells["name"] for row in rows]
    absent = [name for name in names if find_channel(name, labels) is None]
    if absent:
        notes.append(f"channels.tsv lists channels that the file lacks: {listed(absent, limit=6)}.")
    for row in rows:
        status = _plain_word(row.cells["status"])
        if status not in ("good", "bad", "n/a", ""):
            notes.append(
                WarningNote(
                    f"channels.tsv gives {row.cells['name']} the status '{status}', which was "
                    "taken as good. Only 'bad' marks a channel."
                )
            )
    table_rows = [ChannelsTableRow()] * len(labels)
    for index, row in _rows_by_channel(rows, labels).items():
        table_rows[index] = ChannelsTableRow(
            type=_plain_word(row.cells["type"]),
            unit=row.cells["units"],
            is_bad=_plain_word(row.cells["status"]) == "bad",
        )
    return table_rows


def _coordinate_system(table: Path, coordsystem: Path | None) -> str:
    """Return the system that `coordsystem.json` names, or else the `space` in the table's name."""
    if coordsystem is None:
        _, _, after_space = table.name.lower().partition("space-")
        return after_space.partition("_")[0]
    try:
        return str(json.loads(read_text(coordsystem)).get("EEGCoordinateSystem", "")).lower()
    except (json.JSONDecodeError, AttributeError) as error:
        raise InputError(f"{coordsystem}: not a valid JSON object: {error}.") from error


def read_electrodes_table(
    path: Path, coordsystem: Path | None, labels: Sequence[str], notes: list[str]
) -> dict[str, Floats]:
    """Return the electrodes' points by label, with axes that point right, to the nose, and up.

    An electrode that lacks a coordinate is left out, so a flat layout gives no points.
    """
    columns = dict.fromkeys(("name", "x", "y", "z"), ())
    rows = read_sheet(path, columns, n_required=1, notes=notes)
    system = _coordinate_system(path, coordsystem)
    points = {}
    for index, row in _rows_by_channel(rows, labels).items():
        cells = [row.cells[axis] for axis in "xyz"]
        if any(cell.lower() in ("", "n/a") for cell in cells):
            continue
        try:
            x, y, z = (float(cell.replace(",", ".")) for cell in cells)
        except ValueError as error:
            raise InputError(f"{row.where}: x, y and z must be numbers or n/a.") from error
        points[labels[index]] = np.array([-y, x, z] if system in _NOSE_FIRST_SYSTEMS else [x, y, z])
    if points and system in ("", "other"):
        notes.append(
            "electrodes.tsv has no known coordinate system, so x was taken to point right and y to "
            "the nose. The key montage replaces its positions."
        )
    return points
