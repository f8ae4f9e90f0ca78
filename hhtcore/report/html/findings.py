"""What a study found, as sentences computed from its tables."""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import pandas as pd

from hhtcore.config.titles import variant_title
from hhtcore.core.messages import counted, listed, rounded
from hhtcore.report.answers import answers_of
from hhtcore.report.courses import courses_of
from hhtcore.report.figures.comparisons import common_modes
from hhtcore.report.html.answers_text import contrast_sentences
from hhtcore.report.html.courses_text import course_sentences
from hhtcore.report.html.detection_text import detection_cautions, detection_sentences
from hhtcore.report.html.leakage_text import calibration_sentences
from hhtcore.report.results import DatasetResults
from hhtcore.report.wording import percent
from hhtcore.sifting.options import LENGTH_REMEDY

_NAMED = 3
"""How many variants or methods a sentence names."""
_OUTWEIGHS = 3
"""An outlier has over half the energy, and this many times that of a typical other recording."""


class Finding(NamedTuple):
    topic: str
    sentence: str


def _extent(data: DatasetResults) -> Iterator[str]:
    rows = data.recordings
    skipped = data.table("skipped")
    n_missing = (skipped["step"] == "preprocess").sum()
    n_excluded = (skipped["step"] == "exclude").sum()
    n_other = len(skipped) - n_missing - n_excluded
    parts = [
        f"the study used {counted(len(rows), 'recording')} of "
        f"{counted(rows['subject'].nunique(), 'subject')}, with "
        f"{counted(rows['n_epochs'].sum(), 'epoch')} and {counted(len(data.variants), 'variant')}"
    ]
    if n_excluded:
        parts.append(f"the config excluded {counted(n_excluded, 'subject')}")
    if n_missing:
        parts.append(f"it left out {counted(n_missing, 'recording')}")
    if n_other:
        parts.append(f"it skipped {counted(n_other, 'later job')}")
    yield "; ".join(parts)
    warned = data.table("warnings")
    for message in warned["message"][warned["recording"].isna()]:
        yield f"beware: {message[0].lower()}{message[1:].removesuffix('.')}"


def _gaps(data: DatasetResults) -> Iterator[str]:
    rows = data.recordings[data.recordings["n_gaps"] > 0]
    if len(rows):
        n_lost = rows["n_in_gaps"].sum()
        yield (
            f"the study left out {counted(rows['n_gaps'].sum(), 'gap')} of "
            f"{rounded(rows['gap_seconds'].sum(), 3)} s in all, "
            f"in {counted(len(rows), 'recording')}"
            + f", and {counted(n_lost, 'epoch')} with them"
            * bool(n_lost)
        )


def _outlier(data: DatasetResults) -> Iterator[str]:
    shares = data.energy_shares.dropna().sort_values(ascending=False)
    if len(shares) > 1 and shares.iloc[0] > max(0.5, _OUTWEIGHS * shares.iloc[1:].median()):
        share = percent(shares.max()) if shares.max() <= 0.99 else "over 99 %"
        yield (
            f"one recording, {shares.idxmax()}, holds {share} of all the energy, so "
            "means in µV and µV² mostly describe it; if that is an artefact, set epochs.reject"
        )


def _is_variational(data: DatasetResults, variants: pd.Series) -> pd.Series:
    rows = data.variants.itertuples()
    return variants.isin(
        [row.variant for row in rows if data.results.methods[row.method].is_variational]
    )


def _sifting(data: DatasetResults) -> Iterator[str]:
    if len(rows := data.over_sifted):
        titles = listed(map(variant_title, rows["variant"].unique()), _NAMED)
        yield (
            f"the stop rule over-sifts {counted(rows['recording'].nunique(), 'recording')} with "
            f"{titles}. {LENGTH_REMEDY.removesuffix('.')}"
        )
    capped = data.unconverged
    if n_capped := capped["n"][~_is_variational(data, capped["variant"])].sum():
        yield f"sifting ended at max_sifts, short of the stop rule, in {counted(n_capped, 'IMF')}"


