"""`hht export`: writing a table of a study as CSV."""

import sys
from collections.abc import Iterator
from pathlib import Path

from hhtcore.cli.results import find_results
from hhtcore.core.errors import InputError, unknown_name_message
from hhtcore.core.messages import counted, printable
from hhtcore.export.csv_files import write_csv
from hhtcore.export.mode_features import DEFAULT_SLOTS, MOST_SLOTS, feature_table
from hhtcore.export.wide import WideTable
from hhtcore.export.wide_forms import wide_table
from hhtcore.storage.outdated import unfinished_warning
from hhtcore.storage.reading import TableStream, stream_table
from hhtcore.storage.schemas import TABLES

_EXCEL_ROWS = 1_048_576
_EXCEL_COLUMNS = 16_384


def _check_options(table: str, output: Path, slots: int | None, estimator: str | None) -> None:
    if table not in ("features", *TABLES):
        raise InputError(unknown_name_message("table", table, ["features", *TABLES]))
    if output.suffix.lower() != ".csv":
        raise InputError(f"--output must end in .csv, got {output}.")
    if output.is_dir():
        raise InputError(f"--output: {output} is a folder. Give the name of a file.")
    for option, value in ("--slots", slots), ("--estimator", estimator):
        if value is not None and table != "features":
            raise InputError(f"{option} applies only to features, not to {table}.")
    if slots is not None and not 1 <= slots <= MOST_SLOTS:
        raise InputError(f"--slots must be from 1 to {MOST_SLOTS}, got {slots}.")


def _excel_warnings(n_rows: int, n_columns: int) -> Iterator[str]:
    n_lines = n_rows + 1  # the header is a row too
    sizes = ("row", n_lines, _EXCEL_ROWS), ("column", n_columns, _EXCEL_COLUMNS)
    for noun, count, limit in sizes:
        if count > limit:
            yield (
                f"Warning: Excel shows only the first {limit:,} of the file's "
                f"{counted(count, noun)}. Export less at a time, with --dataset or --variant."
            )


def _write_key(output: Path, table: WideTable, decimal_comma: bool) -> None:
    path = output.with_suffix(".key.csv")
    # The key of an earlier export must not stay beside a file that it does not describe.
    if table.key is not None and (table.needs_key or path.exists()):
        write_csv(path, TableStream(table.key.schema, [table.key]), decimal_comma=decimal_comma)
        print(f"Wrote {path}, which spells out the name of each column.")


def main(
    table: str,
    output: Path,
    wide: bool,
    decimal_comma: bool,
    slots: int | None,
    estimator: str | None,
    results: Path | None,
    configfile: Path | None,
    config: list[str],
    directory: Path,
    **selection: list[str],
) -> None:
    _check_options(table, output, slots, estimator)
    folder = find_results(results, configfile, config, directory)
    where = {key: selection[key] for key in ("dataset", "variant") if selection[key]}
    if table == "features":
        n_slots = slots or DEFAULT_SLOTS
        rows = feature_table(folder, where, n_slots=n_slots, estimator=estimator, wide=wide)
    elif wide:
        rows = wide_table(folder, table, where)
    else:
        rows = stream_table(folder, table, where)
    n_rows = write_csv(output, rows, decimal_comma=decimal_comma)
    size = f"{counted(n_rows, 'row')} and {counted(len(rows.schema), 'column')}"
    print(f"Wrote {output}, with {size}. It holds the table {table} of {folder}.")
    if isinstance(rows, WideTable):
        _write_key(output, rows, decimal_comma)
    for note in rows.notes:
        print(f"Note: {printable(note)}")
    if unfinished := unfinished_warning(folder):
        print(f"Warning: {unfinished}", file=sys.stderr)
    for warning in _excel_warnings(n_rows, len(rows.schema)):
        print(warning, file=sys.stderr)
