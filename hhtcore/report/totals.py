"""Sums over a table of any size, in memory that grows only with the number of groups."""

from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd

from hhtcore.storage.parquet import open_table

BATCH_ROWS = 200_000


def empty_totals(keys: Sequence[str], values: Sequence[str]) -> pd.DataFrame:
    """Give the columns of `totals`, without a row."""
    return pd.DataFrame(columns=[*keys, "n", *values, *(f"n_{value}" for value in values)])


def totals(
    path: Path,
    keys: Sequence[str],
    values: Sequence[str] = (),
    prepare: Callable[[pd.DataFrame], pd.DataFrame] = lambda rows: rows,
) -> pd.DataFrame:
    """Sum the columns `values` of a table within each group of equal `keys`.

    A group's row also has its number of rows `n`, and the count `n_<value>` of each value. Missing
    values are left out, and so is a column that an older table lacks. `prepare` may filter or bin
    each batch first.
    """
    keys, values = list(keys), list(values)
    with open_table(path) as file:
        schema = file.schema_arrow
    text_columns = [field.name for field in schema if field.type == "string"]
    stored_columns = keys + [name for name in values if name in schema.names]
    sums = None
    with open_table(path, read_dictionary=text_columns, pre_buffer=False) as file:
        for batch in file.iter_batches(BATCH_ROWS, columns=stored_columns, use_threads=False):
            rows = prepare(batch.to_pandas(use_threads=False).reindex(columns=keys + values))
            rows = rows.astype(dict.fromkeys(values, float))
            rows = rows.assign(n=1, **{f"n_{value}": rows[value].notna() for value in values})
            batch_sums = rows.groupby(keys, observed=True, dropna=False, as_index=False).sum()
            batch_sums = batch_sums.astype({key: object for key in keys if key in text_columns})
            sums = pd.concat([sums, batch_sums]).groupby(keys, dropna=False, as_index=False).sum()
    return empty_totals(keys, values) if sums is None else sums


def means(sums: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """Merge the groups of `totals` down to `keys`, and turn the sums into means."""
    values = [name for name in sums if f"n_{name}" in sums]
    counts = [f"n_{name}" for name in values]
    merged = sums.groupby(list(keys), sort=False, as_index=False)[["n", *values, *counts]].sum()
    for name, count in zip(values, counts, strict=True):
        merged[name] = merged[name] / merged[count].where(merged[count] > 0)
    return merged.drop(columns=counts)
