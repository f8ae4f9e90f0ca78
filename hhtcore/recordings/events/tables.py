"""Events from a table in BIDS's form, or from a hypnogram."""

import re
import unicodedata
from datetime import datetime
from pathlib import Path

import edfio
import numpy as np

from hhtcore.core.arrays import Floats
from hhtcore.core.errors import InputError
from hhtcore.core.messages import counted
from hhtcore.recordings.events.event import Event, named_event
from hhtcore.recordings.events.sample_column import checked_onsets
from hhtcore.recordings.formats.headers import read_edf_header
from hhtcore.recordings.formats.mne_messages import through_mne
from hhtcore.recordings.formats.sheets import Row, column_key, find_title, read_sheet
from hhtcore.recordings.formats.suffixes import format_of
from hhtcore.recordings.names import is_stimulus

_COLUMNS = {"onset": (), "duration": (), "trial_type": (), "value": ()}
_TIME_COLUMNS = ("onset", "duration", "sample")
_UNNAMED_EVENT = "event"

_AMBIGUOUS_NUMBER = re.compile(r"[1-9]\d{0,2},\d{3}")
"""``1,234`` may have a decimal comma or a thousands separator."""
_GROUPED_NUMBER = re.compile(r"\d{1,3}(([ ,]\d{3})+\.|([ .]\d{3})+,)\d+")
"""A number with thousands separators and decimals, such as ``1,234.5`` or ``1.234,5``."""
_THOUSANDS_SEPARATOR = re.compile(r"[ .,](?=.*[.,])")
_NUMBER = re.compile(r"[+-]?(\d{1,12}([.,]\d*)?|[.,]\d+)([eE][+-]?0*\d{1,2})?")

_LARGEST_HYPNOGRAM_DELAY = 12 * 3600
"""In seconds. A hypnogram whose start differs more from its recording's has a wrong date."""


def is_missing(cell: str) -> bool:
    return cell.lower() in ("", "n/a", "#n/a", "na", "nan")


def _seconds(row: Row, column: str, *, table_has_points: bool) -> float:
    """Read a time, which may have a decimal point or a decimal comma."""
    cell = row.cells[column]
    text = unicodedata.normalize("NFKC", cell).replace("−", "-")
    if table_has_points and _AMBIGUOUS_NUMBER.fullmatch(text):
        raise InputError(f"{row.where}: {column} '{cell}' is ambiguous; write it without a comma.")
    if _GROUPED_NUMBER.fullmatch(text):
        text = _THOUSANDS_SEPARATOR.sub("", text)
    if not _NUMBER.fullmatch(text):
        raise InputError(f"{row.where}: {column} must be a number of seconds, got '{cell}'.")
    return float(text.replace(",", "."))


def _names_of(row: Row, column: str | None) -> list[str]:
    """Return the row's name, and then its aliases."""
    cells = row.cells["trial_type"], row.cells["value"]
    names = [cell for cell in cells if not is_missing(cell)]
    if len(names) == len(cells):
        names.append("/".join(cells))
    if column is None:
        return names or [_UNNAMED_EVENT]
    cell = row.by_title[column]
    return ["n/a" if is_missing(cell) else cell, *names]


def _may_be_stimulus(name: str) -> bool:
    is_brainvision_response = re.fullmatch(r"R +\d+", name)
    return name != "n/a" and is_stimulus(name) and not is_brainvision_response


def _event_of(row: Row, column: str | None, *, table_has_points: bool) -> Event:
    duration = 0.0
    if not is_missing(row.cells["duration"]):
        duration = max(_seconds(row, "duration", table_has_points=table_has_points), 0.0)
    onset = _seconds(row, "onset", table_has_points=table_has_points)
    names = _names_of(row, column)
    # Any of the columns can show that a row is not a stimulus.
    row_is_stimulus = all(_may_be_stimulus(name) for name in names)
    # A title that several columns have is listed twice, so that `where` can refuse it.
    cells = (*row.by_title.items(), *((title, "") for title in sorted(row.repeated_titles)))
    return named_event(onset, duration, *names)._replace(is_stimulus=row_is_stimulus, cells=cells)


