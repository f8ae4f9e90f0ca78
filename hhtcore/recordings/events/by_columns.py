"""The key `where`: choosing trials by the cells of their rows in the events table."""

import unicodedata
from collections.abc import Collection, Sequence

from hhtcore.core.errors import InputError
from hhtcore.core.messages import counted, listed
from hhtcore.recordings.events.event import Event
from hhtcore.recordings.events.tables import is_missing
from hhtcore.recordings.formats.sheets import find_title, is_spreadsheet_error
from hhtcore.recordings.names import natural_key
from hhtcore.recordings.notes import WarningNote
from hhtcore.recordings.sources.decimal_marks import parse_number

_TRUTH_VALUES = {"true": 1.0, "yes": 1.0, "on": 1.0, "false": 0.0, "no": 0.0, "off": 0.0}
"""YAML may read any of these words as a truth value, so a config cannot tell them apart."""
_MOST_VALUES_NAMED = 12


def _meaning(cell: str) -> float | str | None:
    """Return what all spellings of a value have in common. A missing value gives None."""
    if is_missing(cell) or is_spreadsheet_error(cell):
        return None
    text = unicodedata.normalize("NFKC", cell).casefold()
    number = parse_number(text)
    return _TRUTH_VALUES.get(text, text) if number is None else number


def _spellings_of(value: str, cells: Collection[str], named: Collection[str]) -> set[str]:
    """A word in another case matches, unless a condition has `named` that spelling itself."""
    meaning = _meaning(value)
    spellings = {cell for cell in cells if _meaning(cell) == meaning}
    if isinstance(meaning, str):
        return {cell for cell in spellings if cell == value or cell not in named}
    return spellings


def _are_coded_differently(values: Collection[str], cells: Collection[str]) -> bool:
    """Whether one side has only numbers, and the other side only words."""
    of_values, of_cells = ({type(_meaning(text)) for text in texts} for texts in (values, cells))
    if of_values & of_cells:
        return False
    return {float, str} <= of_values | of_cells


def _cells_of(events: Sequence[Event], column: str) -> list[str]:
    if not all(event.cells for event in events):
        raise InputError(
            "its events do not come from a table, so they have no columns. The key events.file "
            "names a table, and `runs`, `sessions` or `tasks` keep a recording out of a condition."
        )
    title = find_title(column, dict(events[0].cells))
    cells = [cell for event in events for name, cell in event.cells if name == title]
    if len(cells) > len(events):
        raise InputError(f"several columns have the title '{title}'.")
    return [cell or "n/a" for cell in cells]


def have_values(
    events: Sequence[Event],
    column: str,
    values: Sequence[str],
    named: Collection[str],
    key: str,
    notes: list[str],
) -> tuple[list[bool], list[str]]:
    """Return whether each event has one of the `values`, and the values that no event has.

    `named` are all values that any condition names for this column. `key` is for messages.
    """
    cells = _cells_of(events, column)
    distinct = sorted(set(cells), key=natural_key)
    accepted: set[str] = set()
    absent = []
    for value in values:
        spellings = _spellings_of(value, distinct, named)
        accepted |= spellings
        if not spellings:
            absent.append(value)
        elif len(spellings) > 1 and isinstance(_meaning(value), str):
            notes.append(
                WarningNote(
                    f"{key}: {listed(sorted(spellings))} all count as the {column} {value}. If "
                    "they differ, give each spelling a condition of its own."
                )
            )
    if absent:
        notes.append(
            f"{key}: no trial has the {column} {' or '.join(absent)}. Its trials have: "
            f"{listed(distinct, _MOST_VALUES_NAMED)}."
        )
    if _are_coded_differently(named, distinct):
        notes.append(
            WarningNote(
                f"{key}: the config gives the {column} as {listed(sorted(named))}, but this "
                f"recording has {listed(distinct, _MOST_VALUES_NAMED)}, so none of its trials fits."
            )
        )
    n_missing = sum(_meaning(cell) is None and cell not in accepted for cell in cells)
    if n_missing == len(cells):
        notes.append(
            WarningNote(
                f"{key}: the column {column} is empty in the rows of all {n_missing} trials. If "
                "the value is in the row of a later event, use followed_by."
            )
        )
    elif n_missing:
        notes.append(f"{key} leaves out {counted(n_missing, 'trial')} with no value of {column}.")
    return [cell in accepted for cell in cells], absent
