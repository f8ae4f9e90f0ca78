"""Turning a table of numbers into a recording."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np

from hhtcore.core.errors import InputError, unknown_name_message
from hhtcore.core.messages import counted, listed
from hhtcore.recordings.channels.naming import kind_by_name, sites_of
from hhtcore.recordings.events.settings import EventSettings
from hhtcore.recordings.formats.numeric.arrays import read_mat_table, read_npy_table
from hhtcore.recordings.formats.numeric.clocks import find_breaks
from hhtcore.recordings.formats.numeric.columns import Role, holds_bytes, role_of
from hhtcore.recordings.formats.numeric.markers import markers_and_triggers, split_off_event_rows
from hhtcore.recordings.formats.numeric.row_order import check_order, starts_of_parts
from hhtcore.recordings.formats.numeric.scale import check_scale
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


def _settle_untitled(columns: Sequence[SampleColumn], roles: list[Role]) -> None:
    """Find the columns without a title that only their neighbours show to be no signal."""
    signals = [i for i, role in enumerate(roles) if role is Role.SIGNAL]
    untitled = [i for i in signals if not columns[i].title]
    if untitled == [0] and len(signals) > 1 and not (columns[0].values % 1).any():
        roles[0] = Role.COUNTER  # pandas' index, in any order
    elif any(np.nan_to_num(columns[i].values % 1).any() for i in signals):
        for i in untitled:  # BrainFlow saves a packet's spare bytes beside the voltages.
            if holds_bytes(columns[i].values):
                roles[i] = Role.OTHER


def _roles(path: Path, columns: Sequence[SampleColumn], marker_column: str | None) -> list[Role]:
    roles = [role_of(column) for column in columns]
    _settle_untitled(columns, roles)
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


def _repeats_header(names: Sequence[str], columns: Sequence[SampleColumn]) -> bool:
    titles = [column.title for column in columns if column.title]
    signals = [column.title for column in columns if role_of(column) is Role.SIGNAL]
    return list(names) in (titles, signals, [name for name in signals if not kind_by_name(name)])


def _without_type(title: str) -> str:
    """Emotiv writes ``EEG.O1``, and Mind Monitor ``RAW_TP9``."""
    bare = re.sub(r"^(eeg\.|raw_)", "", title, flags=re.IGNORECASE)
    return bare if sites_of(bare) else title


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
        if not _repeats_header(names, columns):
            notes.append(
                WarningNote(
                    "the file's header differs from channel_names in its names or their order. "
                    "The header was used. To choose among its channels, set `channels`."
                )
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
        columns[i] = replace(columns[i], title=_without_type(title))
    return columns, roles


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
    path: Path, settings: NumericFiles, events: EventSettings, unit: str | None, notes: list[str]
) -> Stored:
    sfreq = settings.sfreq
    table = _READERS.get(path.suffix.lower(), read_text_table)(path, settings, notes)
    columns, roles = _named_columns(path, list(table.columns), settings, notes)
    columns = _without_empty_rows(columns, roles)
    columns, roles, markers = split_off_event_rows(columns, roles, sfreq, notes)

    def columns_of(*wanted: Role) -> list[SampleColumn]:
        return [column for column, role in zip(columns, roles, strict=True) if role in wanted]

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
    check_order(path, columns_of(Role.TIME, Role.COUNTER), notes)
    check_scale(signals, sfreq, unit, notes)
    breaks = np.union1d(
        find_breaks(columns_of(Role.TIME), columns_of(Role.COUNTER), sfreq, notes),
        starts_of_parts(columns_of(Role.LABELS, Role.TEXT), notes),
    )
    markers += [(sample / sfreq, 0.0, JOIN_MARKER) for sample in breaks.tolist()]
    in_columns, triggers = markers_and_triggers(columns_of(Role.MARKERS), settings, events, notes)
    markers += in_columns

    channels = [*signals, *triggers]
    types = ["eeg"] * len(signals) + ["stim"] * len(triggers)
    info = mne.create_info(_distinct_titles(channels), sfreq, types)
    raw = mne.io.RawArray(np.array([column.values for column in channels]), info)
    units = [column.unit for column in channels]
    return Stored(path, raw, units, [1.0] * len(units), annotations_of(markers))
