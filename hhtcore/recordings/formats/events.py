"""Events from a BIDS table or a trigger channel."""

import re
import unicodedata
from pathlib import Path

import numpy as np

from hhtcore.core.arrays import Floats
from hhtcore.core.errors import InputError
from hhtcore.recordings.formats.sheets import Row, read_sheet
from hhtcore.recordings.names import event_name

Marker = tuple[float, float, str]
"""Onset in seconds from the start of the file, duration, name."""

PADDING_MARKER = "BAD_ACQ_SKIP"
"""How MNE and `write_recording` mark the filling of an EDF file's last record."""
PAUSE_MARKER = "BioSemi pause"

_COLUMNS = {"onset": (), "duration": (), "trial_type": (), "value": ()}
_MISSING = ("", "n/a", "na", "nan")


def _seconds(row: Row, column: str, has_points: bool) -> float:
    """Of a point and a comma in one number, the last is the decimal mark."""
    typed = row.cells[column]
    text = unicodedata.normalize("NFKC", typed).replace("−", "-")
    if has_points and re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
        raise InputError(f"{row.where}: {column} '{typed}' is ambiguous; write it without a comma.")
    if re.fullmatch(r"\d{1,3}(([ ,]\d{3})+\.|([ .]\d{3})+,)\d+", text):
        text = re.sub(r"[ .,](?=.*[.,])", "", text)
    if not re.fullmatch(r"[+-]?(\d{1,12}([.,]\d*)?|[.,]\d+)([eE][+-]?0*\d{1,2})?", text):
        raise InputError(f"{row.where}: {column} must be a number of seconds, got '{typed}'.")
    return float(text.replace(",", "."))


def read_events_table(path: Path) -> list[Marker]:
    """An event is named by its `trial_type`, or else its `value`."""
    rows = read_sheet(path, _COLUMNS, n_required=1)
    markers = []
    has_points = any("." in row.cells["onset"] for row in rows)
    for row in rows:
        given = {column for column, text in row.cells.items() if text.lower() not in _MISSING}
        if row.cells["onset"].lower() == "n/a":  # BIDS: the event happened at an unknown time
            continue
        name = next((row.cells[key] for key in ("trial_type", "value") if key in given), "event")
        duration = _seconds(row, "duration", has_points) if "duration" in given else 0.0
        markers.append((_seconds(row, "onset", has_points), max(duration, 0.0), event_name(name)))
    return sorted(markers)


def trigger_markers(trace: Floats, sfreq: float) -> list[Marker]:
    """An event starts wherever the code changes to one that is not the channel's resting level."""
    codes = np.rint(np.nan_to_num(trace)).astype(np.int64) & 0xFFFF  # higher bits: amplifier state
    values, counts = np.unique(codes, return_counts=True)
    resting = 0 if 0 in values else values[counts.argmax()]
    starts = np.flatnonzero((np.diff(codes, prepend=resting) != 0) & (codes != resting))
    return [(start / sfreq, 0.0, str(codes[start])) for start in starts.tolist()]


def pause_markers(status: Floats, sfreq: float) -> list[Marker]:
    """BioSemi raises bit 16 of its status channel whenever the recording starts or resumes."""
    is_new = np.rint(status).astype(np.int64) >> 16 & 1
    return [((at + 1) / sfreq, 0.0, PAUSE_MARKER) for at in np.flatnonzero(np.diff(is_new) > 0)]
