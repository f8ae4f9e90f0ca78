"""The table that says something of each subject."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from hhtcore.core.errors import InputError, unknown
from hhtcore.recordings.formats.bids import levels_of
from hhtcore.recordings.formats.sheets import Row, column_key, read_sheet
from hhtcore.recordings.recording import Locations, Recording
from hhtcore.recordings.sources import openneuro, physionet
from hhtcore.recordings.sources.decimal_marks import without_ambiguity
from hhtcore.recordings.sources.labels import LABEL_COLUMNS, loose_label
from hhtcore.recordings.sources.local import locate

_IN_BIDS = "participants.tsv"
_MISSING = ("", "n/a", "na", "nan", "-", ".")
_COLUMNS = {"subject": (*LABEL_COLUMNS["subject"], "id")}


def _in_project(name: str, recording: Recording, locations: Locations) -> Path:
    project = str(recording.project)
    if recording.source == "openneuro":
        openneuro.fetch_files(project, [name], locations, [])
        return openneuro.dataset_folder(project, locations) / name
    physionet.fetch_file(project, name, locations)
    return physionet.project_folder(project, locations) / name


def find_participants(name: str | None, recording: Recording, locations: Locations) -> Path:
    """A file on this machine comes before one of the public project."""
    if name is None and recording.is_local:
        for folder in levels_of(Path(recording.files[0].location)):
            if Path(folder, _IN_BIDS).is_file():
                return Path(folder, _IN_BIDS)
    if name is None and recording.source != "openneuro":
        raise InputError(f"participants: there is no {_IN_BIDS}, so name a table of the subjects.")
    try:
        if name is not None:
            return locate(name, locations.bases, "participants")
    except InputError:
        if recording.project is None:
            raise
    try:
        return _in_project(name or _IN_BIDS, recording, locations)
    except InputError as error:
        raise InputError(f"participants: {error}") from error


def _key(label: str) -> str:
    """``sub-07``, ``S007``, ``7`` and a spreadsheet's ``7.0`` are one subject."""
    return loose_label(re.sub(r"^s(?=\d+$)|(?<=\d)\.0$", "", label, flags=re.IGNORECASE))


def _row_of(subject: str, rows: Sequence[Row], subjects: Sequence[str]) -> Row | None:
    found = [row for row in rows if row.cells["subject"] in (subject, f"sub-{subject}")]
    # Where the dataset has both 01 and 1, only the exact label says whose a row is.
    if not found and [_key(other) for other in subjects].count(_key(subject)) == 1:
        found = [row for row in rows if _key(row.cells["subject"]) == _key(subject)]
    if len(found) > 1:
        raise InputError(f"{found[1].where}: a second row for the subject '{subject}'.")
    return found[0] if found else None


def _column(title: str, by_subject: Mapping[str, Row], rows: Sequence[Row]) -> dict[str, str]:
    filled = {
        s: row for s, row in by_subject.items() if row.by_title[title].lower() not in _MISSING
    }
    cells = [row.by_title[title] for row in filled.values()]
    if all(number_in(cell.replace(",", ".")) is not None for cell in cells):
        cells = without_ambiguity(title, list(filled.values()), rows)
    return dict(zip(filled, cells, strict=True))


def read_participants(
    path: Path, subjects: Sequence[str], columns: Sequence[str], notes: list[str]
) -> dict[str, dict[str, str]]:
    """The texts of `columns` by subject, without missing values. No other column leaves here."""
    rows = read_sheet(path, _COLUMNS, n_required=1, notes=notes)
    own = {subject: row for subject in subjects if (row := _row_of(subject, rows, subjects))}
    if not own:
        listed = ", ".join(row.cells["subject"] for row in rows[:3]) or "no subjects"
        raise InputError(
            f"{path} has no row for any subject: it lists {listed}, and the dataset has "
            f"{', '.join(subjects[:3])}. See `labels`."
        )
    titles = {column_key(title): title for title in rows[0].by_title}
    values = {}
    for column in columns:
        if column_key(column) not in titles:
            raise InputError(f"{path}: {unknown('column', column, titles.values())}")
        values[column] = _column(titles[column_key(column)], own, rows)
    return values


def number_in(text: str) -> float | None:
    """A decimal comma counts, unless it may be a thousands separator."""
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", text):
        return None
    plain = text.replace(",", ".").replace("−", "-")
    return (
        float(plain) if re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?", plain) else None
    )


def typed_column(texts: list[str]) -> list[int] | list[float] | list[str]:
    """Numbers if all are. A code with leading zeros stays text."""
    numbers = [number for number in map(number_in, texts) if number is not None]
    if len(numbers) < len(texts) or any(re.match(r"0\d", text) for text in texts):
        return texts
    if all(number.is_integer() and abs(number) < 2**53 for number in numbers):
        return list(map(int, numbers))
    return numbers
