"""Sums over a table of any size, in memory that grows only with the number of groups."""

from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd

from hhtcore.storage.parquet import open_table

BATCH_ROWS = 200_000


def totals(
    path: Path,
    keys: Sequence[str],
    values: Sequence[str] = (),
    prepare: Callable[[pd.DataFrame], pd.DataFrame] = lambda rows: rows,
) -> pd.DataFrame:
    """One row per group: its rows `n`, and for each value its sum and its count `n_<value>`.

    Missing values are left out, as are those of a column that an older table lacks. `prepare` may
    filter or bin each batch first.
    """
    keys, values = list(keys), list(values)
    with open_table(path) as file:
        schema = file.schema_arrow
    texts = [field.name for field in schema if field.type == "string"]
    stored = keys + [name for name in values if name in schema.names]
    total = None
    with open_table(path, read_dictionary=texts, pre_buffer=False) as file:
        for batch in file.iter_batches(BATCH_ROWS, columns=stored, use_threads=False):
            rows = prepare(batch.to_pandas(use_threads=False).reindex(columns=keys + values))
            rows = rows.astype(dict.fromkeys(values, float))
            rows = rows.assign(n=1, **{f"n_{value}": rows[value].notna() for value in values})
            part = rows.groupby(keys, observed=True, dropna=False, as_index=False).sum()
            part = part.astype({key: object for key in keys if key in texts})
            total = pd.concat([total, part]).groupby(keys, dropna=False, as_index=False).sum()
    if total is None:
        return pd.DataFrame(columns=[*keys, "n", *values, *(f"n_{value}" for value in values)])
    return total


def means(sums: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """Merge the groups of `totals` down to `keys`, and turn the sums into means."""
    values = [name for name in sums if f"n_{name}" in sums]
    counts = [f"n_{name}" for name in values]
    merged = sums.groupby(list(keys), sort=False, as_index=False)[["n", *values, *counts]].sum()
    for name, count in zip(values, counts, strict=True):
        merged[name] = merged[name] / merged[count].where(merged[count] > 0)
    return merged.drop(columns=counts)
