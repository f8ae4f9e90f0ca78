"""Finding and reading the participants table, which has a row per subject or per session."""

import os
import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from hhtcore.core.errors import InputError
from hhtcore.core.messages import listed
from hhtcore.recordings.formats.bids import inheritance_folders
from hhtcore.recordings.formats.sheets import (
    Row,
    column_key,
    find_title,
    is_spreadsheet_error,
    read_sheet,
)
from hhtcore.recordings.recording import Locations, Recording
from hhtcore.recordings.sources import openneuro, physionet
from hhtcore.recordings.sources.decimal_marks import parse_number, unambiguous_numbers
from hhtcore.recordings.sources.labels import LABEL_COLUMNS, loose_label
from hhtcore.recordings.sources.local import locate

_BIDS_NAME = "participants.tsv"
_MISSING = ("", "n/a", "na", "nan", "-", ".", "–", "—", "<na>")
_COLUMNS = {"subject": (*LABEL_COLUMNS["subject"], "id")}
_SESSION_KEYS = ("sessionid", "session", "ses")
_BOUND = re.compile(r"[\d.,]+ ?\+|([<>]=?|[≤≥]) ?[+−-]?[\d.,]+")
_MOST_NAMED = 6
_LARGEST_EXACT_INTEGER = 2**53
"""Above this, a float no longer holds every whole number."""


def _fetch_from_project(name: str, recording: Recording, locations: Locations) -> Path:
    project = str(recording.project)
    if recording.source == "openneuro":
        openneuro.fetch_files(project, [name], locations, [])
        return openneuro.dataset_folder(project, locations) / name
    physionet.fetch_file(project, name, locations)
    return physionet.project_folder(project, locations) / name


def find_participants(name: str | None, recording: Recording, locations: Locations) -> Path:
    """Find the named table, or else BIDS's participants.tsv.

    A file on this machine comes before a file of the recording's public project.
    """
    if name is None and recording.is_local:
        for folder in inheritance_folders(Path(recording.files[0].location)):
            if os.path.lexists(Path(folder, _BIDS_NAME)):  # DataLad may not have fetched it.
                return Path(folder, _BIDS_NAME)
    if name is None and recording.source != "openneuro":
        raise InputError(
            f"participants: there is no {_BIDS_NAME}, so name a table of the subjects."
        )
    if name is not None:
        try:
            return locate(name, locations.bases, "participants")
        except InputError:
            if recording.project is None:
                raise
    try:
        return _fetch_from_project(name or _BIDS_NAME, recording, locations)
    except InputError as error:
        raise InputError(f"participants: {error}") from error


def _subject_key(label: str) -> str:
    """Return the same text for ``sub-07``, ``S007``, ``7`` and a spreadsheet's ``7.0``."""
    return loose_label(re.sub(r"^s(?=\d+$)|(?<=\d)[.,]0{1,2}$", "", label, flags=re.IGNORECASE))


def _rows_of(subject: str, rows: Sequence[Row], subjects: Sequence[str]) -> list[Row]:
    matches = [row for row in rows if row.cells["subject"] in (subject, f"sub-{subject}")]
    if not matches:
        key = _subject_key(subject)
        # If the dataset has both 01 and 1, only the exact label says whose row it is.
        is_unambiguous = sum(_subject_key(label) == key for label in subjects) == 1
        if is_unambiguous:
            matches = [row for row in rows if _subject_key(row.cells["subject"]) == key]
    return matches


def _is_filled(cell: str) -> bool:
    return cell.lower() not in _MISSING and not is_spreadsheet_error(cell)


def _rows_of_sessions(rows: list[Row], sessions: Collection[str]) -> list[Row]:
    """Return a subject's rows for these sessions, or all rows unless each session has a row."""
    titles = {column_key(title): title for title in rows[0].by_title}
    title = next((titles[key] for key in _SESSION_KEYS if key in titles), None)
    wanted = {loose_label(session) for session in sessions}
    if title is None or not wanted:
        return rows
    chosen = [row for row in rows if loose_label(row.by_title[title]) in wanted]
    return chosen if {loose_label(row.by_title[title]) for row in chosen} == wanted else rows


