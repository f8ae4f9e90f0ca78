"""Finding and reading the participants table, which has one row per subject."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from hhtcore.core.errors import InputError, unknown_name_message
from hhtcore.recordings.formats.bids import inheritance_folders
from hhtcore.recordings.formats.sheets import Row, column_key, read_sheet
from hhtcore.recordings.recording import Locations, Recording
from hhtcore.recordings.sources import openneuro, physionet
from hhtcore.recordings.sources.decimal_marks import unambiguous_numbers
from hhtcore.recordings.sources.labels import LABEL_COLUMNS, loose_label
from hhtcore.recordings.sources.local import locate

_BIDS_NAME = "participants.tsv"
_MISSING = ("", "n/a", "na", "nan", "-", ".")
_COLUMNS = {"subject": (*LABEL_COLUMNS["subject"], "id")}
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
            if Path(folder, _BIDS_NAME).is_file():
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
    return loose_label(re.sub(r"^s(?=\d+$)|(?<=\d)\.0$", "", label, flags=re.IGNORECASE))


def _row_of(subject: str, rows: Sequence[Row], subjects: Sequence[str]) -> Row | None:
    matches = [row for row in rows if row.cells["subject"] in (subject, f"sub-{subject}")]
    if not matches:
        key = _subject_key(subject)
        # If the dataset has both 01 and 1, only the exact label says whose row it is.
        is_unambiguous = sum(_subject_key(label) == key for label in subjects) == 1
        if is_unambiguous:
            matches = [row for row in rows if _subject_key(row.cells["subject"]) == key]
    if len(matches) > 1:
        raise InputError(f"{matches[1].where}: a second row for the subject '{subject}'.")
    return matches[0] if matches else None


def _read_column(
    title: str, row_by_subject: Mapping[str, Row], all_rows: Sequence[Row]
) -> dict[str, str]:
    """Return the cells of one column by subject, without the missing values."""
    filled_rows = {
        subject: row
        for subject, row in row_by_subject.items()
        if row.by_title[title].lower() not in _MISSING
    }
    cells = [row.by_title[title] for row in filled_rows.values()]
    if all(parse_number(cell.replace(",", ".")) is not None for cell in cells):
        cells = unambiguous_numbers(title, list(filled_rows.values()), all_rows)
    return dict(zip(filled_rows, cells, strict=True))


def read_participants(
    path: Path, subjects: Sequence[str], columns: Sequence[str], notes: list[str]
) -> dict[str, dict[str, str]]:
    """Return the texts by column and subject, without the missing values.

    Only the requested `columns` are returned, because other columns may be private.
    """
    rows = read_sheet(path, _COLUMNS, n_required=1, notes=notes)
    row_by_subject = {}
    for subject in subjects:
        if row := _row_of(subject, rows, subjects):
            row_by_subject[subject] = row
    if not row_by_subject:
        examples = ", ".join(row.cells["subject"] for row in rows[:3]) or "no subjects"
        raise InputError(
            f"{path} has no row for any subject: it lists {examples}, and the dataset has "
            f"{', '.join(subjects[:3])}. See `labels`."
        )
    titles = {column_key(title): title for title in rows[0].by_title}
    values = {}
    for column in columns:
        if column_key(column) not in titles:
            raise InputError(f"{path}: {unknown_name_message('column', column, titles.values())}")
        values[column] = _read_column(titles[column_key(column)], row_by_subject, rows)
    return values


def parse_number(text: str) -> float | None:
    """Return the number that a cell holds, or None.

    A comma counts as a decimal mark, unless it may separate thousands as in ``1,200``.
    """
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", text):
        return None
    text = text.replace(",", ".").replace("−", "-")
    is_number = re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?", text)
    return float(text) if is_number else None


def typed_column(texts: list[str]) -> list[int] | list[float] | list[str]:
    """Convert a column to numbers if every cell is a number. Codes such as ``007`` stay text."""
    numbers = [number for number in map(parse_number, texts) if number is not None]
    if len(numbers) < len(texts) or any(re.match(r"0\d", text) for text in texts):
        return texts
    if all(number.is_integer() and abs(number) < _LARGEST_EXACT_INTEGER for number in numbers):
        return [int(number) for number in numbers]
    return numbers
