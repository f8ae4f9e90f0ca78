"""A finished study's folder, read as small summaries of each dataset."""

import json
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import yaml

from hhtcore.config.methods import METHODS, Method
from hhtcore.config.plugin_entry import plugin_entry
from hhtcore.config.titles import variant_title
from hhtcore.core.errors import InputError
from hhtcore.core.files import read_text, safe_name
from hhtcore.detection.missing_recordings import missing_recording_warnings
from hhtcore.detection.repetitions import stimuli_of
from hhtcore.recordings.names import natural_key
from hhtcore.report.comparable_recordings import comparable_groups
from hhtcore.report.spoken_names import CHOSEN_VARIANT, detector_label, estimator_title
from hhtcore.report.totals import empty_totals, means, totals
from hhtcore.spectra.bands import named_bands, with_gaps
from hhtcore.statistics.settings import NO_DECOMPOSITION
from hhtcore.storage import paths
from hhtcore.storage.parquet import read_frame, schema_of
from hhtcore.storage.schemas import TABLES

CLEAR_BAND_SHARE = 2 / 3
"""An IMF has a clear band if it lies there in this share of the signals, and so does its mean.

Those signals must also hold more of its energy than the signals of any other band. Otherwise a rare
but strong rhythm, such as a seizure, would be hidden under the name of the usual band.
"""
COMMON_IMF_SHARE = 0.05
"""An IMF that less than this share of the signals have is left out of figures and sentences."""

_SERIES = ("method", "variant", "estimator")
_SPECTRUM_KEYS = [*_SERIES, "imf", "frequency"]


class StudyResults:
    """The config, the provenance and the datasets of the finished study in the folder `root`."""

    def __init__(self, root: str | Path) -> None:
        self.root = Path(root)
        if not (self.root / paths.PROVENANCE).is_file():
            raise InputError(f"{root} holds no finished study. Give a folder results/<study>.")
        self.config: dict[str, Any] = yaml.safe_load(read_text(self.root / paths.CONFIG))
        self.provenance: dict[str, Any] = json.loads(read_text(self.root / paths.PROVENANCE))
        self.band_limits = with_gaps(self.config["bands"])
        self.datasets = [DatasetResults(self, name) for name in self.config["datasets"]]

    @cached_property
    def methods(self) -> dict[str, Method]:
        """The built-in methods, and then the study's plug-in methods."""
        methods = dict(METHODS)
        for name, plugin in self.provenance.get("plugins", {}).items():
            if "kind" in plugin:  # a plug-in detector has no kind of result
                methods[name] = plugin_entry(name, plugin["kind"])
        return methods

    def table_path(self, name: str) -> Path:
        return self.root / paths.table(name)

    def predates(self, table: str) -> bool:
        """Whether the study was made by a release that did not write this table yet."""
        return not TABLES[table].in_first_release and not self.table_path(table).exists()


