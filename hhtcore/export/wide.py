"""Folding a long table's keys into the names of its columns. No value is averaged or dropped."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hhtcore.core.arrays import Ints
from hhtcore.core.errors import InputError
from hhtcore.core.messages import counted, listed
from hhtcore.export.wide_names import MOST_BYTES, ascii_codes, plain_name, unique_names, word_for
from hhtcore.storage.reading import TableStream

_MOST_LISTED = 8


@dataclass(frozen=True)
class WideLayout:
    rows: Sequence[str]
    """The columns that stay as they are. Together they tell one wide row from another."""
    folded: Sequence[str]
    """The keys that go into the names."""
    values: Mapping[str, Sequence[str]]
    """The columns to spread out, each with the folded keys that it depends on."""
    sparse: Sequence[str] = ()
    """The `values` whose wide columns are left out if they are empty."""


@dataclass(frozen=True)
class WideTable(TableStream):
    key: pa.Table | None = None
    """For each column, its name and the words that the name stands for."""
    needs_key: bool = False
    """Whether a name has lost characters, as names hold only ASCII."""


class _SpreadColumn(NamedTuple):
    """One column of the wide table."""

    source: str
    """The column of the long table that the values come from."""
    keys: dict[str, Any]
    """The value of each folded key."""
    values: pa.Array


class _Groups(NamedTuple):
    """The groups of rows that have the same keys, numbered in the order in which they appear."""

    of_row: Ints
    first_rows: Ints


def _groups(table: pa.Table, keys: Sequence[str]) -> _Groups:
    group_of_row = np.zeros(len(table), np.int64)
    for key in keys:
        encoded = table[key].combine_chunks().dictionary_encode(null_encoding="encode")
        combined = group_of_row * len(encoded.dictionary) + encoded.indices.to_numpy()
        group_of_row, _ = pd.factorize(combined)
    _, first_rows = np.unique(group_of_row, return_index=True)
    return _Groups(group_of_row, first_rows)


def _check_unique(table: pa.Table, keys: Sequence[str]) -> None:
    groups = _groups(table, keys)
    if len(groups.first_rows) == len(table):
        return
    largest_group = np.bincount(groups.of_row).argmax()
    row = groups.first_rows[largest_group]
    cell = ", ".join(f"{key} {table[key][row]}" for key in keys if table[key][row].as_py() != "")
    raise InputError(f"several rows would share one cell ({cell}). Use the long form.")


def _check_constant(table: pa.Table, keys: Sequence[str], name: str) -> None:
    """Check that the column `name` has one value in all rows that have the same `keys`."""
    distinct_rows = table.take(_groups(table, [*keys, name]).first_rows)
    _check_unique(distinct_rows, keys)


def _column_order(combinations: pa.Table) -> Ints:
    """Sort the combinations of folded keys: numbers ascend, and words keep the study's order."""
    ranks = {}
    for key in combinations.column_names:
        if pa.types.is_string(combinations[key].type):
            ranks[key] = _groups(combinations, [key]).of_row
        else:
            ranks[key] = combinations[key].to_numpy()
    by_priority = [ranks[key] for key in ranks if key != "variant"]
    if "variant" in ranks:  # a variant's columns stay together
        by_priority.insert(0, ranks["variant"])
    return np.lexsort(by_priority[::-1])  # its last key counts most


def _spread(
    table: pa.Table, wide_row_of: Ints, keys: Sequence[str], names: Sequence[str]
) -> list[_SpreadColumn]:
    """Make a wide column from each of `names` for each combination of `keys`."""
    n_wide_rows = int(wide_row_of.max()) + 1
    groups = _groups(table, keys)
    combinations = table.select(keys).take(groups.first_rows)
    # For each wide cell, column after column: its row in the long table, or -1 for none.
    long_rows = np.full(len(combinations) * n_wide_rows, -1)
    long_rows[groups.of_row * n_wide_rows + wide_row_of] = np.arange(len(table))
    indices = pa.array(long_rows, mask=long_rows < 0)
    labels, order = combinations.to_pylist(), _column_order(combinations).tolist()
    columns = []
    for name in names:
        cells = table[name].combine_chunks().take(indices)
        for group in order:
            values = cells.slice(group * n_wide_rows, n_wide_rows)
            columns.append(_SpreadColumn(name, labels[group], values))
    return columns


