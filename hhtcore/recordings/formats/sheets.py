"""Reading small tables of text, as people and spreadsheets save them."""

import csv
import difflib
import io
import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from hhtcore.core.errors import InputError, unknown_name_message
from hhtcore.core.files import read_text
from hhtcore.core.secrets import without_secrets
from hhtcore.recordings.formats.code_pages import looks_western
from hhtcore.recordings.formats.placeholders import refuse_placeholders
from hhtcore.recordings.notes import WarningNote

_BLANKS = " \0\t\n\xa0\u200b\ufeff"
_DELIMITERS = "\t,;|"
_DOS_END_OF_FILE = "\x1a"
_SPREADSHEET_ERROR = re.compile(
    r"#[¡¿]?[^\W\da-z][^\sa-z]*[!?]"  # #REF!, #¡DIV/0!, #ЗНАЧ!
    r"|#[^\W\d]/[^\W\d]"  # #N/A, #N/D, #Н/Д
    r"|#(NV|YOK|HIÁNYZIK|NENÍ_K_DISPOZICI|NEDOSTUPNÝ)"  # #N/A in yet other languages
    r"|#{3,}|Err:5\d\d"  # a column that was too narrow, and LibreOffice's errors
)
_BIDS_TITLES = {"subject": "participant_id"}
"""The title that BIDS gives a column which has another name here."""
_MISSPELLING_SIMILARITY = 0.85


@dataclass(frozen=True)
class Row:
    where: str
    """The file and line, for messages."""
    cells: dict[str, str]
    """The cells of the requested columns. A column that the table lacks has empty text."""
    by_title: dict[str, str]
    """Every cell, under the title that the table itself gives its column."""
    delimiter: str
    repeated_titles: frozenset[str] = frozenset()
    """The titles that several columns have, with different cells in this row."""


class _Line(NamedTuple):
    number: int
    cells: list[str]


class _Table(NamedTuple):
    """A table as it reads with one delimiter."""

    delimiter: str
    titles: list[str]
    """The cells of the header line."""
    names: list[str | None]
    """For each title, the requested column that it means, or None."""
    body: list[_Line]

    @property
    def n_recognised(self) -> int:
        return len(set(self.names) - {None})


def column_key(title: str) -> str:
    """Return a text that is the same for all spellings of a column's title."""
    return re.sub(r"[\s_-]+", "", unicodedata.normalize("NFKC", title).lower()).lstrip("#")


def find_title(column: str, titles: Collection[str]) -> str:
    """Return the title that a config's `column` means: the very same, or else another spelling."""
    if column in titles:
        return column
    spellings = [title for title in titles if column_key(title) == column_key(column)]
    if not spellings:
        raise InputError(unknown_name_message("column", column, titles))
    if len(spellings) > 1:
        raise InputError(
            f"'{column}' may mean the column {' or '.join(spellings)}. Write the exact title."
        )
    return spellings[0]


def is_spreadsheet_error(cell: str) -> bool:
    """Whether a cell is what a spreadsheet shows for a failed formula, in any language."""
    return bool(_SPREADSHEET_ERROR.fullmatch(cell))


def _split_ignoring_quotes(text: str, delimiter: str) -> list[_Line] | None:
    """Split at every delimiter. Return None unless all lines then have equally many cells."""
    lines = []
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip(_BLANKS):
            cells = [re.sub(r'^"([^"]*)"$', r"\1", cell) for cell in line.split(delimiter)]
            lines.append(_Line(number, cells))
    return None if len(set(_widths(lines))) > 1 else lines


def _widths(lines: list[_Line]) -> list[int]:
    return [len(line.cells) for line in lines]


