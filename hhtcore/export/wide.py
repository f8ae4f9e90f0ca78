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
from hhtcore.export.wide_names import MOST_BYTES, plain_name, stand_ins_for, unique_names, word_for
from hhtcore.storage.reading import TableStream


@dataclass(frozen=True)
class WideLayout:
    rows: Sequence[str]
    """The columns that stay, and together tell one row from another."""
    folded: Sequence[str]
    """The keys that go into the names."""
    values: Mapping[str, Sequence[str]]
    """The columns to spread out, each with those of the folded keys that it depends on."""


class _Column(NamedTuple):
    source: str
    keys: dict[str, Any]
    values: pa.Array


def _groups(table: pa.Table, keys: Sequence[str]) -> tuple[Ints, Ints]:
    """Each row's group and each group's first row, in the order in which they appear."""
    numbers = np.zeros(len(table), np.int64)
    for key in keys:
        encoded = table[key].combine_chunks().dictionary_encode(null_encoding="encode")
        numbers, _ = pd.factorize(numbers * len(encoded.dictionary) + encoded.indices.to_numpy())
    return numbers, np.unique(numbers, return_index=True)[1]


def _collision(table: pa.Table, row: int, keys: Sequence[str]) -> InputError:
    where = ", ".join(f"{key} {table[key][row]}" for key in keys if table[key][row].as_py() != "")
    return InputError(f"several rows would share one cell ({where}). Use the long form.")


def _check_unique(table: pa.Table, keys: Sequence[str]) -> None:
    numbers, firsts = _groups(table, keys)
    if len(firsts) < len(table):
        raise _collision(table, firsts[np.bincount(numbers).argmax()], keys)


def _check_constant(table: pa.Table, keys: Sequence[str], name: str) -> None:
    """A column that depends on fewer keys must repeat its value over the others."""
    _check_unique(table.take(_groups(table, [*keys, name])[1]), keys)


def _order(combinations: pa.Table) -> Ints:
    """Numbers ascend, and words keep the study's order. A variant's columns stay together."""
    ranks = {}
    for key in combinations.column_names:
        is_text = pa.types.is_string(combinations[key].type)
        ranks[key] = _groups(combinations, [key])[0] if is_text else combinations[key].to_numpy()
    slowest_first = sorted(ranks, key=lambda key: key != "variant")
    return np.lexsort([ranks[key] for key in reversed(slowest_first)])


def _spread(
    table: pa.Table, rows: Ints, keys: Sequence[str], names: Sequence[str]
) -> list[_Column]:
    n_rows = int(rows.max()) + 1
    numbers, firsts = _groups(table, keys)
    combinations = table.select(keys).take(firsts)
    sources = np.full(len(firsts) * n_rows, -1)
    sources[numbers * n_rows + rows] = np.arange(len(table))
    indices = pa.array(sources, mask=sources < 0)
    labels, order = combinations.to_pylist(), _order(combinations).tolist()
    columns = []
    for name in names:
        cells = table[name].combine_chunks().take(indices)
        columns += [_Column(name, labels[i], cells.slice(i * n_rows, n_rows)) for i in order]
    return columns


def _words(column: _Column, aliases: Mapping[str, str]) -> list[str]:
    words = [] if column.source == "value" else [column.source]  # `measure` names it
    for key, value in column.keys.items():
        words.append(aliases.get(value, value) if key == "variant" else word_for(key, value))
    return words


def _replaced(words: Sequence[str], stand_ins: Mapping[str, str]) -> list[str]:
    return [stand_ins.get(word, word) for word in words]


def _aliases(columns: Sequence[_Column], stand_ins: Mapping[str, str]) -> dict[str, str]:
    """Cutting a name short would lose the very options that tell the variants apart."""
    with_variant = [column for column in columns if "variant" in column.keys]
    names = (plain_name(_replaced(_words(column, {}), stand_ins)) for column in with_variant)
    if all(len(name) <= MOST_BYTES for name in names):
        return {}
    variants = dict.fromkeys(column.keys["variant"] for column in with_variant)
    return {variant: f"v{number}" for number, variant in enumerate(variants, 1)}


def _spread_all(table: pa.Table, layout: WideLayout, rows: Ints) -> list[_Column]:
    by_keys: dict[tuple[str, ...], list[str]] = {}
    for name, keys in layout.values.items():
        by_keys.setdefault(tuple(keys), []).append(name)
        if len(keys) < len(layout.folded):
            _check_constant(table, [*layout.rows, *keys], name)
    return [own for keys, names in by_keys.items() for own in _spread(table, rows, keys, names)]


def widened(long: TableStream, layout: WideLayout) -> TableStream:
    """It holds the whole table in memory, as a row's cells come from anywhere in it."""
    table = long.whole().select([*layout.rows, *layout.folded, *layout.values])
    _check_unique(table, [*layout.rows, *layout.folded])
    rows, firsts = _groups(table, layout.rows)
    spread = _spread_all(table, layout, rows) if len(table) else []
    spread_words = (word for column in spread for word in _words(column, {}))
    stand_ins = stand_ins_for([*layout.rows, *spread_words])
    aliases = _aliases(spread, stand_ins)
    columns = [
        *(([name], pc.take(table[name], pa.array(firsts))) for name in layout.rows),
        *((["variant", v], pa.repeat(name, len(firsts))) for name, v in aliases.items()),
        *((["word", code], pa.repeat(word, len(firsts))) for word, code in stand_ins.items()),
        *((_words(column, aliases), column.values) for column in spread),
    ]
    names, marked = unique_names([_replaced(words, stand_ins) for words, _ in columns])

    notes = list(long.notes)
    if aliases:
        meanings = listed((f"{alias} is {name}" for name, alias in aliases.items()), 8)
        notes.append(f"To fit {MOST_BYTES} letters, {meanings}: see the columns variant_v1 and on.")
    if stand_ins:
        meanings = listed((f"{code} is {word}" for word, code in stand_ins.items()), 8)
        notes.append(f"Names hold only ASCII, so {meanings}: see the columns that begin word_w.")
    if marked:
        name, words = next(iter(marked.items()))
        notes.append(
            f"A checksum ends {counted(len(marked), 'name')} that would be too long or taken: "
            f"{name} is {', '.join(filter(None, words))}."
        )
    wide = pa.table([values for _, values in columns], names=names)
    return TableStream(wide.schema, [wide], tuple(notes))
