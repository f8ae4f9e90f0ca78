"""The wide form of a study's table, as the table's declaration describes it."""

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
from hhtcore.storage.tables.declaration import ALREADY_WIDE, WideForm


def foldable_tables() -> list[str]:
    """Return the names of the tables whose wide form differs from their long form."""
    return [name for name, table in TABLES.items() if table.wide and table.wide.folded]


def _layout(
    folder: Path, name: str, form: WideForm, where: Selection, long: TableStream
) -> WideLayout:
    table, present = TABLES[name], long.schema.names
    folded = [key for key in form.folded if key in present]  # an earlier release may lack one
    # A single variant or estimator stays a column, which keeps the names shorter.
    for key in "variant", "estimator":
        if key in folded and len(values_of(folder, name, key, where)) == 1:
            folded.remove(key)
    declared = [column.name for column in table.columns if column.name in present]
    spread = [column for column in declared if column not in (*form.folded, *form.row_labels)]
    rows = [column for column in present if column not in (*folded, *spread)]
    if "variant" in folded:  # the method and the options are dropped, as a variant's name has them
        kept = {*table.keys, *declared, *participant_columns(name, long.schema)} - {"method"}
        rows = [column for column in rows if column in kept]
    values = {}
    for column in spread:
        depends_on = form.depends_only_on.get(column, folded)
        values[column] = [key for key in folded if key in depends_on]
    return WideLayout(rows, folded, values, form.sparse)


def wide_table(folder: Path, name: str, where: Selection) -> TableStream:
    table = TABLES[name]
    if table.wide is None:
        raise InputError(
            f"{name} has no wide form, as it is a list or a set of curves. These tables have "
            f"one: {listed(['features', *foldable_tables()])}."
        )
    long = stream_table(folder, name, where)
    if table.wide == ALREADY_WIDE:
        note = f"{name} is already wide, with a row for each {table.rows}."
        long = replace(long, notes=(*long.notes, note))
        return widened(long, WideLayout(rows=long.schema.names, folded=(), values={}))
    return widened(long, _layout(folder, name, table.wide, where, long))