def _split(path: Path, text: str, delimiter: str) -> list[_Line]:
    """Split the text into lines of cells, and leave out the empty lines."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    unquoted = _split_ignoring_quotes(text, delimiter)
    try:
        lines = [_Line(reader.line_num, cells) for cells in reader if cells]
    except csv.Error as error:
        if unquoted is None:
            raise InputError(
                f"{path}, line {reader.line_num}: not a text table: {error}."
            ) from error
        lines = unquoted
    # A stray quote swallows the cells or the lines that follow it.
    if unquoted and _widths(lines) != _widths(unquoted):
        n_titles = len(unquoted[0].cells)
        if n_titles > 1 and n_titles == len(lines[0].cells):
            lines = unquoted
    stripped = [_Line(number, [cell.strip(_BLANKS) for cell in cells]) for number, cells in lines]
    return [line for line in stripped if any(line.cells)]


def read_table_text(path: Path, notes: list[str]) -> tuple[str, bool]:
    """Read Unicode text, or the Western code page in which Excel saves its plain "CSV".

    Also return whether the characters beyond ASCII can be trusted.
    """
    try:
        return read_text(path), True
    except InputError as error:
        if not isinstance(error.__cause__, UnicodeDecodeError):
            raise
        content = path.read_bytes()
        text = content.decode("cp1252", errors="replace")
        # The code pages of other scripts turn into several accented letters in a row.
        is_other_code_page = re.search(r"[^\0-\x7f]{3}|[\0\ufffd]", text)
        is_damaged_utf8 = not content.decode(errors="ignore").isascii()
        if is_other_code_page or is_damaged_utf8:
            raise
    notes.append(f"{path.name} is not UTF-8, and was read in the Western code page of Windows.")
    return re.sub(r"\r\n?", "\n", text), looks_western(text)


def _unknown_code_page_error(where: str | Path) -> InputError:
    return InputError(
        f"{where}: the text is not UTF-8, and does not look like the Western code page of Windows. "
        'Save the file with the UTF-8 encoding, which Excel calls "CSV UTF-8".'
    )


def _refuse_garbled(
    path: Path, table: _Table, rows: Sequence[Row], other_columns: Collection[str]
) -> None:
    """Refuse a table in an unknown code page, unless all that is used of it is ASCII."""
    if not "".join(other_columns).isascii():
        raise _unknown_code_page_error(path)
    keys = {column_key(column) for column in other_columns}
    titles = [title for title in table.titles if column_key(title) in keys]
    for row in rows:
        used_cells = [*row.cells.values(), *(row.by_title[title] for title in titles)]
        if not "".join(used_cells).isascii():
            raise _unknown_code_page_error(row.where)


def _find_table(
    path: Path, text: str, columns: Mapping[str, Sequence[str]], required: list[str]
) -> _Table:
    """Find the header line, with the delimiter that shows the most of the requested columns."""
    name_by_key = {}
    for name, synonyms in columns.items():
        for title in name, *synonyms:
            name_by_key[column_key(title)] = name
    candidates = []
    for delimiter in _DELIMITERS:
        lines = _split(path, text, delimiter)
        for index, line in enumerate(lines):
            names = [name_by_key.get(column_key(cell)) for cell in line.cells]
            if set(required) <= set(names):
                candidates.append(_Table(delimiter, line.cells, names, lines[index + 1 :]))
                break
    if not candidates:
        first_line = without_secrets(text.strip().partition("\n")[0])[:80]
        raise InputError(
            f"{path}: no header line with the column {' and '.join(map(repr, required))}, "
            f"separated by tabs, commas or semicolons. The first line is {first_line!r}."
        )
    return max(candidates, key=lambda table: table.n_recognised)


def _chosen_position(path: Path, table: _Table, name: str, notes: list[str]) -> int:
    """Choose among the columns that may give `name`. An exact title wins, BIDS's first."""
    positions = [position for position, meant in enumerate(table.names) if meant == name]
    titles = [table.titles[position] for position in positions]
    exact_titles = [title for title in (_BIDS_TITLES.get(name), name) if title in titles]
    if len(exact_titles) > 1:
        notes.append(f"The {name}s of {path.name} are taken from its column {exact_titles[0]}.")
    if exact_titles:
        positions = [
            position for position in positions if table.titles[position] == exact_titles[0]
        ]
    for line in table.body:
        cells = {"".join(line.cells[position : position + 1]) for position in positions}
        if len(cells) > 1 and line.cells != table.titles:
            raise InputError(
                f"{path}: the columns {' and '.join(titles)} both give the {name}. Give the title "
                f"'{_BIDS_TITLES.get(name, name)}' to the right one, and to no other."
            )
    return positions[0]


def _with_one_title_each(path: Path, table: _Table, notes: list[str]) -> _Table:
    """Keep one column for each requested name. The other columns are the user's own."""
    names: list[str | None] = [None] * len(table.names)
    for name in dict.fromkeys(table.names):
        if name is not None:
            names[_chosen_position(path, table, name, notes)] = name
    return table._replace(names=names)


