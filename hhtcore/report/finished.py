"""A finished study, for a notebook."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import yaml

from hhtcore.core.errors import InputError, did_you_mean, unknown
from hhtcore.core.files import read_text, safe_name
from hhtcore.core.messages import counted, listed
from hhtcore.core.warn import warn_the_caller
from hhtcore.export.mode_features import DEFAULT_SLOTS, NONE_LEFT_OUT, feature_table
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
            those rows are held in memory. A value that no row has is an error.

        Returns
        -------
        rows : DataFrame
            With the columns that the manual lists under Results.
        """
        if name not in TABLES:
            raise InputError(unknown("table", name, self.tables))
        selection = with_todays_labels(self.root, name, _selection(where))
        return _frame(stream_table(self.root, name, selection))

    def load(self, *, variant: str | None = None, **labels: Any) -> hdf5.Result:
        """Read what one variant made of one recording.

        Parameters
        ----------
        variant : str, optional
            Its name, such as "emd_stop-rilling". It may be left out if there is only one.
        **labels
            As many of `dataset`, `subject`, `session`, `task`, `run` and `recording` as it takes to
            tell the recording from the others.

        Returns
        -------
        result : Decomposition, Book or Spectrum
            With the leading axes (n_epochs, n_channels), in µV.
        """
        dataset, recording = self._one_recording(labels)
        variants = self.table("variants")
        names = list(variants.loc[variants["dataset"] == dataset, "variant"])
        if variant is None and len(names) != 1:
            raise InputError(f"give a variant: {dataset} has {listed(names) or 'none'}.")
        if variant is not None and variant not in names:
            raise InputError(unknown("variant", variant, names))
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
        rows = self.table("recordings")
        given = {key: [str(value)] for key, value in labels.items()}
        for key, values in with_todays_labels(self.root, "recordings", given).items():
            value = values[0]
            if key not in _LABELS:
                raise InputError(unknown("label", key, _LABELS))
            present = rows[key].fillna("") if key in rows else pd.Series("", rows.index)
            fits = present.isin(values)
            if not fits.any():  # subject 1 may be called 01 or sub-01
                fits = present.map(loose_label) == loose_label(value)
            if not fits.any():
                own = [label for label in present.unique() if label]
                raise InputError(
                    f"{key}: no such recording has '{value}'.{did_you_mean(value, own)} "
                    f"They have {listed(own, 30) or 'none'}. The table `skipped` lists those "
                    "that were left out."
                )
            rows = rows[fits]
        if len(rows) != 1:
            differing = [key for key in _LABELS if key in rows and rows[key].nunique() > 1]
            raise InputError(
                f"{counted(len(rows), 'recording')} fit. They differ in {listed(differing)}: "
                "give enough of those to leave one."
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
            The IMFs of each signal to keep, fastest first. Slots past a signal's own count are
            NaN. IMFs past the last slot are left out, with a warning.
        estimator : str, optional
            One of the study's `estimators`. The default is its first.
        wide : bool
            Whether to give a row for each epoch, or for each epoch, channel and slot.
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
        left_out = stream.notes[0]
        if not left_out.startswith(NONE_LEFT_OUT):
            warn_the_caller(f"{left_out} Set n_slots.")
        return _frame(stream)

    def figures(self) -> "dict[str, Figure]":
        """Draw the report's figures anew, to be changed or saved.

        Returns
        -------
        figures : dict of str to Figure
            By the names of the files under ``figures/``, such as "motor-imf_counts".
        """
        from hhtcore.report.figures.gallery import plot_study  # matplotlib is slow to import

        return plot_study(self.root)


def _selection(where: Mapping[str, Any]) -> Selection:
    def texts(given: Any) -> list[str]:
        is_one = isinstance(given, str) or not isinstance(given, Iterable)
        return [str(value) for value in ([given] if is_one else given)]

    return {key: texts(given) for key, given in where.items()}


def _frame(stream: TableStream) -> pd.DataFrame:
    rows = stream.whole().to_pandas()
    rows.attrs["notes"] = list(stream.notes)
    return rows


def open_study(root: str | Path) -> FinishedStudy:
    """Open the results of a study, made by this release or an earlier one.

    Nothing is read until it is asked for, and no plug-in's code is run. If the study's latest
    run did not make all tables, a warning names those that are out of date.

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
        inside = (*folder.glob("*"), *folder.glob("results/*"))
        studies = sorted(str(path) for path in inside if path.is_dir() and table_files(path))
        cause = "holds no study's tables" if folder.exists() else "does not exist"
        hint = f"Did you mean {listed(studies)}?" if studies else "Give a folder results/<study>."
        raise InputError(f"{folder} {cause}. {hint}")
    if unfinished := unfinished_warning(folder):
        warn_the_caller(unfinished)
    return FinishedStudy(folder)
