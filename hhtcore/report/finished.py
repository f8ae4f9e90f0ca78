"""A finished study, for a notebook."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import yaml

from hhtcore.core.errors import InputError, did_you_mean, unknown_name_message
from hhtcore.core.files import read_text, safe_name
from hhtcore.core.messages import counted, listed
from hhtcore.core.warn import warn_the_caller
from hhtcore.export.mode_features import DEFAULT_SLOTS, feature_table
from hhtcore.recordings.sources.labels import loose_label
from hhtcore.storage import hdf5, paths
from hhtcore.storage.earlier_labels import with_todays_labels
from hhtcore.storage.examples import keeps_decompositions
from hhtcore.storage.outdated import outdated_names, unfinished_warning
from hhtcore.storage.reading import Selection, TableStream, stream_table, table_files
from hhtcore.storage.schemas import TABLES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LABELS = ("dataset", "subject", "session", "task", "run", "recording")
_MOST_LISTED = 30


class FinishedStudy:
    """The tables, results, features and figures of a study, as `open_study` returns them.

    Attributes
    ----------
    root : Path
        The study's folder.
    tables : list of str
        The names of its tables.
    outdated : list of str
        The tables and files that the study's latest run did not make. Empty if it is finished.
    """

    def __init__(self, root: Path) -> None:
        self.root = root
        self.tables = list(table_files(root))
        self.outdated = outdated_names(root)

    def __repr__(self) -> str:
        recordings = self.table("recordings")
        n_subjects = len(recordings.drop_duplicates(["dataset", "subject"]))
        sizes = [
            counted(n_subjects, "subject"),
            counted(len(recordings), "recording"),
            counted(self.table("variants")["variant"].nunique(), "variant"),
        ]
        if self.outdated:
            sizes.append("unfinished")
        return f"<Study {self.root}: {', '.join(sizes)}>"

    def table(self, name: str, **where: Any) -> pd.DataFrame:
        """Read a table, or some of its rows.

        Parameters
        ----------
        name : str
            One of `tables`, such as "modes" or "contrasts".
        **where
            For any column, a value or a list of values to keep, such as ``channel="Pz"``. Only
            the matching rows are held in memory. A value that no row has is an error.

        Returns
        -------
        rows : DataFrame
            The matching rows, with the columns that the manual lists under Results.
        """
        if name not in TABLES:
            raise InputError(unknown_name_message("table", name, self.tables))
        selection = with_todays_labels(self.root, name, _selection(where))
        return _frame(stream_table(self.root, name, selection))

    def load(self, *, variant: str | None = None, **labels: Any) -> hdf5.Result:
        """Read one recording's decomposition or spectrum, as one variant computed it.

        Parameters
        ----------
        variant : str, optional
            The variant's name, such as "emd_stop-rilling". Leave it out if the dataset has only
            one variant.
        **labels
            Labels that together match exactly one recording, such as ``subject=1, run=2``. The
            labels are `dataset`, `subject`, `session`, `task`, `run` and `recording`.

        Returns
        -------
        result : Decomposition, Book or Spectrum
            The result, with the leading axes (n_epochs, n_channels). Amplitudes are in µV.
        """
        dataset, recording = self._one_recording(labels)
        variants = self.table("variants")
        names = list(variants.loc[variants["dataset"] == dataset, "variant"])
        if variant is None and len(names) != 1:
            raise InputError(f"give a variant: {dataset} has {listed(names) or 'none'}.")
        if variant is not None and variant not in names:
            raise InputError(unknown_name_message("variant", variant, names))
        where = {"dataset": safe_name(dataset), "recording": recording}
        config = self.root / paths.CONFIG
        # Files of an earlier run may still lie there, and need not fit the tables.
        if config.exists() and not keeps_decompositions(yaml.safe_load(read_text(config))):
            raise InputError(
                f"{self.root} was run with storage.decompositions: discard, so it holds only "
                "tables and examples. Run it with keep for the recordings that you need."
            )
        return hdf5.load(
            self.root / paths.DECOMPOSITION.format(**where, variant=variant or names[0])
        )

    def _one_recording(self, labels: Mapping[str, Any]) -> tuple[str, str]:
        """Give the dataset and the name of the one recording that has these labels."""
        rows = self.table("recordings")
        wanted = {key: [str(value)] for key, value in labels.items()}
        for key, values in with_todays_labels(self.root, "recordings", wanted).items():
            value = values[0]
            if key not in _LABELS:
                raise InputError(unknown_name_message("label", key, _LABELS))
            present = rows[key].fillna("") if key in rows else pd.Series("", rows.index)
            matches = present.isin(values)
            if not matches.any():  # subject 1 may be called 01 or sub-01
                matches = present.map(loose_label) == loose_label(value)
            if not matches.any():
                known = [label for label in present.unique() if label]
                raise InputError(
                    f"{key}: no such recording has '{value}'.{did_you_mean(value, known)} "
                    f"They have {listed(known, _MOST_LISTED) or 'none'}. The table `skipped` "
                    "lists the recordings that were left out."
                )
            rows = rows[matches]
        if len(rows) != 1:
            differing = [key for key in _LABELS if key in rows and rows[key].nunique() > 1]
            raise InputError(
                f"{counted(len(rows), 'recording')} fit. They differ in {listed(differing)}: "
                "give enough of these labels to leave one recording."
            )
        return rows["dataset"].item(), rows["recording"].item()

    def features(
        self,
        *,
        n_slots: int = DEFAULT_SLOTS,
        estimator: str | None = None,
        wide: bool = True,
        **where: Any,
    ) -> pd.DataFrame:
        """Give the features of each mode in a fixed number of columns, whatever the IMF count.

        Parameters
        ----------
        n_slots : int
            How many IMFs of each signal to keep, fastest first. If a signal has fewer IMFs, its
            last slots are NaN. If it has more, the slowest are left out, with a warning.
        estimator : str, optional
            One of the study's `estimators`. The default is the first in that list.
        wide : bool
            True gives a row for each epoch. False gives a row for each epoch, channel and slot.
        **where
            As for `table`, such as ``variant="emd_stop-rilling"``.

        Returns
        -------
        rows : DataFrame
            A row for each epoch and variant, with its labels, and then columns such as
            ``amplitude_Pz_imf2``.
        """
        selection = with_todays_labels(self.root, "imf_counts", _selection(where))
        stream = feature_table(
            self.root, selection, n_slots=n_slots, estimator=estimator, wide=wide
        )
        signals = stream_table(self.root, "imf_counts", selection)
        if any((part["n_imfs"].to_numpy() > n_slots).any() for part in signals.parts):
            warn_the_caller(f"{stream.notes[0]} Set n_slots.")
        return _frame(stream)

    def figures(self) -> "dict[str, Figure]":
        """Draw the report's figures anew, to be changed or saved.

        Returns
        -------
        figures : dict of str to Figure
            Each figure under the name of its file in ``figures/``, such as "motor-imf_counts".
        """
        from hhtcore.report.figures.gallery import plot_study  # matplotlib is slow to import

        return plot_study(self.root)


def _selection(where: Mapping[str, Any]) -> Selection:
    """Turn each column's value, or its list of values, into a list of texts."""
    selection = {}
    for column, values in where.items():
        if isinstance(values, str) or not isinstance(values, Iterable):
            values = [values]
        selection[column] = [str(value) for value in values]
    return selection


