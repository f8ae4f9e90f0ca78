"""The names that a column of participants, or a plug-in's option, cannot have in the tables."""

from hhtcore.storage.schemas import KEYS, TABLES
from hhtcore.storage.tables import classification, erps, losses

_LATER_TABLES = {table.name for table in (*erps.TABLES, *losses.TABLES, *classification.TABLES)}
_LATER_COLUMNS = {
    "df",
    "df_error",
    "good_seconds",
    "is_below_edge",
    "is_on_edge",
    "missing_recordings",
    "pair",
    "recording_time",
    "spectrum_df",
    "spectrum_df_error",
    "spectrum_statistic",
    "statistic",
}
"""These tables and columns came after release 0.4.0, when users may already have had such names.

They reserve a name only where it would clash. A participant's `outcome` thus keeps its name.
"""


def reserved_names(key: str) -> frozenset[str]:
    """Return the names that a column cannot take if it is added to each table with this `key`."""
    names = {column.name for column in KEYS}
    for table in TABLES.values():
        for column in table.columns:
            is_later = table.name in _LATER_TABLES or column.name in _LATER_COLUMNS
            if key in table.keys or not is_later:
                names.add(column.name)
    return frozenset(names)
