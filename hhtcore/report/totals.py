"""Sums over a table of any size, in memory that grows only with the number of groups."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import pandas as pd

from hhtcore.storage.parquet import open_table

BATCH_ROWS = 200_000


def empty_totals(keys: Sequence[str], values: Sequence[str]) -> pd.DataFrame:
    """Give the columns of `totals`, without a row."""
    counts = [f"n_{value}" for value in values]
    return pd.DataFrame(columns=[*keys, "n", "weight", *values, *counts])


def totals(
    path: Path,
    keys: Sequence[str],
    values: Sequence[str] = (),
    prepare: Callable[[pd.DataFrame], pd.DataFrame] = lambda rows: rows,
    weights: Mapping[str, float] | None = None,
) -> pd.DataFrame:
    """Sum the columns `values` of a table within each group of equal `keys`.

    A group's row also has its number of rows `n`, and the count `n_<value>` of each value. Missing
    values are left out, and so is a column that an older table lacks. `prepare` may filter or bin
    each batch first.

    With `weights` by recording, each row counts that many times in the sums, in `n_<value>` and in
    `weight`. `n` is still the number of rows.
    """
    keys, values = list(keys), list(values)
    with open_table(path) as file:
        schema = file.schema_arrow
    text_columns = [field.name for field in schema if field.type == "string"]
    stored_columns = keys + [name for name in values if name in schema.names]
    if weights and "recording" not in keys:
        stored_columns.append("recording")
    sums = None
    with open_table(path, read_dictionary=text_columns, pre_buffer=False) as file:
        for batch in file.iter_batches(BATCH_ROWS, columns=stored_columns, use_threads=False):
            stored = batch.to_pandas(use_threads=False)
            weight = stored["recording"].map(weights).astype(float).fillna(1) if weights else 1
            rows = prepare(stored.reindex(columns=keys + values).assign(weight=weight))
            rows = rows.astype(dict.fromkeys(values, float)).assign(n=1)
            for value in values:
                rows[f"n_{value}"] = rows["weight"] * rows[value].notna()
                rows[value] *= rows["weight"]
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
