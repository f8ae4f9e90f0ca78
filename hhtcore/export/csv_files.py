"""Writing a table as CSV that R, SPSS and Excel open, with no text that can run as a formula."""

import codecs
import shutil
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from hhtcore.core.files import atomic
from hhtcore.storage.reading import TableStream

_FORMULA = r"^([\s\p{Z}]*[=+\-@\t\r])"
_CELLS_AT_ONCE = 500_000
_FEWEST_ROWS = 64
"""Each slice costs time per column, which tells in a table of many thousands."""


def _quoted(texts: pa.Array) -> pa.Array:
    guarded = pc.replace_substring_regex(texts, _FORMULA, r"'\1", max_replacements=1)
    quoted = pc.binary_join_element_wise('"', pc.replace_substring(guarded, '"', '""'), '"', "")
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
        encoded = values.cast(pa.string()).dictionary_encode()  # keys repeat a few words
        cells = _quoted(encoded.dictionary).take(encoded.indices)
    return cells.fill_null("")


def _lines(rows: pa.RecordBatch, decimal_comma: bool) -> bytes:
    """Columns of one type are converted together, as a wide table has thousands of short ones."""
    columns = rows.columns
    by_type: dict[pa.DataType, list[int]] = {}
    for index, column in enumerate(columns):
        by_type.setdefault(column.type, []).append(index)
    cells = {}
    for indices in by_type.values():
        joined = _cells(pa.concat_arrays([columns[index] for index in indices]), decimal_comma)
        for index, start in zip(indices, range(0, len(joined), len(rows)), strict=True):
            cells[index] = joined.slice(start, len(rows))
    in_order = (cells[index] for index in range(len(columns)))
    lines = pc.binary_join_element_wise(*in_order, ";" if decimal_comma else ",")
    return "\r\n".join([*lines.to_pylist(), ""]).encode()


def _batches(table: TableStream) -> Iterator[pa.RecordBatch]:
    n_rows = max(_CELLS_AT_ONCE // len(table.schema), _FEWEST_ROWS)
    for part in table.parts:
        yield from (batch for batch in part.to_batches(n_rows) if len(batch))


def _prepend_mark(path: Path) -> None:
    with atomic(path) as partial, partial.open("wb") as marked, path.open("rb") as plain:
        marked.write(codecs.BOM_UTF8)
        shutil.copyfileobj(plain, marked)


def write_csv(path: Path, table: TableStream, *, decimal_comma: bool = False) -> int:
    """Return the number of rows. With a decimal comma, semicolons separate the cells."""
    names = _quoted(pa.array(table.schema.names, pa.string())).to_pylist()
    header = ((";" if decimal_comma else ",").join(names) + "\r\n").encode()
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
        # Excel needs the mark to read UTF-8, but R may take it for part of the first name.
        if not is_ascii:
            _prepend_mark(partial)
    return n_rows
