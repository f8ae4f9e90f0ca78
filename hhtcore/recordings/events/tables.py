"""Events from a table in BIDS's form, or from a hypnogram."""

import re
import unicodedata
from datetime import datetime
from pathlib import Path

import edfio

from hhtcore.core.errors import InputError, unknown
from hhtcore.core.messages import counted
from hhtcore.recordings.events.event import Event, named_event
from hhtcore.recordings.formats.headers import read_edf_header
from hhtcore.recordings.formats.sheets import Row, column_key, read_sheet
from hhtcore.recordings.formats.stored import through_mne
from hhtcore.recordings.formats.suffixes import format_of
from hhtcore.recordings.names import is_stimulus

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


def _names(row: Row, column: str | None) -> list[str]:
    """The row's name, and then its aliases."""
    kind, value = (
        "" if row.cells[key].lower() in _MISSING else row.cells[key]
        for key in ("trial_type", "value")
    )
    names = [name for name in (kind, value) if name] + [f"{kind}/{value}"] * bool(kind and value)
    if column is None:
        return names or ["event"]
    cell = row.by_title[column]
    return ["n/a" if cell.lower() in _MISSING else cell, *names]


def _may_be_stimulus(text: str) -> bool:
    """Any column may tell that a row is none. BrainVision writes its responses as ``R  1``."""
    return text != "n/a" and is_stimulus(text) and not re.fullmatch(r"R +\d+", text)


def _note_other_clock(rows: list[Row], onsets: list[float], sfreq: float, notes: list[str]) -> None:
    samples = [row.by_title.get("sample", "") for row in rows]
    if len(rows) < 2 or not all(re.fullmatch(r"\d+(\.\d*)?", text) for text in samples):
        return
    by_sample = (max(map(float, samples)) - min(map(float, samples))) / sfreq
    by_onset = max(onsets) - min(onsets)
    if abs(by_onset - by_sample) > 0.02 * by_sample + 2 / sfreq:
        notes.append(
            f"Warning: the events table spans {by_onset:.4g} s by its onsets, which were used, but "
            f"{by_sample:.4g} s by its samples. Onsets must be in seconds."
        )


def _title_of(path: Path, column: str, titles: list[str]) -> str:
    for title in titles:
        if column_key(title) == column_key(column):
            return title
    raise InputError(f"{path}: events.column: {unknown('column', column, titles)}")


def read_events_table(
    path: Path, column: str | None, sfreq: float, notes: list[str]
) -> list[Event]:
    """An event is named by `column`, or else its `trial_type`, or else its `value`."""
    rows = read_sheet(path, _COLUMNS, n_required=1, notes=notes)
    titles = list(rows[0].by_title) if rows else []
    column = _title_of(path, column, titles) if column and rows else None
    timed = [row for row in rows if row.cells["onset"].lower() not in _MISSING]
    if n_untimed := len(rows) - len(timed):
        notes.append(
            f"Left out of the events table for having no onset: {counted(n_untimed, 'row')}."
        )
    has_points = any("." in row.cells["onset"] for row in timed)
    events = []
    for row in timed:
        is_instant = row.cells["duration"].lower() in _MISSING
        duration = 0.0 if is_instant else max(_seconds(row, "duration", has_points), 0.0)
        names = _names(row, column)
        event = named_event(_seconds(row, "onset", has_points), duration, *names)
        events.append(event._replace(is_stimulus=all(map(_may_be_stimulus, names))))
    _note_other_clock(timed, [event.onset for event in events], sfreq, notes)
    others = [title for title in titles if column_key(title) not in ("onset", "duration", "sample")]
    if others and {event.name for event in events} == {"event"}:
        notes.append(
            "The events table has no trial_type or value, so every event is called 'event'. The "
            f"key events.column can name them by: {', '.join(others)}."
        )
    return sorted(events)


def _lead(hypnogram: Path, recording: Path) -> float:
    """How much later the hypnogram starts. Programs that know no time write midnight."""
    if format_of(recording) not in (".edf", ".bdf"):
        return 0.0
    starts = [read_edf_header(path).start for path in (recording, hypnogram)]
    if any(s.endswith("00.00.00") or not re.fullmatch(r"(\d\d\.\d\d\.\d\d){2}", s) for s in starts):
        return 0.0
    first, second = (datetime.strptime(start, "%d.%m.%y%H.%M.%S") for start in starts)
    seconds = (second - first).total_seconds()
    return seconds if abs(seconds) < 12 * 3600 else 0.0


def read_hypnogram(path: Path, recording: Path, notes: list[str]) -> list[Event]:
    """The annotations of an EDF+ file, timed from the start of the recording."""
    with through_mne(path, notes):
        lead = _lead(path, recording)
        annotations = edfio.read_edf(path).annotations
    if lead:
        notes.append(f"The hypnogram starts {lead:g} s after the recording, and was moved by that.")
    return [named_event(a.onset + lead, a.duration or 0.0, a.text) for a in annotations]
