"""The wide form of each table: what a row is, and which keys go into the columns' names."""

from dataclasses import replace
from pathlib import Path

from hhtcore.core.errors import InputError
from hhtcore.core.messages import listed
from hhtcore.export.wide import WideLayout, widened
from hhtcore.storage.reading import (
    Selection,
    TableStream,
    participant_columns,
    stream_table,
    values_of,
)
from hhtcore.storage.schemas import TABLES

FOLDED_KEYS = {
    "subject_means": ("measure", "band", "channel", "condition", "variant"),
    "spectrum_means": ("measure", "band", "channel", "condition"),
    "aperiodic_fits": ("channel", "condition"),
    "time_courses": ("band", "channel", "condition", "time", "variant"),
    "detection_subjects": ("detector", "n_averaged", "variant"),
    "imf_counts": ("channel", "variant"),
    "modes": ("channel", "imf", "estimator", "variant"),
    "bands": ("band", "channel", "estimator", "variant"),
    "atoms": ("channel", "atom", "variant"),
    "quality": ("channel", "variant"),
    "recovery": ("source", "channel", "variant"),
    "scores": ("detector", "variant"),
    "erp": ("channel",),
    "cleaning": ("channel", "variant"),
}
ALREADY_WIDE = (
    "recordings",
    "variants",
    "detection",
    "repetitions",
    "fusion_weights",
    "contrasts",
    "claims",
)

_OF_THE_ROW = ("n_averaged", "is_target")
"""With `epoch`, they say which trial or average a row is."""
_COUNT_KEYS = ("channel", "condition", "variant")
"""All that `n_epochs` depends on."""


def _layout(folder: Path, name: str, where: Selection, long: TableStream) -> WideLayout:
    folded = list(FOLDED_KEYS[name])
    # With one variant or estimator, it stays a column and the names are shorter.
    for key in "variant", "estimator":
        if key in folded and len(values_of(folder, name, key, where)) == 1:
            folded.remove(key)
    own = [column.name for column in TABLES[name].columns if column.name in long.schema.names]
    spread = [column for column in own if column not in (*FOLDED_KEYS[name], *_OF_THE_ROW)]
    rows = [column for column in long.schema.names if column not in (*folded, *spread)]
    if "variant" in folded:  # its name says its method and options
        kept = {*TABLES[name].keys.split(), *own, *participant_columns(name, long.schema)}
        rows = [column for column in rows if column in kept and column != "method"]
    values = dict.fromkeys(spread, folded)
    if "n_epochs" in values:
        values["n_epochs"] = [key for key in folded if key in _COUNT_KEYS]
    return WideLayout(rows, folded, values)


def wide_table(folder: Path, name: str, where: Selection) -> TableStream:
    if name not in (*FOLDED_KEYS, *ALREADY_WIDE):
        raise InputError(
            f"{name} has no wide form, as it is a list or a set of curves. These tables have "
            f"one: {listed(['features', *FOLDED_KEYS])}."
        )
    long = stream_table(folder, name, where)
    if name in FOLDED_KEYS:
        return widened(long, _layout(folder, name, where, long))
    note = f"{name} is already wide, with a row for each {TABLES[name].rows}."
    return widened(replace(long, notes=(*long.notes, note)), WideLayout(long.schema.names, (), {}))
