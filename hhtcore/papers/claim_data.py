"""Reading the tables, epochs and decompositions of a finished study, to test the claims."""

import json
import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from hhtcore.core.errors import InputError
from hhtcore.recordings.epoched import Epoched
from hhtcore.recordings.preprocessing.chain import read_epoched
from hhtcore.recordings.preprocessing.settings import Preprocessing
from hhtcore.storage import hdf5, paths
from hhtcore.storage.parquet import read_frame

log = logging.getLogger(__name__)


def missing_data_error(dataset: str, what: str) -> InputError:
    """The error for a study that lacks something which the claims need."""
    return InputError(
        f"claims: the dataset '{dataset}' is missing or has no {what}. "
        "Define it as config/papers.yaml does, or leave out `claims: true`."
    )


def channel_index(dataset: str, channels: tuple[str, ...], name: str) -> int:
    if name not in channels:
        raise missing_data_error(dataset, f"channel {name}")
    return channels.index(name)


def _method_text(method: str, options: Mapping[str, Any]) -> str:
    return f"{method}: {json.dumps(options)}"


class ClaimData:
    """The results of a study. For anything missing, an `InputError` says what the config lacks."""

    def __init__(self, root: str | Path) -> None:
        self._root = Path(root)

    def _path(self, pattern: str, dataset: str, recording: str, variant: str = "") -> Path:
        return self._root / pattern.format(dataset=dataset, recording=recording, variant=variant)

    def rows(self, table: str, dataset: str, **column_values: Any) -> pd.DataFrame:
        """A dataset's rows of a table, where the given columns have the given values."""
        rows = read_frame(self._root / paths.table(table))
        for column, value in {"dataset": dataset, **column_values}.items():
            rows = rows[rows[column] == value] if column in rows else rows[:0]
        if rows.empty:
            wanted = "".join(f", {column} {value}" for column, value in column_values.items())
            raise missing_data_error(dataset, f"rows in the table {table}{wanted}")
        return rows

    def variant(self, dataset: str, method: str, **options: Any) -> str:
        """The name of the first variant of a method that has these options."""
        for row in self.rows("variants", dataset).itertuples():
            if row.method == method and options.items() <= json.loads(row.parameters).items():
                return row.variant
        raise missing_data_error(dataset, f"method {_method_text(method, options)}")

    def epochs(self, dataset: str, recording: str) -> Epoched:
        return hdf5.read_epochs(self._path(paths.EPOCHS, dataset, recording))

    def decompositions(self, dataset: str, method: str, **options: Any) -> dict[str, Any]:
        """One variant's result for each recording that was not left out."""
        variant = self.variant(dataset, method, **options)
        by_recording = {}
        for name in self.rows("recordings", dataset).recording:
            try:
                by_recording[name] = hdf5.load(
                    self._path(paths.DECOMPOSITION, dataset, name, variant)
                )
            except hdf5.Skipped as skipped:
                log.info("Without %s of %s: %s", name, dataset, skipped.cause)
        if not by_recording:
            raise missing_data_error(
                dataset, f"recording decomposed by {_method_text(method, options)}"
            )
        return by_recording

    def cleaned(self, dataset: str, **choice: Any) -> dict[str, Epoched]:
        """Each recording after cleaning with this choice of modes, such as ``fmin=2``."""
        rows = self.rows("cleaning", dataset, method="emd", **choice).drop_duplicates("recording")
        by_recording = {}
        for name, variant in zip(rows.recording, rows.variant, strict=True):
            edf = self._path(paths.CLEANED, dataset, name, variant) / f"{name}.edf"
            path = edf if edf.exists() else edf.with_name(f"{name}_raw.fif")
            by_recording[name] = read_epoched(path, Preprocessing())[0]
        return by_recording