class DatasetResults:
    """One dataset's part of the tables.

    `table` and `totals` read any table. The properties are summaries that several figures and
    sentences share. Their rows come in the order of `METHODS`, and then by variant.
    """

    def __init__(self, results: StudyResults, name: str) -> None:
        self.results, self.name = results, name
        self.settings: dict[str, Any] = results.config["datasets"][name]
        self.source: dict[str, Any] = results.provenance["sources"][name]
        self.simulated: bool = self.source["simulated"]
        self.title = marked_if_simulated(name, self.simulated)

    def path(self, pattern: str, recording: str, variant: str = "") -> Path:
        """Fill in a `pattern` of `hhtcore.storage.paths`."""
        names = {"dataset": safe_name(self.name), "recording": recording, "variant": variant}
        return self.results.root / pattern.format(**names)

    def table(self, name: str, **among: Sequence[str]) -> pd.DataFrame:
        """Read all rows of a small table, or those with one of the given values in each column."""
        if self.results.predates(name):
            return schema_of(name).empty_table().to_pandas()
        is_wanted = pc.field("dataset") == self.name
        for column, values in among.items():
            is_wanted &= pc.field(column).isin(pa.array(values, pa.string()))
        rows = read_frame(self.results.table_path(name), is_wanted)
        return rows if TABLES[name].in_first_release else _with_later_columns(rows, name)

    def totals(
        self,
        name: str,
        keys: Sequence[str],
        values: Sequence[str] = (),
        prepare: Callable[[pd.DataFrame], pd.DataFrame] = lambda rows: rows,
        weights: Mapping[str, float] | None = None,
    ) -> pd.DataFrame:
        """Sum a table of any size by `keys`, as `hhtcore.report.totals.totals` does."""
        if self.results.predates(name):
            return empty_totals(["dataset", *keys], values)
        sums = totals(
            self.results.table_path(name),
            ["dataset", *keys],
            values,
            lambda rows: prepare(rows[rows["dataset"] == self.name]),
            weights,
        )
        if "variant" in keys:
            sums = _sorted_by(sums, "variant")
        if "method" in keys:
            sums = _sorted_by(sums, "method", self._method_rank)
        return sums

    def _method_rank(self, method: str) -> int:
        return [NO_DECOMPOSITION, *self.results.methods].index(method)

    def in_variant_order(self, rows: pd.DataFrame) -> pd.DataFrame:
        return _sorted_by(_sorted_by(rows, "variant"), "method", self._method_rank)

    @cached_property
    def recordings(self) -> pd.DataFrame:
        """The table `recordings`, sorted by subject, session, task and run."""
        rows = self.table("recordings")
        for label in "run", "task", "session", "subject":
            rows[label] = rows[label].fillna("") if label in rows else ""
            rows = _sorted_by(rows, label)
        absent = [name for name in ("n_gaps", "gap_seconds", "n_in_gaps") if name not in rows]
        return rows.assign(**dict.fromkeys(absent, 0))  # release 0.1.0 left no gaps out

    @cached_property
    def signal_weights(self) -> dict[str, float]:
        """By recording: the time of one signal outside gaps, over that of the longest signal."""
        rows = _with_later_columns(self.recordings, "recordings").set_index("recording")
        seconds = rows["good_seconds"].fillna(rows["duration"])
        return (seconds / seconds.max()).to_dict()

    @cached_property
    def _recording_weights(self) -> dict[str, float]:
        """By recording: the sum of its signals' weights, for a table of means over its signals."""
        return {
            row.recording: self.signal_weights[row.recording] * row.n_epochs * row.n_channels
            for row in self.recordings.itertuples()
        }

    def signal_means(
        self,
        name: str,
        keys: Sequence[str],
        values: Sequence[str],
        prepare: Callable[[pd.DataFrame], pd.DataFrame] = lambda rows: rows,
    ) -> pd.DataFrame:
        """Average a table's signals by their time, so that an aborted run counts for little."""
        return means(self.totals(name, keys, values, prepare, self.signal_weights), keys)

    @cached_property
    def groups(self) -> dict[str, str]:
        """Each recording's group of one rate and similar length, within which IMFs are pooled."""
        return comparable_groups(self.recordings)

    @cached_property
    def largest_group(self) -> str:
        """The name of the group with the most time, or "" if there is only one group."""
        sizes: dict[str, float] = defaultdict(float)
        for recording, group in self.groups.items():
            sizes[group] += self._recording_weights[recording]
        return max(sizes, key=lambda group: sizes[group], default="")

    def _totals_by_group(
        self,
        name: str,
        keys: list[str],
        values: Sequence[str],
        weights: Mapping[str, float] | None = None,
    ) -> pd.DataFrame:
        """Like `totals`, with the key `group` after the first two `keys`, method and variant."""

        def replace_recording_by_group(rows: pd.DataFrame) -> pd.DataFrame:
            return rows.assign(recording=rows["recording"].astype(object).map(self.groups))

        keys = [*keys[:2], "recording", *keys[2:]]
        sums = self.totals(name, keys, values, replace_recording_by_group, weights)
        return sums.rename(columns={"recording": "group"})

    @cached_property
    def over_sifted(self) -> pd.DataFrame:
        """The rows of `warnings` that tell of a stop rule that over-sifts."""
        rows = _with_later_columns(self.table("warnings"), "warnings")
        return rows[rows["is_over_sifting"].eq(True)]

    @cached_property
    def variants(self) -> pd.DataFrame:
        """The variants that gave results, with their `kind` and `is_representative`.

        One variant represents each method where there is no room for all. A variant that does not
        over-sift is preferred, then the one with the fewest options in its name, and then the one
        with the largest values.
        """
        rows = self.quality[["method", "variant"]].copy()
        rows["kind"] = [self.results.methods[method].kind for method in rows["method"]]
        rows["n_options"] = [name.count("-") for name in rows["variant"]]
        rows["over_sifts"] = rows["variant"].isin(self.over_sifted["variant"])
        ranked = rows[::-1].sort_values(["over_sifts", "n_options"], kind="stable")
        representatives = ranked.drop_duplicates("method")
        return rows.assign(is_representative=rows.index.isin(representatives.index))

    def representative_variants(self, kind: str | None = None) -> list[str]:
        """Name one variant of each method, or of each method with this `kind` of result."""
        rows = self.variants.itertuples()
        return [row.variant for row in rows if row.is_representative and kind in (None, row.kind)]

    @cached_property
    def imf_counts(self) -> pd.DataFrame:
        """For each variant and group, how many signals `n` have each number of IMFs."""
        rows = self._totals_by_group("imf_counts", ["method", "variant", "n_imfs"], ())
        return _labelled(rows)

    @cached_property
    def count_summary(self) -> pd.DataFrame:
        """For each variant and group, the `mean`, `fewest` and `most` IMFs per signal."""
        key_names = ["method", "variant", "group", "label"]
        rows = []
        for keys, counts in self.imf_counts.groupby(key_names, sort=False):
            n_imfs = counts["n_imfs"]
            mean = np.average(n_imfs, weights=counts["n"])
            rows.append((*keys, mean, n_imfs.min(), n_imfs.max()))
        return pd.DataFrame(rows, columns=[*key_names, "mean", "fewest", "most"])

    @cached_property
    def modes(self) -> pd.DataFrame:
        """For each IMF, its mean frequencies, its commonest `band` and the `band_share` of signals.

        `energy_band` is the band of the signals in which the IMF has the most energy in all.
        `is_clear` says whether the IMF may be called after that band: see `CLEAR_BAND_SHARE`.
        """
        values = ["weighted_frequency", "mean_frequency", "energy", "sifts"]
        sums = self._totals_by_group(
            "modes", [*_SERIES, "imf", "band"], values, self.signal_weights
        )
        keys = [*_SERIES, "group", "imf"]
        commonest = sums.sort_values("n", ascending=False, kind="stable").drop_duplicates(keys)
        strongest = sums.sort_values(["energy", "n"], ascending=False, kind="stable")
        strongest = strongest.drop_duplicates(keys)
        rows = means(sums, keys).merge(
            commonest[[*keys, "band", "n"]], on=keys, suffixes=("", "_band")
        )
        rows = rows.merge(strongest[keys].assign(energy_band=strongest["band"]), on=keys)
        share = rows["n_band"] / rows["n"]
        holds_mean = [
            self._band_holds(band, frequency)
            for band, frequency in zip(rows["band"], rows["weighted_frequency"], strict=True)
        ]
        is_clear = (share >= CLEAR_BAND_SHARE) & np.array(holds_mean, bool)
        is_clear &= rows["energy_band"].astype(str) == rows["band"].astype(str)
        return _labelled(rows.assign(band_share=share, is_clear=is_clear))

    @cached_property
    def filtered_out_bands(self) -> list[str]:
        """The named bands that lie wholly outside the pass band of the dataset's filter."""
        edges = self.settings.get("filter") or {}
        highpass, lowpass = edges.get("highpass") or 0, edges.get("lowpass") or np.inf
        bands = named_bands(self.results.config["bands"])
        return [name for name, (low, high) in bands.items() if low >= lowpass or high <= highpass]

    def _band_holds(self, band: str, frequency: float) -> bool:
        low, high = self.results.band_limits.get(band, (np.nan, np.nan))
        return low <= frequency < high

    @cached_property
    def common_modes(self) -> pd.DataFrame:
        """The rows of `modes` without the IMFs that few signals have."""
        n_signals = self.modes.groupby("label")["n"].transform("max")
        return self.modes[self.modes["n"] >= COMMON_IMF_SHARE * n_signals]

    @cached_property
    def bands(self) -> pd.DataFrame:
        """The table `bands`, as means over signals."""
        keys = [*_SERIES, "band"]
        return _labelled(self.signal_means("bands", keys, ["power", "share", "fourier_power"]))

    @cached_property
    def quality(self) -> pd.DataFrame:
        """The table `quality`, as means over signals."""

        def unsigned(rows: pd.DataFrame) -> pd.DataFrame:
            """Opposite errors of orthogonality would cancel in a mean."""
            return rows.assign(orthogonality=rows["orthogonality"].abs())

        keys = ["method", "variant"]
        values = [column.name for column in TABLES["quality"].columns]
        rows = self.signal_means("quality", keys, values, unsigned)
        # A cost is paid for each signal, however short it is.
        costs = means(self.totals("quality", keys, ["compute_time"]), keys)
        return rows.assign(compute_time=costs["compute_time"])

    @cached_property
    def spectra(self) -> pd.DataFrame:
        """The table `spectra`, as means over recordings, which count by their time."""
        sums = self.totals("spectra", _SPECTRUM_KEYS, ["density"], weights=self._recording_weights)
        return _mean_over_recordings(sums)

    @cached_property
    def spectra_of_modes(self) -> pd.DataFrame:
        """Like `spectra`, over the `largest_group` alone."""
        if not self.largest_group:
            return self.spectra
        sums = self._totals_by_group(
            "spectra", _SPECTRUM_KEYS, ["density"], self._recording_weights
        )
        return _mean_over_recordings(sums[sums["group"] == self.largest_group])

    @cached_property
    def energy_shares(self) -> pd.Series:
        """Each recording's share of the energy that the methods found."""
        energy = self.totals("bands", ["recording"], ["energy"]).set_index("recording")["energy"]
        return energy.astype(float) / (energy.sum() or np.nan)

    @cached_property
    def unconverged(self) -> pd.DataFrame:
        """How many IMFs `n` did not converge, by recording and variant."""
        first_estimator = self.results.config["estimators"][:1]  # each has a row for every IMF
        return self.totals(
            "modes",
            ["recording", "variant", "estimator", "converged"],
            prepare=lambda rows: rows[rows["estimator"].isin(first_estimator) & ~rows["converged"]],
        )

    @cached_property
    def has_choices(self) -> bool:
        """Whether the detectors' job is to pick out a stimulus, as in a speller.

        That is so if a stimulus is the target at one time and a non-target at another. A class that
        is always the target, such as a seizure, leaves nothing to choose.
        """
        if not self.settings["design"]:  # the source gives each recording its own target
            return True
        events = self.totals("scores", ["event", "is_target"])
        is_target = events["is_target"].to_numpy(bool)
        stimuli = stimuli_of(events["event"].to_numpy(str), is_target)
        return not set(stimuli[is_target]).isdisjoint(stimuli[~is_target])

    @cached_property
    def detection(self) -> pd.DataFrame:
        """The table `detection`, best AUC first, with a spoken `label` and `is_fusion`."""
        rows = _with_later_columns(self.table("detection"), "detection").sort_values(
            ["auc", "detector", "variant"], ascending=[False, True, True], ignore_index=True
        )
        if rows["guess_accuracy"].notna().any() and not self.has_choices:
            rows[["guess_accuracy", "guess_accuracy_low", "guess_accuracy_high"]] = np.nan
            rows["guess_chance"] = np.nan
        is_fusion = rows["detector"].isin(self.table("fusion_weights")["detector"])
        named_variants = rows["variant"].mask(is_fusion, NO_DECOMPOSITION)  # a fusion reads all
        labels = list(map(detector_label, rows["detector"], named_variants))
        return rows.assign(label=labels, is_fusion=is_fusion)

    @cached_property
    def ranking(self) -> pd.DataFrame:
        """The single-trial rows of `detection` that have a score."""
        return self.detection[self.detection["n_averaged"] == 1].dropna(subset="auc")

    @cached_property
    def unfair_comparisons(self) -> list[str]:
        """The warnings for detectors that were scored on fewer recordings than the others."""
        rows = self.ranking.dropna(subset="missing_recordings")
        return list(missing_recording_warnings(rows[["label", "missing_recordings"]].to_numpy()))

    @cached_property
    def ranked_detectors(self) -> pd.DataFrame:
        """One row of `ranking` for each detector: on its only variant, or on the chosen variant."""
        rows = self.ranking
        has_one_variant = ~rows["detector"].duplicated(keep=False)
        return rows[has_one_variant | (rows["variant"] == CHOSEN_VARIANT)]

    @cached_property
    def repetitions(self) -> pd.DataFrame:
        """The rows of `repetitions` that half of the subjects reach. Empty without choices."""
        rows = self.table("repetitions").sort_values("n_repetitions", kind="stable")
        if len(rows) and not self.has_choices:
            return rows.head(0)
        return rows[rows["n_subjects"] >= rows["n_subjects"].max() / 2]


