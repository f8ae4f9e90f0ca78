"""The events in a table: columns of markers, and rows that hold only an event."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hhtcore.core.messages import listed
from hhtcore.recordings.events.event import Marker
from hhtcore.recordings.events.settings import EventSettings
from hhtcore.recordings.formats.numeric.columns import Role
from hhtcore.recordings.formats.numeric.settings import NumericFiles
from hhtcore.recordings.formats.numeric.table import SampleColumn
from hhtcore.recordings.notes import WarningNote

_NAMES_THE_EVENT = re.compile(r"value|code|label|name", re.IGNORECASE)
_DESCRIBES_THE_EVENT = re.compile(r"index|idx|count|duration|latency|onset|date|time", re.I)


def split_off_event_rows(
    columns: list[SampleColumn], roles: list[Role], sfreq: float, notes: list[str]
) -> tuple[list[SampleColumn], list[Role], list[Marker]]:
    """Take out the rows with only a time stamp and a text, as Mind Monitor writes its events."""
    if Role.TIME not in roles:
        return columns, roles, []
    is_sample = np.zeros(len(columns[0].values), bool)
    for column, role in zip(columns, roles, strict=True):
        if role in (Role.SIGNAL, Role.COUNTER):
            is_sample |= np.isfinite(column.values)
    places = [
        i
        for i, column in enumerate(columns)
        if roles[i] in (Role.TEXT, Role.MARKERS)
        and column.is_text
        and (column.values[is_sample] == "").all()
    ]
    if not places or not is_sample.any():
        return columns, roles, []
    is_kept = np.all([columns[i].values == "" for i in places], axis=0)
    next_sample = np.minimum(np.cumsum(is_kept), is_kept.sum() - 1)
    markers = [
        (float(next_sample[row] / sfreq), 0.0, str(columns[i].values[row]))
        for i in places
        for row in np.flatnonzero(columns[i].values != "")
    ]
    titles = listed(columns[i].title or f"column {i + 1}" for i in places)
    notes.append(f"The rows with only an entry in {titles} were read as events, not as samples.")
    others = [i for i in range(len(columns)) if i not in places]
    columns = [replace(columns[i], values=columns[i].values[is_kept]) for i in others]
    return columns, [roles[i] for i in others], markers


def _markers_in(column: SampleColumn, sfreq: float) -> list[Marker]:
    """Return an event for each run of one value. A value that is held gives a duration."""
    values = column.values if column.is_text else np.nan_to_num(column.values)
    starts = np.flatnonzero(np.r_[True, values[1:] != values[:-1]])
    lengths = np.diff(starts, append=len(values))
    markers = []
    for start, length in zip(starts.tolist(), lengths.tolist(), strict=True):
        name = str(values[start]) if column.is_text else f"{values[start] + 0.0:.15g}"
        if name not in ("", "0", "0.0"):
            markers.append((start / sfreq, length / sfreq if length > 1 else 0.0, name))
    return markers


def _markers_of_best_column(
    columns: Sequence[SampleColumn], sfreq: float, notes: list[str]
) -> list[Marker]:
    """Choose by the titles: Emotiv writes a marker's index, type and value side by side."""
    found = [(column.title, _markers_in(column, sfreq)) for column in columns]

    def rank(title: str, markers: list[Marker]) -> tuple[bool, ...]:
        is_constant = len(markers) == 1 and markers[0][1] == len(columns[0].values) / sfreq
        is_detail = bool(_DESCRIBES_THE_EVENT.search(title))
        return not markers, is_constant, is_detail, not _NAMES_THE_EVENT.search(title)

    (title, markers), *others = sorted(found, key=lambda pair: rank(*pair))
    notes.append(f"The column {title} was taken for markers.")
    if unused := [other for other, its_markers in others if its_markers]:
        onsets = {onset for onset, _, _ in markers} | {0.0}
        loses_events = any(onset not in onsets for _, rest in others for onset, _, _ in rest)
        message = (
            f"events come from {title}, and not from {listed(unused)}. Choose another column "
            "with numeric_files.marker_column, or several with events.channel."
        )
        notes.append(WarningNote(message) if loses_events else f"The {message}")
    return markers


def _is_analogue(column: SampleColumn) -> bool:
    """Whether a column changes at most samples, as a photodiode's voltage does."""
    return bool((np.diff(np.nan_to_num(column.values)) != 0).mean() > 0.5)


def markers_and_triggers(
    columns: Sequence[SampleColumn], settings: NumericFiles, events: EventSettings, notes: list[str]
) -> tuple[list[Marker], list[SampleColumn]]:
    """Take the values of markers literally. Also return the columns that are trigger channels."""
    asks_for_triggers = events.channel or events.mask or events.consecutive is not None
    literal, triggers = [], []
    for column in columns:
        if not column.is_text and (
            asks_for_triggers or (not settings.marker_column and _is_analogue(column))
        ):
            triggers.append(replace(column, values=np.nan_to_num(column.values), unit=""))
            notes.append(f"The column {column.title or 'of markers'} is a trigger channel.")
        else:
            literal.append(column)
    if not literal:
        return [], triggers
    if settings.marker_column:
        return _markers_in(literal[0], settings.sfreq), triggers
    return _markers_of_best_column(literal, settings.sfreq, notes), triggers
