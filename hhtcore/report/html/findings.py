"""What a study found, as sentences computed from its tables."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from hhtcore.config.titles import variant_title
from hhtcore.core.words import counted, interval, listed, percent, rounded
from hhtcore.report.figures.comparisons import common_modes
from hhtcore.report.results import DatasetResults

_NAMED = 3
"""How many variants, methods or detectors a sentence names."""
_FEW_SUBJECTS = 10
_FEW_RECORDINGS = 5


class Finding(NamedTuple):
    topic: str
    sentence: str


def _extent(data: DatasetResults) -> Iterator[str]:
    rows = data.recordings
    skipped = data.table("skipped")
    n_missing = (skipped["step"] == "preprocess").sum()
    n_other = len(skipped) - n_missing
    parts = [
        f"the study used {counted(len(rows), 'recording')} of "
        f"{counted(rows['subject'].nunique(), 'subject')}, with "
        f"{counted(rows['n_epochs'].sum(), 'epoch')} and {counted(len(data.variants), 'variant')}"
    ]
    if n_missing:
        parts.append(f"it left out {counted(n_missing, 'recording')}")
    if n_other:
        parts.append(f"it skipped {counted(n_other, 'later job')}")
    yield "; ".join(parts)


def _outlier(data: DatasetResults) -> Iterator[str]:
    shares = data.energy_shares
    if len(shares) >= _FEW_RECORDINGS and shares.max() > 0.5:
        share = percent(shares.max()) if shares.max() <= 0.99 else "over 99 %"
        yield (
            f"one recording, {shares.idxmax()}, holds {share} of all the energy, so "
            "means in µV and µV² mostly describe it; if that is an artefact, set epochs.reject"
        )


def _counts(data: DatasetResults) -> Iterator[str]:
    parts = []
    for _, own in data.count_summary.groupby("method", sort=False):
        each = [
            f"{row.mean:.1f} with {variant_title(row.variant)}"
            for row in own.sort_values("mean").itertuples()
        ]
        span = f"from {each[0]} to {each[-1]} ({len(each)} variants)"
        parts.append(listed(each) if len(each) <= _NAMED else span)
    if parts:
        yield f"the mean number of IMFs per signal is {'; '.join(parts)}"


def _modes(data: DatasetResults) -> Iterator[str]:
    for variant in data.leads("modes")[:_NAMED]:
        rows = common_modes(data)
        estimator = data.results.config["estimators"][0]
        rows = rows[(rows["variant"] == variant) & (rows["estimator"] == estimator)]
        parts = []
        for band, group in itertools.groupby(rows.itertuples(), key=lambda row: row.band):
            first, *rest = group
            parts.append(
                f"{band} for IMFs {first.imf}–{rest[-1].imf}"
                if rest
                else f"{band} for IMF {first.imf} ({percent(first.band_share)} of signals, mean "
                f"{rounded(first.weighted_frequency)} Hz)"
            )
        if parts:
            yield f"the commonest band with {rows['label'].iloc[0]} is {listed(parts)}"


def _scored(row: Any) -> str:
    ends = interval(row.auc_low, row.auc_high)
    return (
        f"{row.label} (AUC {row.auc:.3f}{ends and f', 95 % interval {ends}'}; hits "
        f"{percent(row.hit_rate)}, false alarms {percent(row.false_alarm_rate)})"
    )


def _difference(row: Any) -> str:
    ends = interval(row.auc_difference_low, row.auc_difference_high, "+")
    return f"{row.label} ({row.auc_difference:+z.3f} AUC{ends and f', paired interval {ends}'})"


def _verdict(rows: pd.DataFrame) -> str:
    baseline = rows["best_baseline"].iloc[0]
    rivals = rows[~rows["baseline"]].sort_values("auc_difference", ascending=False, kind="stable")
    if pd.isna(baseline):
        return "no baseline was scored, so the study cannot say whether decomposing helps"
    if rivals.empty:
        return "only baselines were scored, so the study cannot say whether decomposing helps"
    best = f"the best baseline, {baseline}"
    nearest = _difference(next(rivals.itertuples()))
    if rivals["auc_difference_low"].isna().all():
        return (
            f"no interval can tell whether a decomposition beats {best}; the highest is {nearest}"
        )
    winners = rivals[rivals["auc_difference_low"] > 0]
    if winners.empty:
        return (
            f"no decomposition beats {best}, as no paired interval lies above zero; "
            f"the highest is {nearest}"
        )
    return (
        f"decomposition beats {best}, in {len(winners)} of {counted(len(rivals), 'comparison')}: "
        f"{listed(map(_difference, winners.itertuples()), _NAMED)}"
    )


def _detection(data: DatasetResults) -> Iterator[str]:
    rows = data.ranking
    if rows.empty:
        return
    if data.results.config["evaluation"]["shuffle_labels"]:
        yield "the labels were shuffled as a control, so every AUC should be near 0.5"
    first, *others = map(_scored, rows.drop_duplicates("detector").head(_NAMED).itertuples())
    after = f", followed by {listed(others)}" if others else ""
    yield f"the top detector in single trials is {first}{after}"
    yield _verdict(rows)


def _caution(data: DatasetResults) -> Iterator[str]:
    rows = data.ranking
    parts = []
    if len(rows) > 1:
        parts.append(
            f"the top of these {len(rows)} rows was picked after seeing the scores, which "
            "flatters it, and the intervals do not allow for that"
        )
    if (rows["variant"] == "best").any():
        parts.append("the variant named best is instead chosen inside the training folds")
    if (rows["split"] == "time").any():
        parts.append("with one subject the folds are split by time, which says nothing of others")
    elif 1 < (n_subjects := rows["n_subjects"].max()) < _FEW_SUBJECTS:
        parts.append(f"with only {n_subjects} subjects, bootstrap intervals tend to be too narrow")
    if parts:
        yield "; ".join(parts)


_TOPICS = {
    "Data": _extent,
    "Outlier": _outlier,
    "IMF counts": _counts,
    "Modes and bands": _modes,
    "Detection": _detection,
    "Caution": _caution,
}


def findings(data: DatasetResults) -> list[Finding]:
    """Each sentence on simulated data says so, since it may be quoted alone."""
    return [
        Finding(
            topic,
            f"On simulated data, {text}." if data.simulated else f"{text[0].upper()}{text[1:]}.",
        )
        for topic, write in _TOPICS.items()
        for text in write(data)
    ]