def _spread_all(table: pa.Table, layout: WideLayout, wide_row_of: Ints) -> list[_SpreadColumn]:
    names_by_keys: dict[tuple[str, ...], list[str]] = {}
    for name, keys in layout.values.items():
        names_by_keys.setdefault(tuple(keys), []).append(name)
        if len(keys) < len(layout.folded):
            _check_constant(table, [*layout.rows, *keys], name)
    columns = []
    for keys, names in names_by_keys.items():
        columns += _spread(table, wide_row_of, keys, names)
    return [
        column
        for column in columns
        if column.source not in layout.sparse or column.values.null_count < len(column.values)
    ]


def _words(column: _SpreadColumn, variant_aliases: Mapping[str, str]) -> list[str]:
    """Return the words that make up a wide column's name."""
    words = [] if column.source == "value" else [column.source]  # the key `measure` names a value
    for key, value in column.keys.items():
        if key == "variant":
            words.append(variant_aliases.get(value, value))
        else:
            words.append(word_for(key, value))
    return words


def _encoded(words: Sequence[str], codes: Mapping[str, str]) -> list[str]:
    return [codes.get(word, word) for word in words]


def _variant_aliases(columns: Sequence[_SpreadColumn], codes: Mapping[str, str]) -> dict[str, str]:
    """Return a short name for each variant, if any name with a variant in it would be too long.

    Cutting such a name short would lose the options that tell the variants apart.
    """
    with_variant = [column for column in columns if "variant" in column.keys]
    names = (plain_name(_encoded(_words(column, {}), codes)) for column in with_variant)
    if all(len(name) <= MOST_BYTES for name in names):
        return {}
    variants = dict.fromkeys(column.keys["variant"] for column in with_variant)
    return {variant: f"v{number}" for number, variant in enumerate(variants, 1)}


def _notes_on_names(
    variant_aliases: Mapping[str, str],
    codes: Mapping[str, str],
    with_checksum: Mapping[str, Sequence[str]],
) -> list[str]:
    notes = []
    if variant_aliases:
        meanings = [f"{alias} is {variant}" for variant, alias in variant_aliases.items()]
        notes.append(
            f"To fit {MOST_BYTES} letters, {listed(meanings, _MOST_LISTED)}: see the columns "
            "variant_v1 and on."
        )
    if codes:
        meanings = [f"{code} is {word}" for word, code in codes.items()]
        notes.append(
            f"Names hold only ASCII, so {listed(meanings, _MOST_LISTED)}: see the columns that "
            "begin word_w."
        )
    if with_checksum:
        name, words = next(iter(with_checksum.items()))
        meaning = ", ".join(word for word in words if word)
        notes.append(
            f"A checksum was added to {counted(len(with_checksum), 'name')} that would be too "
            f"long or not unique. For example, {name} is {meaning}."
        )
    return notes


def widened(long: TableStream, layout: WideLayout) -> WideTable:
    """Return the wide form. The whole table is read, as a row's cells can be anywhere in it."""
    table = long.whole().select([*layout.rows, *layout.folded, *layout.values])
    _check_unique(table, [*layout.rows, *layout.folded])
    wide_rows = _groups(table, layout.rows)
    n_wide_rows = len(wide_rows.first_rows)
    spread = _spread_all(table, layout, wide_rows.of_row) if len(table) else []
    spread_words = (word for column in spread for word in _words(column, {}))
    codes = ascii_codes([*layout.rows, *spread_words])
    variant_aliases = _variant_aliases(spread, codes)

    columns: list[tuple[list[str], Any]] = []  # the words of each column's name, and its values
    for name in layout.rows:
        columns.append(([name], pc.take(table[name], pa.array(wide_rows.first_rows))))
    for variant, alias in variant_aliases.items():
        columns.append((["variant", alias], pa.repeat(variant, n_wide_rows)))
    for word, code in codes.items():
        columns.append((["word", code], pa.repeat(word, n_wide_rows)))
    for column in spread:
        columns.append((_words(column, variant_aliases), column.values))
    names, with_checksum = unique_names([_encoded(words, codes) for words, _ in columns])

    wide = pa.table([values for _, values in columns], names=names)
    notes = (*long.notes, *_notes_on_names(variant_aliases, codes, with_checksum))
    full_words = [words for words, _ in columns[: len(columns) - len(spread)]]
    full_words += [_words(column, {}) for column in spread]
    meanings = [", ".join(word for word in words if word) for words in full_words]
    key = pa.table({"column": names, "meaning": meanings})
    needs_key = not all(meaning.isascii() for meaning in meanings)
    return WideTable(wide.schema, [wide], notes, key=key, needs_key=needs_key)
