"""Turning a table of numbers into a recording."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np

from hhtcore.core.errors import InputError, unknown_name_message
from hhtcore.core.messages import counted, listed
from hhtcore.recordings.events.event import Marker
from hhtcore.recordings.events.settings import EventSettings
from hhtcore.recordings.formats.numeric.arrays import read_mat_table, read_npy_table
from hhtcore.recordings.formats.numeric.clocks import find_breaks
from hhtcore.recordings.formats.numeric.columns import Role, role_of
from hhtcore.recordings.formats.numeric.settings import NumericFiles
from hhtcore.recordings.formats.numeric.table import SampleColumn, names_electrodes
from hhtcore.recordings.formats.numeric.text import read_text_table
from hhtcore.recordings.formats.stored import Stored, annotations_of
from hhtcore.recordings.formats.time_stamps import JOIN_MARKER, rates_differ
from hhtcore.recordings.notes import WarningNote

_READERS = {".mat": read_mat_table, ".npy": read_npy_table}


def _marker_place(path: Path, columns: Sequence[SampleColumn], wanted: str) -> int:
    titles = [column.title.lower() for column in columns]
    if wanted.lower() in titles:
        return titles.index(wanted.lower())
    if wanted.isdecimal() and 1 <= int(wanted) <= len(columns):
        return int(wanted) - 1
    known = [column.title or str(number) for number, column in enumerate(columns, 1)]
    message = unknown_name_message("column", wanted, known)
    raise InputError(f"{path}: numeric_files.marker_column: {message}")


def _roles(path: Path, columns: Sequence[SampleColumn], marker_column: str | None) -> list[Role]:
    roles = [role_of(column) for column in columns]
    for column, role in zip(columns, roles, strict=True):
        texts = list(dict.fromkeys(column.values)) if role is Role.TEXT else []
        if len(texts) > 1 and all(texts) and names_electrodes(texts):
            raise InputError(
                f"{path}: one column names the electrodes {listed(texts, 3)}, so their samples "
                "are mixed. Give each channel a column of its own, as pandas' pivot does."
            )
    if marker_column:
        roles = [Role.LABELS if role is Role.MARKERS else role for role in roles]
        roles[_marker_place(path, columns, marker_column)] = Role.MARKERS
    return roles


def _named_columns(
    path: Path, columns: list[SampleColumn], settings: NumericFiles, notes: list[str]
) -> tuple[list[SampleColumn], list[Role]]:
    """Apply `channel_names`, and give each signal without a title a name."""
    names = settings.channel_names or ()
    untitled = [i for i, column in enumerate(columns) if not column.title]
    has_header = 2 * len(untitled) < len(columns) and any(
        column.title and role_of(column) is Role.SIGNAL for column in columns
    )
    if names and has_header:
        if not set(names) <= {column.title for column in columns}:
            notes.append(
                WarningNote("the file names its channels, so channel_names was not used for it.")
            )
        names = ()
    if names and len(names) == len(untitled):
        for i, name in zip(untitled, names, strict=True):
            columns[i] = replace(columns[i], title=name)
        names = ()
    roles = _roles(path, columns, settings.marker_column)
    signals = [i for i, role in enumerate(roles) if role is Role.SIGNAL]
    if names and len(names) != len(signals):
        raise InputError(
            f"{path}: numeric_files.channel_names has {counted(len(names), 'name')}, but the file "
            f"has {counted(len(columns), 'column')}, of which {len(signals)} hold signals."
        )
    if not names and any(not columns[i].title for i in signals):
        notes.append("Channels without a name are Ch1 and so on. See numeric_files.channel_names.")
    # A dead electrode looks like a column of labels, and must not shift the later names.
    numbered = [i for i, role in enumerate(roles) if role in (Role.SIGNAL, Role.LABELS, Role.EMPTY)]
    for place, i in enumerate(signals):
        title = names[place] if names else columns[i].title or f"Ch{numbered.index(i) + 1}"
        columns[i] = replace(columns[i], title=title)
    return columns, roles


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


def _without_empty_rows(columns: list[SampleColumn], roles: Sequence[Role]) -> list[SampleColumn]:
    """Drop the rows that lack even a time stamp or a number. They are not samples."""
    if Role.TIME not in roles and Role.COUNTER not in roles:
        return columns
    is_empty = np.ones(len(columns[0].values), bool)
    for column in columns:
        is_empty &= column.values == "" if column.is_text else np.isnan(column.values)
    if not is_empty.any():
        return columns
    return [replace(column, values=column.values[~is_empty]) for column in columns]


def _note_left_out(
    columns: Sequence[SampleColumn], roles: Sequence[Role], notes: list[str]
) -> None:
    left_out = [
        f"{column.title or f'column {number}'} ({role.value})"
        for number, (column, role) in enumerate(zip(columns, roles, strict=True), 1)
        if role not in (Role.SIGNAL, Role.MARKERS) and (column.title or role is not Role.EMPTY)
    ]
    if left_out:
        has_labels = Role.LABELS in roles or Role.TEXT in roles
        advice = " numeric_files.marker_column turns a column into events." if has_labels else ""
        notes.append(f"Left out as not EEG: {listed(left_out, limit=12)}.{advice}")


def _distinct_titles(columns: Sequence[SampleColumn]) -> list[str]:
    """Number the titles that repeat, as MNE does."""
    titles = [column.title or "Marker" for column in columns]
    counts = Counter(titles)
    return [
        f"{title}-{titles[:i].count(title)}" if counts[title] > 1 else title
        for i, title in enumerate(titles)
    ]


def open_numeric(
    path: Path, settings: NumericFiles, events: EventSettings, notes: list[str]
) -> Stored:
    sfreq = settings.sfreq
    table = _READERS.get(path.suffix.lower(), read_text_table)(path, settings, notes)
    columns, roles = _named_columns(path, list(table.columns), settings, notes)
    columns = _without_empty_rows(columns, roles)

    def columns_of(wanted: Role) -> list[SampleColumn]:
        return [column for column, role in zip(columns, roles, strict=True) if role is wanted]

    signals = columns_of(Role.SIGNAL)
    if not signals or len(signals[0].values) < 2:
        found = listed(dict.fromkeys(role.value for role in roles if role is not Role.SIGNAL))
        raise InputError(f"{path}: holds no column of samples. Found: {found or 'a single row'}.")
    _note_left_out(columns, roles, notes)
    if table.stated_sfreq and rates_differ(table.stated_sfreq, sfreq):
        notes.append(
            WarningNote(
                f"the file states a rate of {table.stated_sfreq:g} Hz, but numeric_files.sfreq is "
                f"{sfreq:g} Hz, which was used."
            )
        )
    breaks = find_breaks(columns_of(Role.TIME), columns_of(Role.COUNTER), sfreq, notes)
    markers: list[Marker] = [(sample / sfreq, 0.0, JOIN_MARKER) for sample in breaks.tolist()]

    # The user's column is taken literally. Any other is read like an amplifier's trigger channel.
    asks_for_triggers = events.channel or events.mask or events.consecutive is not None
    triggers = []
    for column in columns_of(Role.MARKERS):
        if column.is_text or (settings.marker_column and not asks_for_triggers):
            markers += _markers_in(column, sfreq)
        else:
            triggers.append(replace(column, values=np.nan_to_num(column.values), unit=""))
        if not settings.marker_column:
            notes.append(f"The column {column.title} was taken for markers.")

    channels = [*signals, *triggers]
    types = ["eeg"] * len(signals) + ["stim"] * len(triggers)
    info = mne.create_info(_distinct_titles(channels), sfreq, types)
    raw = mne.io.RawArray(np.array([column.values for column in channels]), info)
    units = [column.unit for column in channels]
    return Stored(path, raw, units, [1.0] * len(units), annotations_of(markers))
