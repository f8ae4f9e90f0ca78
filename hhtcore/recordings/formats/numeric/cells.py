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
_PROVES_DECIMAL_POINT = r"\.(?:\d{0,2}|\d{4,})(?:[eE].*)?$|^[-+]?0?\.|,\d{3}\."
_PROVES_DECIMAL_COMMA = r",(?:\d{0,2}|\d{4,})(?:[eE].*)?$|^[-+]?0?,|\.\d{3},|\d{4},"


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def _has_decimal_commas(path: Path, numbers: pd.Series) -> bool:
    has_comma = numbers.str.contains(",", regex=False)
    if not has_comma.any():
        return False
    example = numbers[has_comma].iloc[0]
    by_point = numbers.str.contains(_PROVES_DECIMAL_POINT).any()
    by_comma = numbers.str.contains(_PROVES_DECIMAL_COMMA).any()
    if by_point != by_comma:
        return bool(by_comma)
    if not by_point and has_comma.all():
        return True
    raise InputError(
        f"{path}: the comma in '{example}' may mark decimals or thousands. Save the numbers with "
        "one decimal mark, and without a mark for thousands."
    )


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
