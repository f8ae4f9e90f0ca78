"""Numbers such as ``1.200`` and ``1,200``, whose mark may be a decimal or a thousands separator."""

import re
from collections.abc import Iterable, Sequence

from hhtcore.core.errors import InputError
from hhtcore.recordings.formats.sheets import Row
from hhtcore.recordings.notes import WarningNote

_AMBIGUOUS = re.compile(r"[+−-]?[1-9]\d{0,2}([.,])\d{3}")
_WITH_DECIMALS = re.compile(r"[+−-]?(?:\d*|\d{1,3}(?:[.,]\d{3})+)([.,])(\d+)(?:[eE][+-]?\d+)?")
_IN_THOUSANDS = re.compile(r"[+−-]?\d{1,3}([.,])\d{3}(?:\1\d{3})*")


def parse_number(text: str) -> float | None:
    """Return the number that a cell holds, or None.

    A comma counts as a decimal mark, unless it may separate thousands as in ``1,200``.
    """
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", text):
        return None
    text = text.replace(",", ".").replace("−", "-")
    is_number = re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?", text)
    return float(text) if is_number else None


def _certain_marks(cells: Iterable[str]) -> set[str]:
    """Return the decimal marks of the cells that can be read in only one way."""
    marks = set()
    for cell in cells:
        number = _WITH_DECIMALS.fullmatch(cell)
        has_leading_zero = cell.lstrip("+−-").startswith("0")
        if number and (has_leading_zero or not _IN_THOUSANDS.fullmatch(cell)):
            marks.add(number[1])
    return marks


def _decimal_mark(title: str, rows: Sequence[Row]) -> str | None:
    """Return a column's decimal mark, or None if both marks are in use.

    The column's numbers decide, or else the whole table's numbers, or else the delimiter.
    """
    marks = _certain_marks(row.by_title[title] for row in rows)
    if not marks:
        marks = _certain_marks(cell for row in rows for cell in row.by_title.values())
    if not marks:
        # Spreadsheets write semicolons where the comma is the decimal mark.
        return "," if rows[0].delimiter == ";" else "."
    return marks.pop() if len(marks) == 1 else None


def _warn_if_thousands_fit(title: str, rows: Sequence[Row], notes: list[str]) -> None:
    """Warn of a column such as 980, 1.200 and 1.430, whatever the other columns' decimal mark."""
    cells = [row.by_title[title] for row in rows]
    ambiguous_rows = [row for row in rows if _AMBIGUOUS.fullmatch(row.by_title[title])]
    hundreds = [cell for cell in cells if re.fullmatch(r"[+−-]?[1-9]\d\d", cell)]
    if ambiguous_rows and hundreds and not _certain_marks(cells):
        cell = ambiguous_rows[0].by_title[title]
        notes.append(
            WarningNote(
                f"the {title} '{cell}' in the participants table was read as a number with "
                f"decimals, though the column also holds {hundreds[0]}. If it means "
                f"{re.sub('[.,]', '', cell)}, save the table without thousands separators."
            )
        )


def unambiguous_numbers(
    title: str, used_rows: Sequence[Row], all_rows: Sequence[Row], notes: list[str]
) -> list[str]:
    """Return the cells of a column of numbers, with a point in a decimal such as ``1,200``.

    An ambiguous number is refused unless its mark is the table's decimal mark. The column may have
    been pasted in from elsewhere, and a wrong guess is wrong by a factor of 1000.
    """
    decimal_mark = _decimal_mark(title, all_rows)
    cells = []
    for row in used_rows:
        cell = row.by_title[title]
        if ambiguous := _AMBIGUOUS.fullmatch(cell):
            mark = ambiguous[1]
            if mark != decimal_mark:
                raise InputError(
                    f"{row.where}: the {title} '{cell}' may have a thousands separator or a "
                    f"decimal mark. Write {cell.replace(mark, '')} for a whole number, or "
                    f"{cell}0 for a number with decimals."
                )
            cell = cell.replace(",", ".")
        cells.append(cell)
    _warn_if_thousands_fit(title, all_rows, notes)
    return cells
