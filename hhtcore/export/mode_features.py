"""The features of each mode, in a fixed number of slots whatever a signal's IMF count."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hhtcore.core.errors import InputError
from hhtcore.core.messages import counted, listed
from hhtcore.export.wide import WideLayout, widened
from hhtcore.storage.reading import (
    Selection,
    TableStream,
    participant_columns,
    stream_table,
    values_of,
)
from hhtcore.storage.schemas import KEYS

FEATURES = (
    "energy_share",
    "mean_frequency",
    "weighted_frequency",
    "peak_frequency",
    "frequency_spread",
    "amplitude",
    "hjorth_activity",
    "hjorth_mobility",
    "hjorth_complexity",
    "skewness",
    "kurtosis",
    "permutation_entropy",
    "spectral_entropy",
    "svd_entropy",
)
DEFAULT_SLOTS = 8
MOST_SLOTS = 100

_RESULT_KEYS = ("dataset", "recording", "variant")
_ResultLabels = tuple[str, ...]
"""The values of `_RESULT_KEYS`."""


def _split_by_result(part: pa.Table) -> Iterator[tuple[_ResultLabels, pa.Table]]:
    """Cut a part of a table wherever the recording or the variant changes."""
    changes = [pc.not_equal(part[key][1:], part[key][:-1]).to_numpy() for key in _RESULT_KEYS]
    starts = 1 + np.flatnonzero(np.any(changes, axis=0))
    for start, end in itertools.pairwise([0, *starts.tolist(), len(part)]):
        yield tuple(part[key][start].as_py() for key in _RESULT_KEYS), part[start:end]


def _by_result(parts: Iterable[pa.Table]) -> Iterator[tuple[_ResultLabels, pa.Table]]:
    """Yield the rows of one recording and variant at a time. One job made them, so they adjoin."""
    pieces = (piece for part in parts for piece in _split_by_result(part))
    for labels, pieces_of_result in itertools.groupby(pieces, lambda piece: piece[0]):
        yield labels, pa.concat_tables(rows for _, rows in pieces_of_result)


def _slotted(signals: pa.Table, modes: pa.Table, n_slots: int) -> dict[str, pa.ChunkedArray]:
    """Join one result's rows of `imf_counts` and `modes` into a row for each signal and slot."""
    channels = signals["channel"].unique()

    def signal_numbers(rows: pa.Table) -> np.ndarray:
        return rows["epoch"].to_numpy() * len(channels) + pc.index_in(rows["channel"], channels)

    modes = modes.filter(pc.less_equal(modes["imf"], n_slots))
    slots = np.arange(1, n_slots + 1)
    # Each pair of a signal and a slot gets one number, by which the two tables are matched.
    all_pairs = (signal_numbers(signals)[:, None] * n_slots + slots).ravel()
    filled_pairs = signal_numbers(modes) * n_slots + modes["imf"].to_numpy()
    modes_in_slots = modes.take(pc.index_in(all_pairs, pa.array(filled_pairs, pa.int64())))
    repeated_signals = signals.take(np.arange(len(signals)).repeat(n_slots))
    return {
        **{name: modes_in_slots[name] for name in FEATURES if name in modes.column_names},
        **{name: repeated_signals[name] for name in signals.column_names},
        "imf": pa.chunked_array([np.tile(slots, len(signals))]),
    }


def _parts(
    signals: TableStream, modes: TableStream, schema: pa.Schema, estimator: str, n_slots: int
) -> Iterator[pa.Table]:
    """Yield the rows of each result in `imf_counts`. A flat signal has no row in `modes`."""
    modes_by_result = _by_result(modes.parts)
    next_labels, next_modes = next(modes_by_result, (None, None))
    for labels, signal_rows in _by_result(signals.parts):
        mode_rows = modes.schema.empty_table()
        if next_labels == labels:
            mode_rows = next_modes
            next_labels, next_modes = next(modes_by_result, (None, None))
        if len(mode_rows) != pc.sum(signal_rows["n_imfs"]).as_py():
            raise InputError(
                f"the tables modes and imf_counts disagree on {'/'.join(labels)}. Finish the "
                "study with `hht run`."
            )
        columns = _slotted(signal_rows, mode_rows, n_slots)
        columns["estimator"] = pa.repeat(estimator, len(signal_rows) * n_slots)
        yield pa.table([columns[name] for name in schema.names], schema=schema)


def _note_on_left_out_imfs(signals: TableStream, n_slots: int) -> str:
    n_imfs = n_left_out = most_imfs = 0
    for part in signals.parts:
        counts = part["n_imfs"].to_numpy()
        n_imfs += int(counts.sum())
        n_left_out += int(np.maximum(counts - n_slots, 0).sum())
        most_imfs = max(most_imfs, int(counts.max()))
    if not n_left_out:
        return ""
    return (
        f"Left out {n_left_out:,} of {counted(n_imfs, 'IMF')}, which lie beyond slot {n_slots}; "
        f"{most_imfs} slots would hold all."
    )


def _schema(signals: pa.Schema, modes: pa.Schema, features: list[str]) -> pa.Schema:
    """Put the columns of the modes between a signal's columns and the participants' columns."""
    of_participants = participant_columns("imf_counts", signals)
    return pa.schema(
        [
            *(field for field in signals if field.name not in of_participants),
            *(modes.field(name) for name in ("estimator", "imf", *features)),
            *(signals.field(name) for name in of_participants),
        ]
    )


def _wide_layout(schema: pa.Schema, features: list[str]) -> WideLayout:
    folded = ("channel", "imf")
    values = {"n_imfs": ("channel",)} | dict.fromkeys(features, folded)
    rows = [name for name in schema.names if name not in (*folded, *values)]
    return WideLayout(rows, folded, values)


def feature_table(
    folder: Path,
    where: Selection,
    *,
    n_slots: int = DEFAULT_SLOTS,
    estimator: str | None = None,
    wide: bool = False,
) -> TableStream:
    """Return a row for each signal and slot or, if `wide`, for each epoch and variant.

    Slot k holds IMF k, or missing values. The default `estimator` is the study's first.
    """
    if not 1 <= n_slots <= MOST_SLOTS:
        raise InputError(f"slots must be from 1 to {MOST_SLOTS}, got {n_slots}.")
    signals = stream_table(folder, "imf_counts", where)
    stream_table(folder, "modes", where)  # its checks come before a column is read by name
    estimators = values_of(folder, "modes", "estimator", where)
    if not estimators:
        raise InputError(f"features need a method that gives IMFs, and {folder} holds none.")
    estimator = estimator or estimators[0]
    modes = stream_table(folder, "modes", {**where, "estimator": [estimator]})

    left_out = _note_on_left_out_imfs(stream_table(folder, "imf_counts", where), n_slots)
    notes = [left_out or f"No IMF lies beyond slot {n_slots}."]
    if unused := [name for name in estimators if name != estimator]:
        notes.append(f"The estimator is {estimator}. The study also has {listed(unused)}.")
    expected = [*(key.name for key in KEYS), *FEATURES]
    if lacking := [name for name in expected if name not in modes.schema.names]:
        notes.append(f"An earlier release made the study, so it lacks {listed(lacking)}.")

    features = [name for name in FEATURES if name in modes.schema.names]
    schema = _schema(signals.schema, modes.schema, features)
    table = TableStream(schema, _parts(signals, modes, schema, estimator, n_slots), tuple(notes))
    if wide:
        table = widened(table, _wide_layout(schema, features))
    return replace(table, left_out=left_out)