def _variational(data: DatasetResults) -> Iterator[str]:
    variants = data.variants["variant"]
    if titles := listed(map(variant_title, variants[_is_variational(data, variants)]), _NAMED):
        yield (
            f"with {titles}, the number of IMFs is set and not found. Such modes overlap and leave "
            "a residue at all frequencies, so their band powers fall short of the signal's"
        )
    capped = data.unconverged
    if n_capped := capped["n"][_is_variational(data, capped["variant"])].sum():
        yield f"iteration ended at max_iterations before {counted(n_capped, 'IMF')} had settled"


def _counts(data: DatasetResults) -> Iterator[str]:
    found = data.count_summary[~_is_variational(data, data.count_summary["variant"])]
    for group, rows in found.groupby("group", sort=False):
        parts = []
        for _, own in rows.groupby("method", sort=False):
            each = [
                f"{row.mean:.1f} with {variant_title(row.variant)}"
                for row in own.sort_values("mean").itertuples()
            ]
            span = f"from {each[0]} to {each[-1]} ({len(each)} variants)"
            parts.append(listed(each) if len(each) <= _NAMED else span)
        yield f"the mean number of IMFs per signal{group and f' of {group}'} is {'; '.join(parts)}"


def _band_of(mode: Any) -> str:
    share = f"{percent(mode.band_share)} of signals"
    mean = f"mean {rounded(mode.weighted_frequency)} Hz"
    if mode.is_clear:
        return f"IMF {mode.imf} is {mode.band} ({share}, {mean})"
    return f"IMF {mode.imf} has no clear band (none holds over {share}; {mean})"


def _bands_of(modes: pd.DataFrame) -> Iterator[str]:
    """Neighbours that clearly lie in one band are named together."""
    runs = itertools.groupby(modes.itertuples(), lambda m: m.band if m.is_clear else m.imf)
    for band, run in runs:
        first, *rest = run
        if rest:
            each = sorted(mode.band_share for mode in (first, *rest))
            shares = " to ".join(dict.fromkeys(map(percent, (each[0], each[-1]))))
            numbers = f"{first.imf}–{rest[-1].imf}"
            yield f"IMFs {numbers} are {band} ({shares} of signals)"
        else:
            yield _band_of(first)


def _modes(data: DatasetResults) -> Iterator[str]:
    for variant in data.leads("modes")[:_NAMED]:
        rows = common_modes(data)
        estimator = data.results.config["estimators"][0]
        rows = rows[(rows["variant"] == variant) & (rows["estimator"] == estimator)]
        for label, own in rows.groupby("label", sort=False):
            yield f"with {label}, {listed(_bands_of(own))}"


_TOPICS = {
    "Data": _extent,
    "Gaps": _gaps,
    "Outlier": _outlier,
    "IMF counts": _counts,
    "Modes and bands": _modes,
    "Detection": detection_sentences,
    "Sifting": _sifting,
    "Variational modes": _variational,
    "Caution": detection_cautions,
}


def _as_findings(topic: str, texts: Iterable[str]) -> list[Finding]:
    return [Finding(topic, f"{text[0].upper()}{text[1:]}.") for text in texts]


def answers(data: DatasetResults) -> list[Finding]:
    """To the questions that the config asks."""
    found = []
    for answer in answers_of(data):
        found += _as_findings(answer.name, contrast_sentences(answer))
    if courses := courses_of(data):
        found += _as_findings("Time course", course_sentences(courses))
    return found


def calibration_findings(data: DatasetResults) -> list[Finding]:
    return _as_findings("Responses", calibration_sentences(data))


def findings(data: DatasetResults) -> list[Finding]:
    return [one for topic, write in _TOPICS.items() for one in _as_findings(topic, write(data))]
