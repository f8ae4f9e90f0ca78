"""Small tables as people and spreadsheets save them."""

import csv
import difflib
import io
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from hhtcore.core.errors import InputError
from hhtcore.core.files import read_text

_BLANKS = " \0\t\n\xa0\u200b\ufeff"


@dataclass(frozen=True)
class Row:
    where: str
    """The file and line, for messages."""
    cells: dict[str, str]
    """By column; empty text for a column that the table lacks."""


def _column(title: str) -> str:
    return re.sub(r"[\s_-]+", "", unicodedata.normalize("NFKC", title).lower()).lstrip("#")


def _split(path: Path, text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip(_BLANKS) for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: not a text table: {error}.") from error
    return [(line, cells) for line, cells in rows if any(cells)]


def read_sheet(path: Path, columns: Mapping[str, Sequence[str]], n_required: int) -> list[Row]:
    """Read `columns`, each with its other accepted titles; the first `n_required` must exist.

    The header is the first line that holds those, and it decides the delimiter.
    """
    if path.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise InputError(f"{path}: save this spreadsheet as CSV or tab-separated text.")
    text = read_text(path).rstrip("\x1a")
    known = {_column(title): name for name, others in columns.items() for title in (name, *others)}
    required = list(columns)[:n_required]
    candidates = []
    for delimiter in "\t,;|":
        rows = _split(path, text, delimiter)
        for index, (_, cells) in enumerate(rows):
            header = [known.get(_column(cell)) for cell in cells]
            if set(required) <= set(header):
                candidates.append((len(set(header) - {None}), header, rows[index:]))
                break
    if not candidates:
        first = text.strip().partition("\n")[0][:80]
        raise InputError(
            f"{path}: no header line with the column {' and '.join(map(repr, required))}, "
            f"separated by tabs, commas or semicolons. The first line is {first!r}."
        )
    _, header, rows = max(candidates, key=lambda candidate: candidate[0])
    _check_header(path, rows[0][1], header, columns)
    body = [(line, cells) for line, cells in rows[1:] if cells != rows[0][1]]
    return [
        _row(f"{path}, line {line}", cells, header, columns)
        for line, cells in body
        if not (cells[0].startswith("# ") and not any(cells[1:]))
    ]


def check_filled(rows: Sequence[Row], column: str) -> None:
    """Refuse gaps in a column that is in use: merged cells leave them, and a default would lie."""
    gaps = [row for row in rows if not row.cells[column]]
    if 0 < len(gaps) < len(rows):
        raise InputError(f"{gaps[0].where}: the {column} is missing.")


def _check_header(
    path: Path, titles: list[str], header: list[str | None], columns: Mapping[str, object]
) -> None:
    for name in columns:
        # Other columns are the user's own business, but a misspelt one would be ignored silently.
        others = [title.lower() for title, column in zip(titles, header, strict=True) if not column]
        if name not in header and (close := difflib.get_close_matches(name, others, 1, 0.85)):
            raise InputError(f"{path}: unknown column '{close[0]}'. Did you mean '{name}'?")
        if header.count(name) > 1:
            both = [title for title, column in zip(titles, header, strict=True) if column == name]
            raise InputError(f"{path}: the columns {' and '.join(both)} both give the {name}.")


def _row(
    where: str, cells: list[str], header: list[str | None], columns: Mapping[str, object]
) -> Row:
    if any(cells[len(header) :]):
        raise InputError(
            f"{where}: {len(cells)} values under {len(header)} columns. "
            "Put quotes around a value that contains the separator."
        )
    given = {name: cell for name, cell in zip(header, cells, strict=False) if name}
    for name, cell in given.items():
        if re.fullmatch(r"#(N/A|[A-Z/0]+[!?])", cell):
            raise InputError(f"{where}: the {name} is the spreadsheet error {cell}.")
        if cell.isdecimal():  # full-width digits
            given[name] = unicodedata.normalize("NFKC", cell)
    return Row(where, dict.fromkeys(columns, "") | given)
