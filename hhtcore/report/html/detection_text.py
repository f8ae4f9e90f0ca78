"""What the detectors found, and how far to trust it, as sentences."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from hhtcore.core.messages import counted, listed
from hhtcore.recordings.names import natural_key
from hhtcore.report.results import DatasetResults
from hhtcore.report.wording import interval, percent

_NAMED = 3
_FEW_SUBJECTS = 10
_SPLITS = {
    "time": "with one subject the folds are split by time, which says nothing of others",
    "within_subject": "each model was trained on the subject that it scores, so the scores say "
    "nothing of a new person",
    "across_sessions": "each model was trained on other sessions of the subject that it scores, so "
    "the scores say nothing of a new person",
}


def _scored(row: Any) -> str:
    ends = interval(row.auc_low, row.auc_high)
    return (
        f"{row.label} (AUC {row.auc:.3f}{ends and f', 95 % interval {ends}'}; hits "
        f"{percent(row.hit_rate)}, false alarms {percent(row.false_alarm_rate)})"
    )


def _over_control(row: Any) -> str:
    ends = interval(row.control_difference_low, row.control_difference_high, "+")
    return (
        f"{row.label} against {row.control} ({row.control_difference:+z.3f} AUC"
        f"{ends and f', paired interval {ends}'})"
    )


def _against_controls(matched: pd.DataFrame) -> str:
    highest = f"the highest is {_over_control(next(matched.itertuples()))}"
    if matched["control_difference_low"].isna().all():
        return f"no interval can tell whether a decomposition beats its matched control; {highest}"
    winners = matched[matched["control_difference_low"] > 0]
    if winners.empty:
        return (
            "no decomposition beats its matched control, as no paired interval lies above zero; "
            + highest
        )
    text = (
        f"a decomposition beats its matched control in {len(winners)} of "
        f"{counted(len(matched), 'comparison')}: "
        f"{listed(map(_over_control, winners.itertuples()), _NAMED)}"
    )
    if not (winners["auc_difference_low"] > 0).any():
        text += f"; but none beats the best baseline, {winners['best_baseline'].iloc[0]}"
    return text


def _verdict(rows: pd.DataFrame) -> Iterator[str]:
    """Against any other baseline, a better classifier would be credited to the decomposition."""
    rivals = rows[~rows["baseline"]].sort_values(
        "control_difference", ascending=False, kind="stable"
    )
    is_matched = rivals["control_difference"].notna()
    if rivals.empty:
        yield "only baselines were scored, so the study cannot say whether decomposing helps"
    if is_matched.any():
        yield _against_controls(rivals[is_matched])
    if not is_matched.all():
        yield (
            f"no matched control was scored for {listed(rivals['detector'][~is_matched].unique())}"
            ", so the study cannot say whether decomposing helps there"
        )


def _weights(data: DatasetResults) -> Iterator[str]:
    rivals = data.ranking[~data.ranking["baseline"]]
    for name in rivals["detector"][rivals["is_fusion"]].head(1):
        rows = data.table("fusion_weights", detector=[name])
        weights = rows.groupby("member")["weight"].sum().sort_values(ascending=False).head(_NAMED)
        most = listed(f"{member} ({percent(weight)})" for member, weight in weights.items())
        text = f"{name} gives the most weight to {most}"
        if len(decomposed := rows[rows["member_variant"] != "none"]):
            text += f"; members on modes or atoms get {percent(decomposed['weight'].sum())} in all"
        yield text


def _repetitions(data: DatasetResults) -> Iterator[str]:
    top = data.ranking.iloc[0]
    rows = data.repetitions
    rows = rows[(rows["detector"] == top["detector"]) & (rows["variant"] == top["variant"])]
    if len(rows):
        ends = rows.iloc[[0, -1]].drop_duplicates("n_repetitions")
        shares = listed(
            f"{percent(row.accuracy)} after {counted(row.n_repetitions, 'repetition')} "
            f"({counted(row.n_subjects, 'subject')})"
            for row in ends.itertuples()
        )
        chance = percent(rows["chance"].iloc[0])
        yield f"with {top['label']}, the share of right choices is {shares}; chance is {chance}"


def detection_sentences(data: DatasetResults) -> Iterator[str]:
    rows = data.ranking
    if rows.empty:
        return
    if data.results.config["evaluation"]["shuffle_labels"]:
        yield "the labels were shuffled as a control, so every AUC should be near 0.5"
    first, *others = map(_scored, rows.drop_duplicates("detector").head(_NAMED).itertuples())
    after = f", followed by {listed(others)}" if others else ""
    yield f"the top detector in single trials is {first}{after}"
    yield from _verdict(rows)
    yield from _weights(data)
    yield from _repetitions(data)


def _unscored(data: DatasetResults) -> Iterator[str]:
    rows = data.table("detection_subjects").query("n_averaged == 1").dropna(subset="auc")
    # A rule that fits nothing scores more subjects than the others.
    n_scored = rows.drop_duplicates(["subject", "detector"]).groupby("subject").size()
    missing = set(data.recordings["subject"]) - set(n_scored.index[n_scored == n_scored.max()])
    if len(rows) and missing:
        yield (
            f"{counted(len(missing), 'subject')} "
            f"({listed(sorted(missing, key=natural_key), _NAMED)}) could not be scored by every "
            "detector, for lack of a class or of trials or sessions to train on"
        )


def detection_cautions(data: DatasetResults) -> Iterator[str]:
    rows = data.ranking
    parts = []
    if len(rows) > 1:
        parts.append(
            f"the top of these {len(rows)} rows was picked after seeing the scores, which "
            "flatters it, and the intervals allow neither for that nor for the many comparisons"
        )
    if ((rows["variant"] == "best") & ~rows["is_fusion"]).any():
        parts.append("the variant named best is instead chosen inside the training folds")
    parts += [_SPLITS[split] for split in rows["split"].unique() if split in _SPLITS]
    if 1 < (n_subjects := rows["n_subjects"].max()) < _FEW_SUBJECTS:
        parts.append(
            f"with only {n_subjects} subjects, the intervals are wide and the order is unsure"
        )
    if parts:
        yield "; ".join(parts)
    yield from _unscored(data)
