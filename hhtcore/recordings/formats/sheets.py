"""Small tables as people and spreadsheets save them."""

import csv
import difflib
import io
import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from hhtcore.core.errors import InputError
from hhtcore.core.files import read_text
from hhtcore.core.secrets import without_secrets

_BLANKS = " \0\t\n\xa0\u200b\ufeff"


@dataclass(frozen=True)
class Row:
    where: str
    """The file and line, for messages."""
    cells: dict[str, str]
    """By column; empty text for a column that the table lacks."""
    by_title: dict[str, str]
    """Every cell, under the table's own titles."""
    delimiter: str


_Line = tuple[int, list[str]]


def column_key(title: str) -> str:
    """The same for all spellings of a title."""
    return re.sub(r"[\s_-]+", "", unicodedata.normalize("NFKC", title).lower()).lstrip("#")


def _line_by_line(lines: list[str], delimiter: str) -> list[_Line] | None:
    """The rows with their quotes taken as text, if that gives every line the same width."""
    rows = [(n, line.split(delimiter)) for n, line in enumerate(lines, 1) if line.strip(_BLANKS)]
    if len({len(cells) for _, cells in rows}) > 1:
        return None
    return [(n, [re.sub(r'^"([^"]*)"$', r"\1", cell) for cell in cells]) for n, cells in rows]


def _split(path: Path, text: str, delimiter: str) -> list[_Line]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    plain = _line_by_line(text.split("\n"), delimiter)
    try:
        rows = [(reader.line_num, row) for row in reader if row]
    except csv.Error as error:
        if plain is None:
            raise InputError(
                f"{path}, line {reader.line_num}: not a text table: {error}."
            ) from error
        rows = plain
    # A stray quote swallows the cells or the lines that follow it.
    if plain and [len(cells) for _, cells in rows] != [len(cells) for _, cells in plain]:
        rows = plain if len(plain[0][1]) == len(rows[0][1]) > 1 else rows
    rows = [(line, [cell.strip(_BLANKS) for cell in cells]) for line, cells in rows]
    return [(line, cells) for line, cells in rows if any(cells)]


def _text(path: Path, notes: list[str]) -> str:
    """Excel's plain "CSV" is in the code page of Windows. A damaged UTF-8 file is not."""
    try:
        return read_text(path)
    except InputError as error:
        if not isinstance(error.__cause__, UnicodeDecodeError):
            raise
        raw = path.read_bytes()
        text = raw.decode("cp1252", errors="replace")
        # Other scripts' code pages turn into runs of accented letters.
        is_western = not re.search(r"[^\0-\x7f]{3}|[\0\ufffd]", text)
        if not (is_western and raw.decode(errors="ignore").isascii()):
            raise
    notes.append(f"{path.name} is not UTF-8, and was read in the Western code page of Windows.")
    return re.sub(r"\r\n?", "\n", text)


def read_sheet(
    path: Path,
    columns: Mapping[str, Sequence[str]],
    n_required: int,
    notes: list[str],
    loose: Collection[str] = (),
) -> list[Row]:
    """Read `columns`, each with its other accepted titles; the first `n_required` must exist.

    The header is the first line that holds those, and it decides the delimiter. A title that is
    nearly a column's is refused or, for the `loose` columns, noted.
    """
    if path.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise InputError(f"{path}: save this spreadsheet as CSV or tab-separated text.")
    text = _text(path, notes).rstrip("\x1a")
    if not text.strip(_BLANKS) and path.suffix.lower() == ".tsv":
        return []
    known = {
        column_key(title): name for name, others in columns.items() for title in (name, *others)
    }
    required = list(columns)[:n_required]
    candidates = []
    for delimiter in "\t,;|":
        rows = _split(path, text, delimiter)
        for index, (_, cells) in enumerate(rows):
            header = [known.get(column_key(cell)) for cell in cells]
            if set(required) <= set(header):
                candidates.append((len(set(header) - {None}), header, rows[index:], delimiter))
                break
    if not candidates:
        first = without_secrets(text.strip().partition("\n")[0])[:80]
        raise InputError(
            f"{path}: no header line with the column {' and '.join(map(repr, required))}, "
            f"separated by tabs, commas or semicolons. The first line is {first!r}."
        )
    _, header, rows, delimiter = max(candidates, key=lambda candidate: candidate[0])
    titles = rows[0][1]
    _check_header(path, titles, header, columns, loose, notes)
    body = [(line, cells) for line, cells in rows[1:] if cells != titles]
    return [
        _row(f"{path}, line {line}", cells, titles, header, columns, delimiter)
        for line, cells in body
        if not (cells[0].startswith("# ") and not any(cells[1:]))
    ]


def check_filled(rows: Sequence[Row], column: str) -> None:
    """Refuse gaps in a column that is in use: merged cells leave them, and a default would lie."""
    gaps = [row for row in rows if not row.cells[column]]
    if 0 < len(gaps) < len(rows):
        raise InputError(f"{gaps[0].where}: the {column} is missing.")


def _check_header(
    path: Path,
    titles: list[str],
    header: list[str | None],
    columns: Mapping[str, object],
    loose: Collection[str],
    notes: list[str],
) -> None:
    for name in columns:
        # Other columns are the user's own business, but a misspelt one would be ignored silently.
        others = [title.lower() for title, column in zip(titles, header, strict=True) if not column]
        if name not in header and (close := difflib.get_close_matches(name, others, 1, 0.85)):
            if name not in loose:
                raise InputError(f"{path}: unknown column '{close[0]}'. Did you mean '{name}'?")
            notes.append(
                f"The column '{close[0]}' of {path.name} is ignored. Did you mean '{name}'?"
            )
        if header.count(name) > 1:
            both = [title for title, column in zip(titles, header, strict=True) if column == name]
            raise InputError(f"{path}: the columns {' and '.join(both)} both give the {name}.")


def _row(
    where: str,
    cells: list[str],
    titles: list[str],
    header: list[str | None],
    columns: Mapping[str, object],
    delimiter: str,
) -> Row:
    if any(cells[len(header) :]):
        raise InputError(
            f"{where}: {len(cells)} values under {len(header)} columns. "
            "Put quotes around a value that contains the separator."
        )
    if any(cell.count("\n") and cell.count("\t") > 1 for cell in cells):
        raise InputError(f"{where}: a quote that is never closed swallows the rows up to here.")
    given = {name: cell for name, cell in zip(header, cells, strict=False) if name}
    for name, cell in given.items():
        if re.fullmatch(r"#(N/A|[A-Z/0]+[!?])", cell):
            raise InputError(f"{where}: the {name} is the spreadsheet error {cell}.")
        if cell.isdecimal():  # full-width digits
            given[name] = unicodedata.normalize("NFKC", cell)
    by_title = dict.fromkeys(titles, "") | dict(zip(titles, cells, strict=False))
    return Row(where, dict.fromkeys(columns, "") | given, by_title, delimiter)
