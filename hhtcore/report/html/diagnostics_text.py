"""What a dataset holds, and how its modes behave, in plain words."""

import itertools
from collections import Counter
from collections.abc import Iterator
from typing import Any

import pandas as pd

from hhtcore.config.titles import variant_title
from hhtcore.core.messages import counted, listed, rounded
from hhtcore.recordings.losses import loss_sentence
from hhtcore.report.results import DatasetResults
from hhtcore.report.spoken_names import band_title, estimator_title, listed_variants
from hhtcore.report.wording import MOST_NAMED, from_to, percent
from hhtcore.sifting.options import LENGTH_REMEDY
from hhtcore.spectra.bands import Bands, named_bands

_OUTLIER_SHARE = 0.5
_OUTLIER_FACTOR = 3
"""An outlier has over that share of the energy, and this many times the others' median."""


def extent_sentences(dataset: DatasetResults) -> Iterator[str]:
    """Say how much was analysed and left out, and pass on the warnings about the whole dataset."""
    rows = dataset.recordings
    text = (
        f"The study used {counted(len(rows), 'recording')} of "
        f"{counted(rows['subject'].nunique(), 'subject')}, with "
        f"{counted(rows['n_epochs'].sum(), 'epoch')} and "
        f"{counted(len(dataset.variants), 'variant')}."
    )
    steps = dataset.table("skipped")["step"]
    n_excluded, n_left_out = (steps == "exclude").sum(), (steps == "preprocess").sum()
    n_later_jobs = len(steps) - n_excluded - n_left_out
    if n_excluded:
        text += f" The config excluded {counted(n_excluded, 'subject')}."
    if n_left_out:
        text += f" The study left out {counted(n_left_out, 'recording')}."
    if n_later_jobs:
        text += f" It skipped {counted(n_later_jobs, 'job')} after preprocessing."
    yield text
    if bands := dataset.filtered_out_bands:
        yield (
            f"The filter removes most of {listed(bands)}. The tables and figures show what is left "
            "there."
        )
    warnings = dataset.table("warnings")
    for message in warnings["message"][warnings["recording"].isna()]:
        yield f"Warning: {message}"


def loss_sentences(dataset: DatasetResults) -> Iterator[str]:
    drops = dataset.table("drop_log").drop_duplicates(["recording", "onset", "event", "reason"])
    if not drops.empty:
        yield loss_sentence(Counter(drops["reason"]), dataset.recordings["n_epochs"].sum())


def gap_sentences(dataset: DatasetResults) -> Iterator[str]:
    rows = dataset.recordings[dataset.recordings["n_gaps"] > 0]
    if rows.empty:
        return
    text = (
        "A gap is a broken stretch of a recording. The study left out "
        f"{counted(rows['n_gaps'].sum(), 'gap')} of {rounded(rows['gap_seconds'].sum(), 3)} s in "
        f"all, in {counted(len(rows), 'recording')}."
    )
    if n_epochs := rows["n_in_gaps"].sum():
        text += f" This removed {counted(n_epochs, 'epoch')}."
    yield text


def outlier_sentences(dataset: DatasetResults) -> Iterator[str]:
    shares = dataset.energy_shares.dropna().sort_values(ascending=False)
    if len(shares) < 2:
        return
    largest = shares.iloc[0]
    if largest > max(_OUTLIER_SHARE, _OUTLIER_FACTOR * shares.iloc[1:].median()):
        share = percent(largest) if largest <= 0.99 else "over 99 %"
        yield (
            f"One recording, {shares.idxmax()}, holds {share} of all the energy, so means in µV "
            "and µV² mostly describe that recording. If the cause is an artefact, set "
            "epochs.reject."
        )


def _variational_variants(dataset: DatasetResults) -> list[str]:
    rows = dataset.variants.itertuples()
    return [row.variant for row in rows if dataset.results.methods[row.method].is_variational]


