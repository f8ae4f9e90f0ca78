"""What the detectors found, and how far to trust it, in plain words."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from hhtcore.core.messages import counted, listed
from hhtcore.recordings.names import natural_key
from hhtcore.report.results import DatasetResults
from hhtcore.report.spoken_names import CHOSEN_VARIANT, class_names, detector_title
from hhtcore.report.wording import MOST_NAMED, interval, percent, with_minus_sign
from hhtcore.statistics.settings import NO_DECOMPOSITION
from hhtcore.statistics.uneven_losses import class_loss_warnings

_FEW_SUBJECTS = 10
_CHANCE_AUC = 0.5
_SPLIT_CAUTIONS = {
    "time": "There is one subject, so the folds are split by time. The scores say nothing about "
    "other people.",
    "within_subject": "Each model was trained on the subject that it scores, so the scores say "
    "nothing about a new person.",
    "across_sessions": "Each model was trained on other sessions of the subject that it scores, so "
    "the scores say nothing about a new person.",
}


def _scores(row: Any) -> str:
    auc = f"AUC {row.auc:.3f}"
    if ends := interval(row.auc_low, row.auc_high):
        auc += f", 95 % interval {ends}"
    return f"{auc}; hits {percent(row.hit_rate)}, false alarms {percent(row.false_alarm_rate)}"


def _top_detectors(dataset: DatasetResults) -> Iterator[str]:
    target, nontarget = class_names(dataset.settings)
    opening = f"In telling “{target}” from “{nontarget}” in single trials"
    top, *runners_up = dataset.ranking.drop_duplicates("detector").head(MOST_NAMED).itertuples()
    if len(dataset.ranking) == 1:
        yield f"{opening}, {top.label} has {_scores(top)}."
        return
    yield f"{opening}, the top detector is {top.label} ({_scores(top)})."
    if runners_up:
        next_come = "Next comes" if len(runners_up) == 1 else "Next come"
        yield f"{next_come} {listed(f'{row.label} ({_scores(row)})' for row in runners_up)}."


def _whether_above_chance(ranking: pd.DataFrame) -> Iterator[str]:
    top = ranking.iloc[0]
    if top["auc"] <= _CHANCE_AUC:
        yield f"That is no better than chance, which gives an AUC of {_CHANCE_AUC}."
    elif top["auc_low"] <= _CHANCE_AUC:
        yield f"The interval of {top['label']} includes {_CHANCE_AUC}, which chance would give."


def _over_control(row: Any) -> str:
    difference = f"{row.control_difference:+z.3f} AUC"
    if ends := interval(row.control_difference_low, row.control_difference_high, "+"):
        difference += f", paired interval {ends}"
    return f"{row.label} against {detector_title(row.control)} ({with_minus_sign(difference)})"


def _against_controls(matched: pd.DataFrame) -> str:
    """Say whether decomposing helps. `matched` has the largest gain over a control first."""
    largest_gain = _over_control(next(matched.itertuples()))
    if len(matched) == 1:
        evidence = f"The comparison is {largest_gain}."
    else:
        evidence = f"The best comparison is {largest_gain}."
    if matched["control_difference_low"].isna().all():
        return (
            "Without an interval, the study cannot say whether a decomposition beats its matched "
            f"control. {evidence}"
        )
    winners = matched[matched["control_difference_low"] > 0]
    if winners.empty:
        return (
            "No decomposition beats its matched control, because no paired interval lies above "
            f"zero. {evidence}"
        )
    gains = listed(map(_over_control, winners.itertuples()), MOST_NAMED)
    if len(matched) == 1:
        text = f"The decomposition beats its matched control: {gains}."
    else:
        text = (
            f"A decomposition beats its matched control in {len(winners)} of {len(matched)} "
            f"comparisons: {gains}."
        )
    if not (winners["auc_difference_low"] > 0).any():
        but_none = "But it does not beat" if len(winners) == 1 else "But none of these beats"
        baseline = detector_title(winners["best_baseline"].iloc[0])
        text += f" {but_none} the best baseline, {baseline}."
    return text


def _whether_decomposing_helps(ranking: pd.DataFrame) -> Iterator[str]:
    """Compare with matched controls only, or a better classifier would pass for a better method."""
    decomposing = ranking[~ranking["baseline"]].sort_values(
        "control_difference", ascending=False, kind="stable"
    )
    is_matched = decomposing["control_difference"].notna()
    if decomposing.empty:
        yield "Only baselines were scored, so the study cannot say whether decomposing helps."
    if is_matched.any():
        yield _against_controls(decomposing[is_matched])
    if not is_matched.all():
        titles = listed(map(detector_title, decomposing["detector"][~is_matched].unique()))
        yield (
            f"No matched control was scored for {titles}, so the study cannot say whether "
            "decomposing helps there."
        )


def _fusion_weights(dataset: DatasetResults) -> Iterator[str]:
    fusions = dataset.ranking[dataset.ranking["is_fusion"] & ~dataset.ranking["baseline"]]
    if fusions.empty:
        return
    fusion = fusions["detector"].iloc[0]
    rows = dataset.table("fusion_weights", detector=[fusion])
    weights = rows.groupby("member")["weight"].sum().sort_values(ascending=False)
    heaviest = listed(
        f"{detector_title(member)} ({percent(weight)})"
        for member, weight in weights.head(MOST_NAMED).items()
    )
    text = f"{detector_title(fusion)} combines detectors, and gives the most weight to {heaviest}."
    decomposing = rows[rows["member_variant"] != NO_DECOMPOSITION]
    if len(decomposing):
        share = percent(decomposing["weight"].sum())
        text += f" The detectors that read IMFs or atoms get {share} in all."
    yield text


def _repetitions(dataset: DatasetResults) -> Iterator[str]:
    top = dataset.ranking.iloc[0]
    rows = dataset.repetitions
    rows = rows[(rows["detector"] == top["detector"]) & (rows["variant"] == top["variant"])]
    if rows.empty:
        return
    fewest_and_most = rows.iloc[[0, -1]].drop_duplicates("n_repetitions")
    shares = listed(
        f"{percent(row.accuracy)} after {counted(row.n_repetitions, 'repetition')} "
        f"({counted(row.n_subjects, 'subject')})"
        for row in fewest_and_most.itertuples()
    )
    yield (
        f"When {top['label']} chooses the target among the stimuli, the share of right choices is "
        f"{shares}. Chance is {percent(rows['chance'].iloc[0])}."
    )


def _unscored_subjects(dataset: DatasetResults) -> Iterator[str]:
    rows = dataset.table("detection_subjects").query("n_averaged == 1").dropna(subset="auc")
    # A rule that fits nothing scores more subjects than the other detectors.
    n_detectors = rows.drop_duplicates(["subject", "detector"]).groupby("subject").size()
    fully_scored = n_detectors.index[n_detectors == n_detectors.max()]
    unscored = sorted(set(dataset.recordings["subject"]) - set(fully_scored), key=natural_key)
    if len(rows) and unscored:
        yield (
            f"{counted(len(unscored), 'subject')} ({listed(unscored, MOST_NAMED)}) could not be "
            "scored by every detector. A class was missing, or there were too few trials or "
            "sessions to train on."
        )


def _cautions(ranking: pd.DataFrame) -> Iterator[str]:
    if len(ranking) > 1:
        text = (
            f"The top detector was picked from {len(ranking)} results after the scores were seen, "
            "so its score may be too high. The intervals allow neither for that choice nor for "
            "the number of comparisons."
        )
        if ((ranking["variant"] == CHOSEN_VARIANT) & ~ranking["is_fusion"]).any():
            text += (
                " Where a result is “on the chosen variant”, that variant was chosen inside the "
                "training folds, without seeing the test scores."
            )
        yield text
    for split in ranking["split"].unique():
        if split in _SPLIT_CAUTIONS:
            yield _SPLIT_CAUTIONS[split]
    n_subjects = ranking["n_subjects"].max()
    if 1 < n_subjects < _FEW_SUBJECTS:
        order = " and the order is uncertain" if len(ranking) > 1 else ""
        yield f"With only {n_subjects} subjects, the intervals are wide{order}."


def _losses(dataset: DatasetResults) -> list[str]:
    target, nontarget = class_names(dataset.settings)
    return class_loss_warnings(dataset.table("class_losses"), f"“{target}”", f"“{nontarget}”")


def detection_sentences(dataset: DatasetResults) -> Iterator[str]:
    if dataset.ranking.empty:
        return
    if dataset.results.config["evaluation"]["shuffle_labels"]:
        yield "The labels were shuffled as a check, so every AUC should be near 0.5."
    yield from _top_detectors(dataset)
    yield from _whether_above_chance(dataset.ranking)
    yield from _losses(dataset)
    yield from _whether_decomposing_helps(dataset.ranking)
    yield from dataset.unfair_comparisons
    yield from _fusion_weights(dataset)
    yield from _repetitions(dataset)
    yield from _cautions(dataset.ranking)
    yield from _unscored_subjects(dataset)
