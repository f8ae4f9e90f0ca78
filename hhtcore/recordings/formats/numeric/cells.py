"""Reading the cells of a text file as numbers, in the spellings of different countries."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from hhtcore.core.errors import InputError

EMPTY_CELLS = ("", "NaN", "nan", "NAN", "-nan", "NA", "N/A", "n/a", "#N/A", "null", "NULL", "None")
_NUMBER = re.compile(
    r"[-+−]?(\d+([.,'’ \xa0\u202f]\d{3})*([.,]\d*)?|[.,]\d+)(e[-+]?\d+)?|[-+]?inf(inity)?",
    re.IGNORECASE,
)
_PROVES_DECIMAL_POINT = r"\.(?:\d{0,2}|\d{4,})(?:[eE].*)?$|^[-+]?0?\.|,\d{3}[.,]"
_PROVES_DECIMAL_COMMA = r",(?:\d{0,2}|\d{4,})(?:[eE].*)?$|^[-+]?0?,|\.\d{3},|\d{4},"
_GROUPED = r"[-+−]?[1-9]\d{0,2}[.,]\d{3}"
_UNGROUPED = r"[-+−]?[1-9]\d{0,2}"
_MOST_CODES = 12


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def _unclear_mark(path: Path, mark: str, example: str) -> InputError:
    return InputError(
        f"{path}: the {mark} in '{example}' may mark decimals or thousands. Save the numbers with "
        "one decimal mark, and without a mark for thousands."
    )


def may_hold_thousands(values: np.ndarray) -> bool:
    """Whether the numbers could all have been written as ``986`` or ``1.127``."""
    if values.dtype.kind != "f":
        return False
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    is_in_range = len(sizes) and sizes.min() >= 1 and sizes.max() < 1000
    return bool(is_in_range and (sizes % 1).any() and len(np.unique(sizes)) > _MOST_CODES)


def doubtful_cell(path: Path, cells: pd.Series) -> str:
    """Return a cell if all are like ``1.127``. Refuse them beside cells like ``986``.

    A program that writes decimals either gives all cells three of them, or also writes ``1.12``.
    """
    texts = cells.dropna().str.strip()
    texts = texts[~texts.isin([*EMPTY_CELLS, "0", "-0"])]
    is_grouped = texts.str.fullmatch(_GROUPED)
    if not is_grouped.any() or not (is_grouped | texts.str.fullmatch(_UNGROUPED)).all():
        return ""
    example = str(texts[is_grouped].iloc[0])
    if not is_grouped.all():
        raise _unclear_mark(path, "point" if "." in example else "comma", example)
    return example


def _has_decimal_commas(path: Path, numbers: pd.Series) -> bool:
    has_comma = numbers.str.contains(",", regex=False)
    if not has_comma.any():
        if len(with_two_points := numbers[numbers.str.count(r"\.") > 1]):
            raise _unclear_mark(path, "point", with_two_points.iloc[0])
        return False
    example = numbers[has_comma].iloc[0]
    by_point = numbers.str.contains(_PROVES_DECIMAL_POINT).any()
    by_comma = numbers.str.contains(_PROVES_DECIMAL_COMMA).any()
    if by_point != by_comma:
        return bool(by_comma)
    if not by_point and has_comma.all():
        return True
    raise _unclear_mark(path, "comma", example)


def column_values(path: Path, cells: pd.Series, notes: list[str]) -> np.ndarray:
    """Return a column as numbers, or as texts if any cell holds something else."""
    if cells.dtype.kind in "iufb":
        return cells.to_numpy(float)
    texts = cells.fillna("").astype(str).str.strip()
    texts = texts.mask(texts.isin(EMPTY_CELLS), "")
    filled = texts[texts != ""]
    if not all(map(is_number, filled.unique())):
        return texts.to_numpy(object)
    numbers = filled.str.replace("['’ \xa0\u202f]", "", regex=True).str.replace("−", "-")
    if _has_decimal_commas(path, numbers):
        notes.append("Commas in numbers were read as decimal marks.")
        numbers = numbers.str.replace(".", "").str.replace(",", ".")
    else:
        numbers = numbers.str.replace(",", "")
    values = np.full(len(texts), np.nan)
    values[(texts != "").to_numpy()] = numbers.to_numpy(object).astype(float)
    return values
