"""Writing a table as CSV that R, SPSS and Excel open, with no text that can run as a formula."""

import codecs
import shutil
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from hhtcore.core.files import atomic
from hhtcore.storage.reading import TableStream

_FORMULA_START = r"^([\s\p{Z}]*[=+\-@\t\r])"
_CELLS_AT_ONCE = 500_000
_FEWEST_ROWS_AT_ONCE = 64
"""Each batch costs time for each column, which matters in a table with thousands of columns."""


def _separator(decimal_comma: bool) -> str:
    return ";" if decimal_comma else ","


def _quoted(texts: pa.Array) -> pa.Array:
    """Quote each text that is not empty. A text that starts like a formula gets an apostrophe."""
    guarded = pc.replace_substring_regex(texts, _FORMULA_START, r"'\1", max_replacements=1)
    escaped = pc.replace_substring(guarded, '"', '""')
    quoted = pc.binary_join_element_wise('"', escaped, '"', "")  # the last argument is the joint
    return pc.if_else(pc.equal(texts, ""), "", quoted)


def _cells(values: pa.Array, decimal_comma: bool) -> pa.Array:
    if pa.types.is_boolean(values.type):
        cells = pc.if_else(values, "TRUE", "FALSE")
    elif pa.types.is_integer(values.type):
        cells = values.cast(pa.string())
    elif pa.types.is_floating(values.type):
        # Arrow gives the fewest digits that read back as the same number.
        cells = pc.if_else(pc.is_nan(values), None, values).cast(pa.string())
        if decimal_comma:
            cells = pc.replace_substring(cells, ".", ",")
    else:
        encoded = values.cast(pa.string()).dictionary_encode()  # to quote each text only once
        cells = _quoted(encoded.dictionary).take(encoded.indices)
    return cells.fill_null("")


def _lines(rows: pa.RecordBatch, decimal_comma: bool) -> bytes:
    """Return these rows as lines of CSV."""
    # Columns of one type are converted together, as a wide table has thousands of short columns.
    columns = rows.columns
    indices_by_type: dict[pa.DataType, list[int]] = {}
    for index, column in enumerate(columns):
        indices_by_type.setdefault(column.type, []).append(index)
    cells_by_column = {}
    for indices in indices_by_type.values():
        cells = _cells(pa.concat_arrays([columns[index] for index in indices]), decimal_comma)
        for position, index in enumerate(indices):
            cells_by_column[index] = cells.slice(position * len(rows), len(rows))
    in_order = [cells_by_column[index] for index in range(len(columns))]
    lines = pc.binary_join_element_wise(*in_order, _separator(decimal_comma))
    return "\r\n".join([*lines.to_pylist(), ""]).encode()


def _batches(table: TableStream) -> Iterator[pa.RecordBatch]:
    n_rows = max(_CELLS_AT_ONCE // len(table.schema), _FEWEST_ROWS_AT_ONCE)
    for part in table.parts:
        yield from (batch for batch in part.to_batches(n_rows) if len(batch))


def _prepend_byte_order_mark(path: Path) -> None:
    with atomic(path) as partial, partial.open("wb") as marked, path.open("rb") as plain:
        marked.write(codecs.BOM_UTF8)
        shutil.copyfileobj(plain, marked)


def write_csv(path: Path, table: TableStream, *, decimal_comma: bool = False) -> int:
    """Write a table and return its number of rows. With a decimal comma, cells end in ";"."""
    names = _quoted(pa.array(table.schema.names, pa.string())).to_pylist()
    header = (_separator(decimal_comma).join(names) + "\r\n").encode()
    is_ascii = header.isascii()
    n_rows = 0
    with atomic(path) as partial:
        with partial.open("wb") as file:
            file.write(header)
            for batch in _batches(table):
                lines = _lines(batch, decimal_comma)
                file.write(lines)
                is_ascii = is_ascii and lines.isascii()
                n_rows += len(batch)
        # Excel needs a byte-order mark to read UTF-8, but R may take it as part of the first name.
        if not is_ascii:
            _prepend_byte_order_mark(partial)
    return n_rows