def _find_title(path: Path, column: str, rows: list[Row]) -> str:
    """Return the table's spelling of the column that `events.column` names."""
    try:
        title = find_title(column, list(rows[0].by_title))
    except InputError as error:
        raise InputError(f"{path}: events.column: {error}") from error
    if any(title in row.repeated_titles for row in rows):
        raise InputError(f"{path}: events.column: several columns have the title '{title}'.")
    return title


def _samples_of(rows: list[Row], titles: list[str]) -> Floats:
    """Return the column `sample`, with NaN for each row that has no sample."""
    samples = np.full(len(rows), np.nan)
    spellings = [title for title in ("sample", "Sample", "SAMPLE") if title in titles]
    if spellings:
        for i, row in enumerate(rows):
            cell = row.by_title[spellings[0]]
            if _NUMBER.fullmatch(cell) and not cell.startswith("-"):
                samples[i] = float(cell.replace(",", "."))
    return samples


def read_events_table(
    path: Path, column: str | None, sfreq: float, notes: list[str], first_sample: int = 0
) -> list[Event]:
    """Read the events, each named by `column`, or else its `trial_type`, or else its `value`."""
    rows = read_sheet(path, _COLUMNS, n_required=1, notes=notes)
    if not rows:
        return []
    titles = list(rows[0].by_title)
    name_title = _find_title(path, column, rows) if column else None
    timed_rows = [row for row in rows if not is_missing(row.cells["onset"])]
    n_untimed = len(rows) - len(timed_rows)
    if n_untimed:
        notes.append(
            f"Left out of the events table for having no onset: {counted(n_untimed, 'row')}."
        )
    table_has_points = any("." in row.cells["onset"] for row in timed_rows)
    events = [_event_of(row, name_title, table_has_points=table_has_points) for row in timed_rows]
    stated_onsets = np.array([event.onset for event in events])
    samples = _samples_of(timed_rows, titles)
    onsets = checked_onsets(stated_onsets, samples, sfreq, first_sample, notes).tolist()
    events = [event._replace(onset=onset) for event, onset in zip(events, onsets, strict=True)]
    possible_titles = [title for title in titles if column_key(title) not in _TIME_COLUMNS]
    if possible_titles and {event.name for event in events} == {_UNNAMED_EVENT}:
        notes.append(
            f"The events table has no trial_type or value, so every event is called "
            f"'{_UNNAMED_EVENT}'. The key events.column can name them by: "
            f"{', '.join(possible_titles)}."
        )
    return sorted(events)


def _states_time(edf_start: str) -> bool:
    """Whether an EDF header has a real start time. Programs that know no time write midnight."""
    is_well_formed = re.fullmatch(r"(\d\d\.\d\d\.\d\d){2}", edf_start)
    return bool(is_well_formed) and not edf_start.endswith("00.00.00")


def _hypnogram_delay(hypnogram: Path, recording: Path) -> float:
    """Return how many seconds the hypnogram starts after the recording, or 0 if that is unknown."""
    if format_of(recording) not in (".edf", ".bdf"):
        return 0.0
    starts = [read_edf_header(path).start for path in (recording, hypnogram)]
    if not all(_states_time(start) for start in starts):
        return 0.0
    recording_start, hypnogram_start = (
        datetime.strptime(start, "%d.%m.%y%H.%M.%S") for start in starts
    )
    delay = (hypnogram_start - recording_start).total_seconds()
    return delay if abs(delay) < _LARGEST_HYPNOGRAM_DELAY else 0.0


def read_hypnogram(path: Path, recording: Path, notes: list[str]) -> list[Event]:
    """Return the annotations of an EDF+ file, timed from the start of the recording."""
    with through_mne(path, notes):
        delay = _hypnogram_delay(path, recording)
        annotations = edfio.read_edf(path).annotations
    if delay:
        notes.append(
            f"The hypnogram starts {delay:g} s after the recording, and was moved by that."
        )
    return [
        named_event(annotation.onset + delay, annotation.duration or 0.0, annotation.text)
        for annotation in annotations
    ]