def _row_with_value(title: str, subject: str, rows: Sequence[Row]) -> Row | None:
    """Return a row that has the subject's value. Refuse rows that disagree."""
    for row in rows:
        if title in row.repeated_titles:
            raise InputError(f"{row.where}: two columns have the title '{title}'. Rename one.")
    filled_rows = [row for row in rows if _is_filled(row.by_title[title])]
    for row in filled_rows[1:]:
        first_value, value = filled_rows[0].by_title[title], row.by_title[title]
        if not same_value(first_value, value):
            raise InputError(
                f"{row.where}: a second row for the subject '{subject}' has another {title}: "
                f"'{value}' after '{first_value}'. A subject can have only one value. Keep one of "
                "them, or select one session with `sessions` if the table has a column session_id."
            )
    return filled_rows[0] if filled_rows else None


def _read_column(
    title: str,
    rows_by_subject: Mapping[str, list[Row]],
    sessions: Mapping[str, Collection[str]],
    all_rows: Sequence[Row],
    notes: list[str],
) -> dict[str, str]:
    """Return the cells of one column by subject, without the missing values."""
    filled_rows, with_gaps, errors = {}, [], []
    for subject, rows in rows_by_subject.items():
        used_rows = _rows_of_sessions(rows, sessions.get(subject, ()))
        cells = [row.by_title[title] for row in used_rows]
        row = _row_with_value(title, subject, used_rows)
        # People often write what does not change only into a subject's first row.
        if row is None and not any(cells):
            row = _row_with_value(title, subject, rows)
        if row is None:
            errors += [f"{subject} ({cell})" for cell in cells if is_spreadsheet_error(cell)][:1]
            continue
        filled_rows[subject] = row
        if not all(map(_is_filled, cells)):
            with_gaps.append(subject)
    if errors:
        notes.append(
            f"In the participants table, the {title} is a spreadsheet's error, and counts as "
            f"missing, for: {listed(errors, _MOST_NAMED)}."
        )
    if with_gaps:
        notes.append(
            f"In the participants table, the {title} is missing in a row, and was taken from "
            f"another row of the same subject, for: {listed(with_gaps, _MOST_NAMED)}."
        )
    cells = [row.by_title[title] for row in filled_rows.values()]
    if all(is_bound(cell) or parse_number(cell.replace(",", ".")) is not None for cell in cells):
        cells = unambiguous_numbers(title, list(filled_rows.values()), all_rows, notes)
    return dict(zip(filled_rows, cells, strict=True))


def read_participants(
    path: Path,
    subjects: Sequence[str],
    columns: Sequence[str],
    notes: list[str],
    sessions: Mapping[str, Collection[str]] | None = None,
) -> dict[str, dict[str, str]]:
    """Return the texts by column and subject, without the missing values.

    Only the requested `columns` are returned, because other columns may be private. In a table with
    a row per session, each subject's `sessions` say which rows count.
    """
    rows = read_sheet(path, _COLUMNS, n_required=1, notes=notes, other_columns=columns)
    rows_by_subject = {}
    for subject in subjects:
        if own_rows := _rows_of(subject, rows, subjects):
            rows_by_subject[subject] = own_rows
    if not rows_by_subject:
        examples = ", ".join(row.cells["subject"] for row in rows[:3]) or "no subjects"
        raise InputError(
            f"{path} has no row for any subject: it lists {examples}, and the dataset has "
            f"{', '.join(subjects[:3])}. See `labels`."
        )
    values = {}
    for column in columns:
        try:
            title = find_title(column, rows[0].by_title)
        except InputError as error:
            raise InputError(f"{path}: {error}") from error
        values[column] = _read_column(title, rows_by_subject, sessions or {}, rows, notes)
    return values


def is_bound(text: str) -> bool:
    """Whether a cell gives only a limit of a number, as BIDS's age ``89+`` or ``<0.5`` do."""
    return bool(_BOUND.fullmatch(text))


def same_value(first: str, second: str) -> bool:
    """Whether two cells mean the same. ``F`` matches ``f``, and ``1.0`` matches ``1``."""
    if parse_number(first) is not None and parse_number(first) == parse_number(second):
        return True
    first, second = (unicodedata.normalize("NFKC", text).casefold() for text in (first, second))
    return first == second


def typed_column(texts: list[str]) -> list[int] | list[float] | list[str]:
    """Convert a column to numbers if every cell is a number. Codes such as ``007`` stay text."""
    numbers = [number for number in map(parse_number, texts) if number is not None]
    if len(numbers) < len(texts) or any(re.match(r"0\d", text) for text in texts):
        return texts
    if all(number.is_integer() and abs(number) < _LARGEST_EXACT_INTEGER for number in numbers):
        return [int(number) for number in numbers]
    return numbers
