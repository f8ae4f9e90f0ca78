"""The features of each mode, in a fixed number of slots whatever a signal's IMF count."""

import itertools
from collections.abc import Iterable, Iterator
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
NONE_LEFT_OUT = "No IMF lies beyond"
"""How the first note begins if the slots hold every IMF."""

_RESULT = ("dataset", "recording", "variant")
_Result = tuple[str, ...]


def _runs(part: pa.Table) -> Iterator[tuple[_Result, pa.Table]]:
    changes = [pc.not_equal(part[key][1:], part[key][:-1]).to_numpy() for key in _RESULT]
    starts = 1 + np.flatnonzero(np.any(changes, axis=0))
    for start, end in itertools.pairwise([0, *starts.tolist(), len(part)]):
        yield tuple(part[key][start].as_py() for key in _RESULT), part[start:end]


def _by_result(parts: Iterable[pa.Table]) -> Iterator[tuple[_Result, pa.Table]]:
    """The rows of one recording and variant at a time. They lie together, as one job made them."""
    runs = (run for part in parts for run in _runs(part))
    for result, own in itertools.groupby(runs, lambda run: run[0]):
        yield result, pa.concat_tables(rows for _, rows in own)


def _slotted(signals: pa.Table, modes: pa.Table, n_slots: int) -> dict[str, pa.ChunkedArray]:
    """The columns of both tables, with a row for each signal and slot."""
    channels = signals["channel"].unique()

    def numbers(rows: pa.Table) -> np.ndarray:
        return rows["epoch"].to_numpy() * len(channels) + pc.index_in(rows["channel"], channels)

    modes = modes.filter(pc.less_equal(modes["imf"], n_slots))
    slots = np.arange(1, n_slots + 1)
    wanted = (numbers(signals)[:, None] * n_slots + slots).ravel()
    present = numbers(modes) * n_slots + modes["imf"].to_numpy()
    in_slots = modes.take(pc.index_in(wanted, pa.array(present, pa.int64())))
    repeated = signals.take(np.arange(len(signals)).repeat(n_slots))
    return {
        **{name: in_slots[name] for name in FEATURES if name in modes.column_names},
        **{name: repeated[name] for name in signals.column_names},
        "imf": pa.chunked_array([np.tile(slots, len(signals))]),
    }


def _parts(
    signals: TableStream, modes: TableStream, schema: pa.Schema, estimator: str, n_slots: int
) -> Iterator[pa.Table]:
    """It goes by `imf_counts`, as a flat signal has no row in `modes`."""
    results = _by_result(modes.parts)
    waiting = next(results, None)
    for result, own_signals in _by_result(signals.parts):
        own_modes = modes.schema.empty_table()
        if waiting and waiting[0] == result:
            own_modes = waiting[1]
            waiting = next(results, None)
        if len(own_modes) != pc.sum(own_signals["n_imfs"]).as_py():
            raise InputError(
                f"the tables modes and imf_counts disagree on {'/'.join(result)}. Finish the "
                "study with `hht run`."
            )
        columns = _slotted(own_signals, own_modes, n_slots)
        columns["estimator"] = pa.repeat(estimator, len(own_signals) * n_slots)
        yield pa.table([columns[name] for name in schema.names], schema=schema)


def _beyond(signals: TableStream, n_slots: int) -> str:
    n_imfs = n_left_out = most = 0
    for part in signals.parts:
        counts = part["n_imfs"].to_numpy()
        n_imfs += int(counts.sum())
        n_left_out += int(np.maximum(counts - n_slots, 0).sum())
        most = max(most, int(counts.max()))
    if not n_left_out:
        return f"{NONE_LEFT_OUT} slot {n_slots}."
    return (
        f"Left out {n_left_out:,} of {counted(n_imfs, 'IMF')}, which lie beyond slot {n_slots}; "
        f"{most} slots would hold all."
    )


def feature_table(
    folder: Path,
    where: Selection,
    *,
    n_slots: int = DEFAULT_SLOTS,
    estimator: str | None = None,
    wide: bool = False,
) -> TableStream:
    """A row for each signal and slot or, if `wide`, for each epoch and variant.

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

    notes = [_beyond(stream_table(folder, "imf_counts", where), n_slots)]
    if others := [name for name in estimators if name != estimator]:
        notes.append(f"The estimator is {estimator}. The study also has {listed(others)}.")
    expected = [*(key.name for key in KEYS), *FEATURES]
    if lacking := [name for name in expected if name not in modes.schema.names]:
        notes.append(f"An earlier release made the study, so it lacks {listed(lacking)}.")

    people = participant_columns("imf_counts", signals.schema)
    features = [name for name in FEATURES if name in modes.schema.names]
    of_signal = [field for field in signals.schema if field.name not in people]
    schema = pa.schema(
        [
            *of_signal,
            *(modes.schema.field(name) for name in ("estimator", "imf", *features)),
            *(signals.schema.field(name) for name in people),
        ]
    )
    long = TableStream(schema, _parts(signals, modes, schema, estimator, n_slots), tuple(notes))
    if not wide:
        return long
    rows = [name for name in schema.names if name not in ("channel", "imf", "n_imfs", *features)]
    values = {"n_imfs": ("channel",)} | dict.fromkeys(features, ("channel", "imf"))
    return widened(long, WideLayout(rows, ("channel", "imf"), values))
