"""Finding the header and the samples in a text file."""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from hhtcore.core.errors import InputError
from hhtcore.core.messages import counted
from hhtcore.recordings.channels.naming import kind_by_name, sites_of
from hhtcore.recordings.formats.numeric.cells import (
    EMPTY_CELLS,
    column_values,
    doubtful_cell,
    is_number,
    may_hold_thousands,
)
from hhtcore.recordings.formats.numeric.settings import NumericFiles
from hhtcore.recordings.formats.numeric.table import (
    FEWEST_SAMPLES,
    SampleColumn,
    SampleTable,
    has_channels_in_rows,
    names_electrodes,
)
from hhtcore.recordings.formats.sheets import read_table_text
from hhtcore.recordings.notes import WarningNote
from hhtcore.recordings.units import voltage_unit

_SPACES = " "
_N_EXAMPLES = 200
_MOST_NUMBERS_COMPARED = 2048
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|%|//)+\s*")
"""A spreadsheet's error, such as #REF!, starts no comment."""
_COMMA_NUMBER = re.compile(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?|nan", re.IGNORECASE)
_STATED_RATE = re.compile(
    r"\b(?:sampl\w*[ _]?(?:rate|freq\w*)|srate|sfreq|fs)\b\W*(?:hz\W*)?(\d+(?:\.\d+)?)(?! ?k)\b",
    re.IGNORECASE,
)
_TITLE_WITH_UNIT = re.compile(r"(.+?) *(?:\((\w+)\)|\[(\w+)\]|[_ /](\w+))")
_TIME_UNITS = ("s", "sec", "seconds", "ms", "msec", "us", "µs", "ns")


class _Line(NamedTuple):
    number: int
    text: str


class _Layout(NamedTuple):
    separator: str
    width: int
    above: list[_Line]
    """The titles and the header."""
    body: list[_Line]


def _cells(text: str, separator: str) -> list[str]:
    if separator == _SPACES:
        text = " ".join(text.split())
    if '"' in text:
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    else:
        cells = text.split(separator)
    return [cell.strip() for cell in cells]


def _width(text: str, separator: str) -> int:
    if '"' in text:
        return len(_cells(text, separator))
    if separator == _SPACES:
        return len(text.split()) or 1
    return text.count(separator) + 1


def _examples(lines: Sequence[_Line]) -> list[str]:
    """Return lines from all over the file that are likely to hold samples."""
    spread = [line.text for line in lines[:: max(len(lines) // _N_EXAMPLES, 1)]]
    n_digits = [sum(map(str.isdigit, text[:10_000])) for text in spread]
    typical = np.median([n for n in n_digits if n] or [1])
    if max(n_digits) > 50 * typical:  # a few long rows of samples, below many titles
        typical = max(n_digits)
    examples = [text for text, n in zip(spread, n_digits, strict=True) if n >= typical / 8]
    return examples[len(examples) // 4 :]


def _is_one_column_with_commas(path: Path, lines: Sequence[_Line], settings: NumericFiles) -> bool:
    """Decide whether lines such as ``12,5`` hold one number or two."""
    numbers = [line.text.strip() for line in lines if _COMMA_NUMBER.fullmatch(line.text.strip())]
    n_whole = sum("," not in text for text in numbers)
    if n_whole > 1 or any(re.search(r",0\d|^-0,", text) for text in numbers):
        return True
    if any(re.search(r"\d,-", line.text) for line in lines):
        return False
    first = next(i for i, line in enumerate(lines) if line.text.strip() == numbers[0])
    if first:
        return "," not in lines[first - 1].text
    if settings.channel_names or settings.marker_column:
        return len(settings.channel_names or ()) == 1 and not settings.marker_column
    raise InputError(
        f"{path}: a line such as '{numbers[0]}' may be one number with a decimal comma, or two "
        "columns. Give one name or two under numeric_files.channel_names."
    )


def _separator(path: Path, lines: Sequence[_Line], settings: NumericFiles) -> str:
    examples = [re.sub(r'"[^"]*"', "0", text) for text in _examples(lines)]

    def is_usual(facts: Sequence[object]) -> bool:
        return 2 * sum(map(bool, facts)) > len(facts)

    for separator in ";|\t":
        if is_usual([separator in text for text in examples]):
            is_padding = separator == "\t" and is_usual([",\t" in text for text in examples])
            return "," if is_padding else separator
    if not is_usual(["," in text for text in examples]):
        return _SPACES
    words = [text.split() for text in examples if "," in text]
    is_number_list = [all(map(_COMMA_NUMBER.fullmatch, row)) for row in words]
    if not is_usual(is_number_list):
        return ","
    if is_usual([len(row) > 1 for row in words]):
        return _SPACES
    return _SPACES if _is_one_column_with_commas(path, lines, settings) else ","


def _layout(path: Path, lines: list[_Line], separator: str, notes: list[str]) -> _Layout:
    """Find the first and the last row of samples."""
    examples = [_cells(text, separator) for text in _examples(lines)]
    ((width, _),) = Counter(map(len, examples)).most_common(1)
    rows = [cells for cells in examples if len(cells) == width]
    numeric = [
        i
        for i in range(min(width, _MOST_NUMBERS_COMPARED))
        if 2 * sum(is_number(cells[i]) for cells in rows) > len(rows)
    ]

    def holds_samples(line: _Line) -> bool:
        cells = _cells(line.text, separator)
        filled = [cells[i] for i in numeric if i < len(cells) and cells[i]]
        are_numbers = all(is_number(cell) or cell in EMPTY_CELLS for cell in filled)
        return are_numbers and 2 * len(filled) > len(numeric)

    start = next((i for i, line in enumerate(lines) if holds_samples(line)), None)
    if start is None:
        raise InputError(f"{path}: holds no table of numbers.")
    stop = next(i for i in range(len(lines), 0, -1) if holds_samples(lines[i - 1]))
    if stop - start > width > _width(lines[stop - 1].text, separator):
        stop -= 1  # The recording was stopped in the middle of a line.
    if rest := [line for line in lines[stop:] if any(_cells(line.text, separator))]:
        notes.append(
            f"Left out as no whole row of samples: {counted(len(rest), 'line')} at the end, from "
            f"line {rest[0].number} on."
        )
    for line in lines[start:stop]:
        if (n_cells := _width(line.text, separator)) != width:
            raise InputError(
                f"{path}, line {line.number}: has {counted(n_cells, 'value')}, but most lines have "
                f"{width:,}. Every row needs a value, or an empty cell, in every column."
            )
    return _Layout(separator, width, lines[:start], lines[start:stop])


def _is_unit(text: str) -> bool:
    return bool(voltage_unit(text)) or text.lower() in _TIME_UNITS


def _is_numbering(cells: Sequence[str]) -> bool:
    """Whether a row is the header ``0,1,2`` that pandas writes for columns without names."""
    numbers = list(cells[1:] if cells[0] == "" else cells)
    counts = [[str(first + i) for i in range(len(numbers))] for first in (0, 1)]
    return len(cells) > 1 and numbers in counts


def _starts_with_numbering(layout: _Layout) -> bool:
    if layout.above or len(layout.body) < 2:
        return False
    first_row = _cells(layout.body[0].text, layout.separator)
    if first_row == ["0"]:  # As a sample, it would be written 0.0 like the others.
        return all("." in line.text for line in layout.body[1:])
    return _is_numbering(first_row)


def _count_known(cells: Sequence[str]) -> int:
    return sum(bool(sites_of(cell) or kind_by_name(cell)) for cell in cells)


def _cell_per_column(line: _Line, layout: _Layout) -> list[str]:
    """Return the cells of a line above the samples, or none if they do not fit the columns."""
    cells = _cells(line.text, layout.separator)
    while len(cells) > layout.width and not cells[-1]:
        cells.pop()
    if len(cells) == layout.width - 1 and _count_known(cells):
        # Either R has left out the title of its row names, or the rows end with a separator.
        is_last_empty = not _cells(layout.body[0].text, layout.separator)[-1]
        cells = [*cells, ""] if is_last_empty else ["", *cells]
    return cells if len(cells) == layout.width else []


def _refuse_damaged_first_row(path: Path, layout: _Layout) -> None:
    """A row of samples with one bad cell must not pass for the header."""
    for line in layout.above[-1:]:
        cells = _cell_per_column(line, layout)
        numbers = list(filter(is_number, cells))
        words = [cell for cell in cells if cell and not is_number(cell)]
        is_wide = layout.width > len(layout.body)  # Its header may hold times.
        are_titles = is_wide or _is_numbering(["", *numbers])
        if words and 2 * len(numbers) > len(cells) and not are_titles:
            raise InputError(f"{path}, line {line.number}: '{words[0]}' is not a number.")


def _header(
    layout: _Layout, comments: Sequence[_Line], notes: list[str]
) -> tuple[list[str], list[str]]:
    """Return the title and the unit of each column. They are empty if the file gives none."""
    titles, units = [""] * layout.width, [""] * layout.width
    last_comment = [line for line in comments if line.number < layout.body[0].number][-1:]
    candidates, used = {}, []
    for line in [*reversed(layout.above), *last_comment]:
        cells = _cell_per_column(line, layout)
        bare = [cell.strip("[]()") for cell in cells]
        n_filled = sum(map(bool, cells))
        is_free_text = layout.separator == _SPACES or re.search("[=:]", line.text)
        is_remark = line in last_comment and is_free_text and 2 * _count_known(cells) < len(cells)
        if is_remark or 2 * n_filled < layout.width:
            continue
        if 2 * sum(map(_is_unit, bare)) >= n_filled:
            units = bare
            used.append(line)
        else:
            candidates[line] = cells
    if candidates:  # Of lines with equally many known names, the nearest to the samples wins.
        header = max(candidates, key=lambda line: _count_known(candidates[line]))
        titles = candidates[header]
        used.append(header)
    unused = [line for line in layout.above if line not in used]
    if unused:
        notes.append(f"Skipped above the samples: {counted(len(unused), 'line')}.")
        words = re.split(r"[\s,;|\"]+", unused[-1].text)
        if not any(titles) and sum(bool(sites_of(word)) for word in words) > 1:
            notes.append(
                WarningNote(
                    f"line {unused[-1].number} names electrodes, but does not fit the "
                    f"{layout.width} columns, and was not used. Set numeric_files.channel_names."
                )
            )
    return titles, units


def _column(title: str, unit: str, column: SampleColumn) -> SampleColumn:
    """Take the unit out of a title such as ``Fz (µV)``."""
    if match := _TITLE_WITH_UNIT.fullmatch(title):
        name, stated_unit = filter(None, match.groups())
        if _is_unit(stated_unit):
            return replace(column, title=name, unit=stated_unit)
    return replace(column, title="" if re.fullmatch(r"Unnamed: \d+", title) else title, unit=unit)


def _refuse_stray_text(path: Path, values: np.ndarray, body: Sequence[_Line]) -> None:
    """Refuse a column of numbers in which a few cells hold something else."""
    is_numeric = np.array([is_number(cell) for cell in values])
    if is_numeric.mean() > 0.5 and len(set(values[is_numeric])) > 32:  # markers have few values
        row = int(np.argmax(~is_numeric & (values != "")))
        raise InputError(
            f"{path}, line {body[row].number}: '{values[row]}' is not a number. Leave the cell "
            "empty, or write NaN, for a missing sample."
        )


def _frame(layout: _Layout, as_text: Sequence[int] = ()) -> pd.DataFrame:
    return pd.read_csv(
        io.StringIO("\n".join(line.text for line in layout.body)),
        sep=r"\s+" if layout.separator == _SPACES else layout.separator,
        header=None,
        names=range(layout.width),
        skipinitialspace=True,
        skip_blank_lines=False,
        keep_default_na=False,
        na_values=list(EMPTY_CELLS),
        low_memory=False,
        dtype=dict.fromkeys(as_text, str),
    )


def _untitled_columns(path: Path, layout: _Layout, notes: list[str]) -> list[SampleColumn]:
    frame = _frame(layout)
    columns = [column_values(path, frame[name], notes) for name in frame]
    for values in columns:
        if values.dtype == object:
            _refuse_stray_text(path, values, layout.body)
    suspects = [i for i, values in enumerate(columns) if may_hold_thousands(values)]
    texts = _frame(layout, as_text=suspects) if suspects else frame
    doubts = {i: doubtful_cell(path, texts[i]) for i in suspects}
    return [
        SampleColumn("", values, doubtful_cell=doubts.get(i, ""))
        for i, values in enumerate(columns)
    ]


def _transposed(layout: _Layout) -> _Layout:
    """Turn a row per channel into a column per channel. Names in front become the header."""
    rows = [_cells(line.text, layout.separator) for line in layout.body]
    texts = ["\t".join(cells) for cells in zip(*rows, strict=True)]
    while not texts[-1].strip():
        texts.pop()
    lines = [_Line(layout.body[0].number, text) for text in texts]
    first_cells = [cells[0] for cells in rows]
    has_names = not all(is_number(cell) or cell in EMPTY_CELLS for cell in first_cells)
    n_above = int(has_names or _is_numbering(first_cells))
    return _Layout("\t", len(rows), lines[:n_above], lines[n_above:])


def _has_row_per_channel(
    path: Path, layout: _Layout, titles: Sequence[str], settings: NumericFiles
) -> bool:
    if settings.channels_in:
        return settings.channels_in == "rows"
    n_rows = len(layout.body)
    if names_electrodes(titles):
        return False
    first_rows = [_cells(line.text, layout.separator) for line in layout.body[:_N_EXAMPLES]]
    if layout.width > n_rows / 2 and names_electrodes([cells[0] for cells in first_rows]):
        return True
    # Only a corner is needed to compare the two sides. The rest of the matrix is never touched.
    matrix = np.zeros((n_rows, layout.width))
    compared = layout.body[:_MOST_NUMBERS_COMPARED] if min(matrix.shape) >= FEWEST_SAMPLES else []
    for row, line in zip(matrix, compared, strict=False):
        cells = _cells(line.text, layout.separator)[:_MOST_NUMBERS_COMPARED]
        numbers = [cell.replace(",", ".") for cell in cells]
        row[: len(cells)] = np.nan_to_num(pd.to_numeric(numbers, errors="coerce"))
    return has_channels_in_rows(path, matrix, settings)


def read_text_table(path: Path, settings: NumericFiles, notes: list[str]) -> SampleTable:
    text, _ = read_table_text(path, notes)
    lines, comments = [], []
    may_have_comments = any(sign in text for sign in "#%/")  # far quicker than testing each line
    for number, line in enumerate(text.rstrip("\x1a\0").split("\n"), 1):
        if may_have_comments and (mark := _COMMENT.match(line)):
            comments.append(_Line(number, line[mark.end() :]))
        elif line.strip(" "):
            lines.append(_Line(number, line))
    if not lines or not _examples(lines):
        raise InputError(f"{path}: holds no table of numbers.")
    layout = _layout(path, lines, _separator(path, lines, settings), notes)
    _refuse_damaged_first_row(path, layout)
    preamble = "\n".join(line.text for line in [*comments, *layout.above])
    stated_rate = _STATED_RATE.search(preamble)
    n_empty = layout.body[-1].number - layout.body[0].number + 1 - len(layout.body)
    if n_empty:
        notes.append(
            f"Skipped between the samples: {counted(n_empty, 'line')} with a comment or nothing. "
            "Write NaN for a missing sample."
        )
    if _starts_with_numbering(layout):
        notes.append("The first row only numbers the columns, and was skipped.")
        layout = layout._replace(body=layout.body[1:])

    titles, units = _header(layout, comments, notes)
    if _has_row_per_channel(path, layout, titles, settings):
        notes.append("Each row was read as a channel.")
        layout = _transposed(layout)
        titles, units = _header(layout, (), notes)
    if all(is_number(title) or not title for title in titles):
        titles = [""] * len(titles)
    columns = list(map(_column, titles, units, _untitled_columns(path, layout, notes)))
    return SampleTable(columns, float(stated_rate[1]) if stated_rate else None)