def marked_if_simulated(name: str, is_simulated: bool) -> str:
    """Add "(simulated)" to the name of simulated data, unless the user's name says so already."""
    if is_simulated and "simulated" not in name.lower():
        return f"{name} (simulated)"
    return name


def _with_later_columns(rows: pd.DataFrame, table: str) -> pd.DataFrame:
    """Add, as NaN, the columns that the release which made the study did not write yet."""
    absent = [column for column in schema_of(table).names if column not in rows]
    return rows.assign(**dict.fromkeys(absent, np.nan))


def _sorted_by(
    rows: pd.DataFrame, column: str, key: Callable[[str], Any] = natural_key
) -> pd.DataFrame:
    ranks = {name: rank for rank, name in enumerate(sorted(rows[column].unique(), key=key))}
    return rows.sort_values(
        column, key=lambda names: names.map(ranks), kind="stable", ignore_index=True
    )


def _mean_over_recordings(sums: pd.DataFrame) -> pd.DataFrame:
    """Turn summed spectra into means. A recording without some IMF or frequency counts as zero."""
    total_weight = sums.groupby(list(_SERIES))["weight"].transform("max")
    return sums.assign(density=sums["density"] / total_weight)


def _labelled(rows: pd.DataFrame) -> pd.DataFrame:
    """Add a `label`: the variant's title, and its estimator and group if there are several."""
    has_estimators = "estimator" in rows and len(set(rows["estimator"]) - {""}) > 1
    labels = []
    for row in rows.itertuples():
        parts = [variant_title(row.variant)]
        if has_estimators and row.estimator:
            parts.append(estimator_title(row.estimator))
        if "group" in rows and row.group:
            parts.append(row.group)
        labels.append(", ".join(parts))
    return rows.assign(label=labels)
