"""Numbers such as ``1.200`` and ``1,200``, whose mark may be a decimal or a thousands separator."""

import re
from collections.abc import Iterable, Sequence

from hhtcore.core.errors import InputError
from hhtcore.recordings.formats.sheets import Row

_AMBIGUOUS = re.compile(r"[+−-]?[1-9]\d{0,2}([.,])\d{3}")
_WITH_DECIMALS = re.compile(r"[+−-]?(?:\d*|\d{1,3}(?:[.,]\d{3})+)([.,])(\d+)(?:[eE][+-]?\d+)?")
_IN_THOUSANDS = re.compile(r"[+−-]?\d{1,3}([.,])\d{3}(?:\1\d{3})*")


def _sure_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks of the cells that can be read in only one way."""
    marks = set()
    for cell in cells:
        number = _WITH_DECIMALS.fullmatch(cell)
        has_leading_zero = cell.lstrip("+−-").startswith("0")
        if number and (has_leading_zero or not _IN_THOUSANDS.fullmatch(cell)):
            marks.add(number[1])
    return marks


def _decimal_mark(title: str, rows: Sequence[Row]) -> str | None:
    """The column's own numbers decide, then the table's, and then its delimiter."""
    marks = _sure_marks(row.by_title[title] for row in rows)
    if not marks:
        marks = _sure_marks(cell for row in rows for cell in row.by_title.values())
    if not marks:
        # Spreadsheets write semicolons where the comma is the decimal mark.
        return "," if rows[0].delimiter == ";" else "."
    return marks.pop() if len(marks) == 1 else None


def without_ambiguity(title: str, used: Sequence[Row], rows: Sequence[Row]) -> list[str]:
    """The `used` rows' cells in a column of numbers. `rows` are all the rows of the table.

    A mark that is not the table's decimal mark is refused: a column may have been pasted in from
    elsewhere, and a wrong guess is wrong by a factor of 1000.
    """
    decimal_mark = _decimal_mark(title, rows)
    cells = []
    for row in used:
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
    return cells