def _check_misspellings(
    path: Path, table: _Table, columns: Collection[str], strict: Collection[str], notes: list[str]
) -> None:
    """Report a title that may be a misspelt name, as its column would be ignored silently."""
    titles_and_names = zip(table.titles, table.names, strict=True)
    unrecognised = [title.lower() for title, name in titles_and_names if name is None]
    # A numbered title, such as value1, is no slip.
    suspects = [title for title in unrecognised if not title[-1:].isdecimal()]
    for column in columns:
        if column in table.names:
            continue
        similar = difflib.get_close_matches(column, suspects, 1, _MISSPELLING_SIMILARITY)
        if not similar:
            continue
        if column in strict:
            raise InputError(f"{path}: unknown column '{similar[0]}'. Did you mean '{column}'?")
        remark = f"column '{similar[0]}' of {path.name} is ignored. Did you mean '{column}'?"
        # A longer title, such as pvalue, is often meant as it is written.
        notes.append(f"The {remark}" if column in similar[0] else WarningNote(f"the {remark}"))


def _row(where: str, cells: list[str], table: _Table, columns: Collection[str]) -> Row:
    n_columns = len(table.titles)
    if any(cells[n_columns:]):
        raise InputError(
            f"{where}: {len(cells)} values under {n_columns} columns. "
            "Put quotes around a value that contains the separator."
        )
    if any("\n" in cell and cell.count("\t") > 1 for cell in cells):
        raise InputError(f"{where}: a quote that is never closed swallows the rows up to here.")
    by_name = dict.fromkeys(columns, "")
    for name, cell in zip(table.names, cells, strict=False):
        if name is None:
            continue
        if is_spreadsheet_error(cell):
            raise InputError(f"{where}: the {name} is the spreadsheet error {cell}.")
        # NFKC turns full-width digits into ordinary digits.
        by_name[name] = unicodedata.normalize("NFKC", cell) if cell.isdecimal() else cell
    by_title = dict.fromkeys(table.titles, "") | dict(zip(table.titles, cells, strict=False))
    titled_cells = zip(table.titles, cells, strict=False)
    repeated_titles = frozenset(title for title, cell in titled_cells if cell != by_title[title])
    return Row(where, by_name, by_title, table.delimiter, repeated_titles)


def read_sheet(
    path: Path,
    columns: Mapping[str, Sequence[str]],
    n_required: int,
    notes: list[str],
    strict: Collection[str] = (),
    other_columns: Collection[str] | None = None,
) -> list[Row]:
    """Read the rows of a table.

    `columns` maps the name of each requested column to its other accepted titles. The first
    `n_required` columns must exist, and the header is the first line that has them all. A title
    that looks like a misspelt name gets a warning, and is refused for the `strict` columns.
    `other_columns` are those that the caller reads from `Row.by_title`. None means any.
    """
    refuse_placeholders(path)
    if path.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise InputError(f"{path}: save this spreadsheet as CSV or tab-separated text.")
    text, is_trusted = read_table_text(path, notes)
    text = text.rstrip(_DOS_END_OF_FILE)
    if not text.strip(_BLANKS) and path.suffix.lower() == ".tsv":
        return []
    table = _find_table(path, text, columns, required=list(columns)[:n_required])
    table = _with_one_title_each(path, table, notes)
    _check_misspellings(path, table, columns, strict, notes)
    rows = []
    for number, cells in table.body:
        is_repeated_header = cells == table.titles
        is_comment = cells[0].startswith("# ") and not any(cells[1:])
        if not is_repeated_header and not is_comment:
            rows.append(_row(f"{path}, line {number}", cells, table, columns))
    if is_trusted:
        return rows
    if other_columns is None:  # the garbled text may lie in a column that nothing reads
        notes.append(
            WarningNote(
                f"{path.name} does not look Western, so its accented letters may be wrong. Save it "
                'with the UTF-8 encoding, which Excel calls "CSV UTF-8".'
            )
        )
    else:
        _refuse_garbled(path, table, rows, other_columns)
    return rows


def check_filled(rows: Sequence[Row], column: str) -> None:
    """Refuse a column that is filled in only some rows, as a spreadsheet's merged cells are."""
    empty_rows = [row for row in rows if not row.cells[column]]
    if 0 < len(empty_rows) < len(rows):
        raise InputError(f"{empty_rows[0].where}: the {column} is missing.")
