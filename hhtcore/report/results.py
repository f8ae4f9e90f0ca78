"""A finished study's folder, read as small summaries of each dataset."""

import json
from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import yaml

from hhtcore.config.entries import plugin_entry
from hhtcore.config.methods import METHODS, Method
from hhtcore.config.titles import variant_title
from hhtcore.core.errors import InputError
from hhtcore.core.files import read_text, safe_name
from hhtcore.recordings.names import natural_key
from hhtcore.report.comparable_recordings import alike_groups
from hhtcore.report.totals import means, totals
from hhtcore.sifting.options import LENGTH_REMEDY
from hhtcore.spectra.bands import with_gaps
from hhtcore.statistics.settings import NO_DECOMPOSITION
from hhtcore.storage import paths
from hhtcore.storage.parquet import read_frame, schema_of
from hhtcore.storage.schemas import COMPARISON_TABLES, TABLES

_SERIES = ("method", "variant", "estimator")
_LATER_TABLES = ("channels", "drop_log", "repetitions", "fusion_weights", *COMPARISON_TABLES)
"""The folders of earlier releases lack these."""


class StudyResults:
    def __init__(self, root: str | Path) -> None:
        self.root = Path(root)
        if not (self.root / paths.PROVENANCE).is_file():
            raise InputError(f"{root} holds no finished study. Give a folder results/<study>.")
        self.config: dict[str, Any] = yaml.safe_load(read_text(self.root / paths.CONFIG))
        self.provenance: dict[str, Any] = json.loads(read_text(self.root / paths.PROVENANCE))
        self.bands = list(with_gaps(self.config["bands"]))
        self.datasets = [DatasetResults(self, name) for name in self.config["datasets"]]

    @cached_property
    def methods(self) -> dict[str, Method]:
        """The table of methods, and then the study's plug-ins."""
        plugins = self.provenance.get("plugins", {}).items()
        return METHODS | {n: plugin_entry(n, own["kind"]) for n, own in plugins if "kind" in own}

    def table_path(self, name: str) -> Path:
        return self.root / paths.table(name)