def _frame(stream: TableStream) -> pd.DataFrame:
    rows = stream.whole().to_pandas()
    rows.attrs["notes"] = list(stream.notes)
    return rows


def open_study(root: str | Path) -> FinishedStudy:
    """Open the results of a study, made by this release or an earlier one.

    Nothing is read until it is asked for, and no plug-in's code is run. If the study's latest
    run did not make all tables, a warning names the tables that are out of date.

    Parameters
    ----------
    root : str or Path
        The study's folder, ``results/<study>``.

    Returns
    -------
    study : FinishedStudy
        With the methods `table`, `load`, `features` and `figures`.

    Examples
    --------
    >>> import hhtcore
    >>> study = hhtcore.open_study("results/simulated")
    >>> counts = study.table("imf_counts", variant="emd_stop-rilling", subject=1, channel="Pz")
    >>> modes = study.load(subject=1, variant="emd_stop-rilling")
    >>> counts["n_imfs"].tolist() == modes.n_imfs[:, modes.channels.index("Pz")].tolist()
    True
    """
    folder = Path(root)
    if not table_files(folder):
        nearby = (*folder.glob("*"), *folder.glob("results/*"))
        studies = sorted(str(path) for path in nearby if path.is_dir() and table_files(path))
        cause = "holds no study's tables" if folder.exists() else "does not exist"
        hint = f"Did you mean {listed(studies)}?" if studies else "Give a folder results/<study>."
        raise InputError(f"{folder} {cause}. {hint}")
    if unfinished := unfinished_warning(folder):
        warn_the_caller(unfinished)
    return FinishedStudy(folder)
