"""All tables of a study, by name. Each is declared once, in `hhtcore.storage.tables`.

To add a table, declare it in the module of its subject, and let a step put rows under the table's
name into its shard. The workflow's outputs, the exports and the manual follow from the declaration.
"""

from hhtcore.storage.tables import (
    classification,
    comparisons,
    decompositions,
    detection,
    erps,
    losses,
    study,
)
from hhtcore.storage.tables.declaration import Column, Table

KEYS = (
    Column("dataset", "string", "The dataset's name in the config"),
    Column("subject", "string", "The subject's label. It is text, so `001` stays `001`."),
    Column("session", "string", "The session's label; empty if the recording has no session"),
    Column("task", "string", "The task's label; empty if the recording has no task"),
    Column("run", "string", "The run's label, as text"),
    Column(
        "recording",
        "string",
        "The recording's name, which is also its folder under `decompositions/`",
    ),
    Column(
        "method",
        "string",
        "The method's name under `methods`, such as `emd`; `none` if no decomposition was used",
    ),
    Column(
        "variant",
        "string",
        "The method with one choice of its options, such as `emd_stop-rilling`. "
        "The variant's HDF5 file has the same name.",
    ),
    Column(
        "epoch",
        "int64",
        "The epoch's number among the kept epochs, from 0. "
        "It is the index on the first axis of the HDF5 arrays.",
    ),
    Column("event", "string", "The event that the epoch was cut around; empty if there is none"),
    Column(
        "condition",
        "string",
        "The condition that the epoch belongs to; empty if there is none. "
        "Several conditions are joined by ` + `.",
    ),
    Column("channel", "string", "The channel's name in its standard spelling, such as `Cz`"),
)
"""The columns that say what a row belongs to. Each table starts with some of them."""

TABLES: dict[str, Table] = {
    table.name: table
    for table in (
        *decompositions.TABLES,
        *study.TABLES,
        *detection.TABLES,
        *comparisons.TABLES,
        *erps.TABLES,
        *losses.TABLES,
        *classification.TABLES,
        study.CLAIMS,
    )
}


def tables_written_by(rule: str) -> tuple[str, ...]:
    """Return the names of the tables that a rule of the workflow writes."""
    return tuple(name for name, table in TABLES.items() if table.rule == rule)