class DatasetResults:
    """One dataset's part of the tables. Rows come in the order of `METHODS`, then by variant."""

    def __init__(self, results: StudyResults, name: str) -> None:
        self.results, self.name = results, name
        self.settings: dict[str, Any] = results.config["datasets"][name]
        self.source: dict[str, Any] = results.provenance["sources"][name]
        self.simulated: bool = self.source["simulated"]
        unmarked = self.simulated and "simulated" not in name.lower()
        self.title = f"{name} (simulated)" if unmarked else name

    def path(self, pattern: str, recording: str, variant: str = "") -> Path:
        """`pattern` is one of `hhtcore.storage.paths`."""
        names = {"dataset": safe_name(self.name), "recording": recording, "variant": variant}
        return self.results.root / pattern.format(**names)

    def table(self, name: str, **among: Sequence[str]) -> pd.DataFrame:
        """All rows of a small table, or those with one of the given values in each column."""
        path = self.results.table_path(name)
        if name in _LATER_TABLES and not path.exists():
            return schema_of(name).empty_table().to_pandas()
        wanted = pc.field("dataset") == self.name
        for column, values in among.items():
            wanted &= pc.field(column).isin(pa.array(values, pa.string()))
        rows = read_frame(path, wanted)
        if name in COMPARISON_TABLES:  # earlier releases did not check them against the spectrum
            lacking = [column for column in schema_of(name).names if column not in rows]
            rows = rows.assign(**dict.fromkeys(lacking, np.nan))
        return rows

    def _rank(self, method: str) -> int:
        return [NO_DECOMPOSITION, *self.results.methods].index(method)

    def in_variant_order(self, rows: pd.DataFrame) -> pd.DataFrame:
        return _in_order(_in_order(rows, "variant"), "method", self._rank)

    def totals(
        self,
        name: str,
        keys: Sequence[str],
        values: Sequence[str] = (),
        prepare: Callable[[pd.DataFrame], pd.DataFrame] = lambda rows: rows,
    ) -> pd.DataFrame:
        sums = totals(
            self.results.table_path(name),
            ["dataset", *keys],
            values,
            lambda rows: prepare(rows[rows["dataset"] == self.name]),
        )
        sums = _in_order(sums, "variant") if "variant" in keys else sums
        return _in_order(sums, "method", self._rank) if "method" in keys else sums

    @cached_property
    def recordings(self) -> pd.DataFrame:
        rows = self.table("recordings")
        for label in "run", "task", "session", "subject":
            rows[label] = rows[label].fillna("") if label in rows else ""
            rows = _in_order(rows, label)
        unknown = [name for name in ("n_gaps", "gap_seconds", "n_in_gaps") if name not in rows]
        return rows.assign(**dict.fromkeys(unknown, 0))  # release 0.1.0 left no gaps out

    @cached_property
    def groups(self) -> dict[str, str]:
        """Each recording's group of like rate and length, within which IMFs are pooled."""
        return alike_groups(self.recordings)

    def _totals_by_group(self, name: str, keys: list[str], values: Sequence[str]) -> pd.DataFrame:
        """`totals` with one more key, `group`."""

        def grouped(rows: pd.DataFrame) -> pd.DataFrame:
            return rows.assign(recording=rows["recording"].astype(object).map(self.groups))

        keys = [*keys[:2], "recording", *keys[2:]]
        return self.totals(name, keys, values, grouped).rename(columns={"recording": "group"})

    @cached_property
    def over_sifted(self) -> pd.DataFrame:
        """The rows of `warnings` that tell of a stop rule that over-sifts."""
        rows = self.table("warnings")
        return rows[rows["message"].str.contains(LENGTH_REMEDY, regex=False)]

    @cached_property
    def variants(self) -> pd.DataFrame:
        """The variants that gave results, with their `kind`, and one of each method as `lead`.

        The lead does not over-sift, if any does not. It has the fewest options in its name and,
        among equals, the largest values.
        """
        rows = self.quality[["method", "variant"]].copy()
        rows["kind"] = [self.results.methods[method].kind for method in rows["method"]]
        rows["n_named"] = [name.count("-") for name in rows["variant"]]
        rows["over_sifts"] = rows["variant"].isin(self.over_sifted["variant"])
        ranked = rows[::-1].sort_values(["over_sifts", "n_named"], kind="stable")
        return rows.assign(lead=rows.index.isin(ranked.drop_duplicates("method").index))

    def leads(self, kind: str | None = None) -> list[str]:
        """One variant of each method, or of each method of one kind."""
        rows = self.variants.itertuples()
        return [row.variant for row in rows if row.lead and kind in (None, row.kind)]

    @cached_property
    def imf_counts(self) -> pd.DataFrame:
        """How many signals `n` have each count."""
        rows = self._totals_by_group("imf_counts", ["method", "variant", "n_imfs"], ())
        return _labelled(rows)

    @cached_property
    def count_summary(self) -> pd.DataFrame:
        names = ["method", "variant", "group", "label"]
        rows = [
            (*keys, np.average(own["n_imfs"], weights=own["n"]), *own["n_imfs"].agg(["min", "max"]))
            for keys, own in self.imf_counts.groupby(names, sort=False)
        ]
        return pd.DataFrame(rows, columns=[*names, "mean", "fewest", "most"])

    @cached_property
    def modes(self) -> pd.DataFrame:
        """Per IMF: mean frequencies, its commonest `band`, and that band's `band_share`.

        A band `is_clear` if it holds the IMF in over half the signals.
        """
        values = ["weighted_frequency", "mean_frequency", "energy", "sifts"]
        sums = self._totals_by_group("modes", [*_SERIES, "imf", "band"], values)
        keys = [*_SERIES, "group", "imf"]
        commonest = sums.sort_values("n", ascending=False, kind="stable").drop_duplicates(keys)
        rows = means(sums, keys).merge(
            commonest[[*keys, "band", "n"]], on=keys, suffixes=("", "_band")
        )
        share = rows["n_band"] / rows["n"]
        return _labelled(rows.assign(band_share=share, is_clear=share > 0.5))

    @cached_property
    def bands(self) -> pd.DataFrame:
        keys = [*_SERIES, "band"]
        sums = self.totals("bands", keys, ["power", "share", "fourier_power"])
        return _labelled(means(sums, keys))

    @cached_property
    def quality(self) -> pd.DataFrame:
        """Means over signals. Orthogonality loses its sign, or opposite errors would cancel."""
        keys = ["method", "variant"]
        values = [column.name for column in TABLES["quality"].columns]
        sums = self.totals(
            "quality",
            keys,
            values,
            lambda rows: rows.assign(orthogonality=rows["orthogonality"].abs()),
        )
        return means(sums, keys)

    @cached_property
    def spectra(self) -> pd.DataFrame:
        """Means over the recordings. One that lacks a mode or a frequency counts as zero there."""
        return _per_recording(self.totals("spectra", [*_SERIES, "imf", "frequency"], ["density"]))

    @cached_property
    def largest_group(self) -> str:
        return max(
            dict.fromkeys(self.groups.values()), key=list(self.groups.values()).count, default=""
        )

    @cached_property
    def spectra_of_modes(self) -> pd.DataFrame:
        """Like `spectra`, over the `largest_group` alone."""
        if not self.largest_group:
            return self.spectra
        rows = self._totals_by_group("spectra", [*_SERIES, "imf", "frequency"], ["density"])
        return _per_recording(rows[rows["group"] == self.largest_group])

    @cached_property
    def energy_shares(self) -> pd.Series:
        """Each recording's share of the energy that the methods found."""
        energy = self.totals("bands", ["recording"], ["energy"]).set_index("recording")["energy"]
        return energy.astype(float) / (energy.sum() or np.nan)

    @cached_property
    def unconverged(self) -> pd.DataFrame:
        """How many IMFs `n` ended at `max_sifts`, by recording and variant."""
        first = self.results.config["estimators"][:1]
        return self.totals(
            "modes",
            ["recording", "variant", "estimator", "converged"],
            prepare=lambda rows: rows[rows["estimator"].isin(first) & ~rows["converged"]],
        )

    @cached_property
    def detection(self) -> pd.DataFrame:
        """Best AUC first, with a `label` for the detector and its variant."""
        rows = self.table("detection").sort_values(
            ["auc", "detector", "variant"], ascending=[False, True, True], ignore_index=True
        )
        later = [name for name in schema_of("detection").names if name not in rows]
        rows = rows.assign(**dict.fromkeys(later, np.nan))  # earlier releases ran no controls
        is_fusion = rows["detector"].isin(self.table("fusion_weights")["detector"])
        titles = rows["variant"].map(variant_title).mask(is_fusion, "none")
        pairs = zip(rows["detector"], titles, strict=True)
        labels = [detector if on == "none" else f"{detector} on {on}" for detector, on in pairs]
        return rows.assign(label=labels, is_fusion=is_fusion)

    @cached_property
    def ranking(self) -> pd.DataFrame:
        """The single-trial rows of `detection` that have a score."""
        return self.detection[self.detection["n_averaged"] == 1].dropna(subset="auc")

    @cached_property
    def leading(self) -> pd.DataFrame:
        """A row of `ranking` for each detector: on its only variant, or on `best`."""
        rows = self.ranking
        return rows[(rows["variant"] == "best") | ~rows["detector"].duplicated(keep=False)]

    @cached_property
    def repetitions(self) -> pd.DataFrame:
        """The numbers of repetitions that at least half of the subjects have, in order."""
        rows = self.table("repetitions").sort_values("n_repetitions", kind="stable")
        return rows[2 * rows["n_subjects"] >= rows["n_subjects"].max()]


def _in_order(
    rows: pd.DataFrame, column: str, key: Callable[[str], Any] = natural_key
) -> pd.DataFrame:
    rank = {name: i for i, name in enumerate(sorted(rows[column].unique(), key=key))}
    return rows.sort_values(column, key=lambda c: c.map(rank), kind="stable", ignore_index=True)


def _per_recording(spectra: pd.DataFrame) -> pd.DataFrame:
    n_recordings = spectra.groupby(list(_SERIES))["n"].transform("max")
    return spectra.assign(density=spectra["density"] / n_recordings)


def _labelled(rows: pd.DataFrame) -> pd.DataFrame:
    """Add a `label`: the variant's title, and its estimator and group if there are several."""
    parts = [list(map(variant_title, rows["variant"]))]
    if "estimator" in rows and len(set(rows["estimator"]) - {""}) > 1:
        parts.append(list(rows["estimator"]))
    if "group" in rows:
        parts.append(list(rows["group"]))
    return rows.assign(label=[", ".join(filter(None, own)) for own in zip(*parts, strict=True)])