def sifting_sentences(dataset: DatasetResults) -> Iterator[str]:
    over_sifted = dataset.over_sifted
    if len(over_sifted):
        yield (
            f"The stop rule over-sifts {counted(over_sifted['recording'].nunique(), 'recording')} "
            f"with {listed_variants(over_sifted['variant'])}. {LENGTH_REMEDY}"
        )
    rows = dataset.unconverged
    if n_imfs := rows["n"][~rows["variant"].isin(_variational_variants(dataset))].sum():
        yield (
            f"For {counted(n_imfs, 'IMF')}, sifting reached max_sifts before the stop rule was met."
        )


def variational_sentences(dataset: DatasetResults) -> Iterator[str]:
    variants = _variational_variants(dataset)
    if variants:
        yield (
            f"With {listed_variants(variants)}, the number of IMFs is set in the config, and is no "
            "result. Such modes overlap and leave a residue at all frequencies, so their band "
            "powers are lower than the signal's."
        )
    rows = dataset.unconverged
    if n_imfs := rows["n"][rows["variant"].isin(variants)].sum():
        yield f"Iteration ended at max_iterations before {counted(n_imfs, 'IMF')} had converged."


def _counts_of_one_method(rows: pd.DataFrame) -> str:
    counts = [
        f"{row.mean:.1f} with {variant_title(row.variant)}"
        for row in rows.sort_values("mean").itertuples()
    ]
    if len(counts) <= MOST_NAMED:
        return listed(counts)
    return f"from {counts[0]} to {counts[-1]}, over {len(counts)} variants"


def imf_count_sentences(dataset: DatasetResults) -> Iterator[str]:
    summary = dataset.count_summary
    summary = summary[~summary["variant"].isin(_variational_variants(dataset))]
    for group, rows in summary.groupby("group", sort=False):
        signal = f"signal of {group}" if group else "signal"
        counts = [_counts_of_one_method(part) for _, part in rows.groupby("method", sort=False)]
        yield f"The mean number of IMFs per {signal} is {'; '.join(counts)}."


def _in_band(band: str, bands: Bands) -> str:
    if band in named_bands(bands):
        return f"in {band}"
    return f"outside the named bands, at {band_title(band, bands)}"


def _band_of_one_imf(imf: Any, bands: Bands) -> str:
    share = f"{percent(imf.band_share)} of signals"
    mean = f"mean {rounded(imf.weighted_frequency)} Hz"
    if imf.is_clear:
        return f"IMF {imf.imf} lies {_in_band(imf.band, bands)} ({share}; {mean})."
    details = f"{band_title(imf.band, bands)} in {share}; {mean}"
    if imf.energy_band != imf.band:
        details += f"; but it has more energy in {band_title(imf.energy_band, bands)}"
    return f"IMF {imf.imf} has no clear band ({details})."


def _bands_of_imfs(modes: pd.DataFrame, bands: Bands) -> Iterator[str]:
    """Give each IMF's band. Neighbouring IMFs with the same clear band share a sentence."""

    def clear_band_or_number(imf: Any) -> str | int:
        return imf.band if imf.is_clear else imf.imf

    for _, neighbours in itertools.groupby(modes.itertuples(), clear_band_or_number):
        imfs = list(neighbours)
        if len(imfs) == 1:
            yield _band_of_one_imf(imfs[0], bands)
        else:
            shares = [imf.band_share for imf in imfs]
            yield (
                f"IMFs {imfs[0].imf}–{imfs[-1].imf} lie {_in_band(imfs[0].band, bands)} "
                f"({from_to(percent(min(shares)), percent(max(shares)))} of signals)."
            )


def mode_band_sentences(dataset: DatasetResults) -> Iterator[str]:
    config = dataset.results.config
    estimator = config["estimators"][0]
    modes = dataset.common_modes[dataset.common_modes["estimator"] == estimator]
    for variant in dataset.representative_variants("modes")[:MOST_NAMED]:
        for group, rows in modes[modes["variant"] == variant].groupby("group", sort=False):
            opening = f"With {variant_title(variant)}"
            if len(config["estimators"]) > 1:
                opening += f" and the {estimator_title(estimator)} estimate of frequency"
            if group:
                opening += f", in signals of {group}"
            yield f"{opening}: {' '.join(_bands_of_imfs(rows, config['bands']))}"
