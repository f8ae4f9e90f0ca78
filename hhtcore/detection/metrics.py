"""Detection rates per subject, and their means and intervals over subjects."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hhtcore.core.arrays import Bools, Floats, Ints
from hhtcore.detection.averaging import ALL_TRIALS
from hhtcore.detection.cross_validation import Scores
from hhtcore.detection.intervals import difference_interval, rate_interval
from hhtcore.detection.roc import auc, has_both_classes, roc_curve
from hhtcore.detection.settings import Evaluation
from hhtcore.detection.trials import Labels, Texts

METRICS = ("hit_rate", "false_alarm_rate", "balanced_accuracy", "auc", "guess_accuracy")
_KEYS = ["detector", "variant", "n_averaged"]
_ROC_POINTS = 101
_BOTH_CLASSES = ["n_targets", "n_nontargets"]
_TRIAL_COUNTS = {
    "hit_rate": ["n_targets"],
    "false_alarm_rate": ["n_nontargets"],
    "balanced_accuracy": _BOTH_CLASSES,
    "auc": _BOTH_CLASSES,
    "auc_difference": _BOTH_CLASSES,
    "control_difference": _BOTH_CLASSES,
    "guess_accuracy": [],
}
"""For each metric, the columns whose smallest value is the number of trials of a subject.

A subject's guess counts as one trial.
"""
_FEWEST_EVENTS_TO_GUESS = 3


def _mean(values: ArrayLike) -> float:
    """The mean of the values that are not NaN; NaN if there are none."""
    numbers = np.asarray(values, dtype=float)
    known = numbers[~np.isnan(numbers)]
    return float(known.mean()) if known.size else np.nan


def _weighted_mean(values: ArrayLike, weights: Floats) -> float:
    """Like `_mean`, with a weight for each value."""
    numbers = np.asarray(values, dtype=float)
    is_known = ~np.isnan(numbers)
    if not is_known.any():
        return np.nan
    return float(np.average(numbers[is_known], weights=weights[is_known] / weights[is_known].max()))


def _trials_in_recording(labels: Labels) -> Floats:
    """For each row, the number of single trials in its recording, and at least one."""
    counts = Counter(labels.recording[labels.n_averaged == 1].tolist())
    return np.array([max(counts[name], 1) for name in labels.recording.tolist()], float)


def row_weights(labels: Labels) -> Floats:
    """The weight of each row among its subject's rows of the same `n_averaged`.

    A short recording has as many averages of all trials as a long one, so these averages share
    out their recording's trials. All other rows of one size hold equally many trials.
    """
    weights = np.ones(len(labels))
    is_of_all = labels.n_averaged == ALL_TRIALS
    n_trials = _trials_in_recording(labels)
    for subject in np.unique(labels.subject[is_of_all]):
        rows = is_of_all & (labels.subject == subject)
        _, recording, n_averages = np.unique(
            labels.recording[rows], return_inverse=True, return_counts=True
        )
        trials_per_average = n_trials[rows] / n_averages[recording]
        weights[rows] = trials_per_average / trials_per_average.max()
    return weights


def _guess(score: Floats, event: Texts, is_target: Bools) -> tuple[float, float]:
    """Guess that the event with a recording's highest mean score is the target.

    Return 1 for a right guess or 0 for a wrong one, and the chance level. If several events tie
    for first place, the result is the share of them that are the target.
    """
    _, event_numbers, counts = np.unique(event, return_inverse=True, return_counts=True)
    is_target_event = np.bincount(event_numbers, is_target) > 0
    if len(counts) < _FEWEST_EVENTS_TO_GUESS or is_target_event.sum() != 1:
        return np.nan, np.nan
    means = np.bincount(event_numbers, score) / counts
    # Means of equal scores differ in their last bits with the number of trials.
    leading = np.isclose(means, means.max(), rtol=1e-12, atol=0)
    return _mean(is_target_event[leading]), 1 / len(counts)


def _rates(
    scores: Scores, labels: Labels, rows: Ints, weights: Floats, n_trials: Floats
) -> dict[str, float]:
    """`weights` and `n_trials` are the `row_weights` and `_trials_in_recording` of all rows."""
    is_target = scores.is_target[rows]
    targets, nontargets = rows[is_target], rows[~is_target]
    hit_rate = _weighted_mean(scores.decision[targets], weights[targets])
    false_alarm_rate = _weighted_mean(scores.decision[nontargets], weights[nontargets])
    recordings = labels.recording[rows]
    guesses = []
    names, first_rows = np.unique(recordings, return_index=True)
    guess_weights = n_trials[rows[first_rows]]
    for recording in names:
        trials = rows[recordings == recording]
        guesses.append(_guess(scores.score[trials], scores.event[trials], scores.is_target[trials]))
    return {
        "n_targets": is_target.sum(),
        "n_nontargets": (~is_target).sum(),
        "hit_rate": hit_rate,
        "false_alarm_rate": false_alarm_rate,
        "balanced_accuracy": (hit_rate + 1 - false_alarm_rate) / 2,
        "auc": auc(scores.score[rows], is_target, weights[rows]),
        "guess_accuracy": _weighted_mean([is_right for is_right, _ in guesses], guess_weights),
        "guess_chance": _weighted_mean([chance for _, chance in guesses], guess_weights),
    }


def per_subject(scores: Scores, labels: Labels) -> pd.DataFrame:
    """Return one row of rates for each subject and `n_averaged` that has scored rows.

    A rate is NaN where the subject lacks the class it needs. The guess needs a recording in which
    exactly one of three or more events is the target. A recording counts by its trials.
    """
    weights, n_trials = row_weights(labels), _trials_in_recording(labels)
    table = []
    for subject in np.unique(labels.subject).tolist():
        scored = np.flatnonzero((labels.subject == subject) & ~np.isnan(scores.score))
        for size in np.unique(labels.n_averaged[scored]):
            rows = scored[labels.n_averaged[scored] == size]
            rates = _rates(scores, labels, rows, weights, n_trials)
            table.append({"subject": subject, "n_averaged": size, **rates})
    return pd.DataFrame(table)


def _with_interval(
    name: str, by_subject: pd.Series, rows: pd.DataFrame, settings: Evaluation
) -> dict[str, float]:
    """The mean of a metric over subjects, and its 95 % interval. `rows` has the trial counts."""
    known = by_subject.dropna().sort_index()
    values = known.to_numpy(float)
    if _TRIAL_COUNTS[name]:
        n_trials = int(rows.loc[known.index, _TRIAL_COUNTS[name]].min(axis=1).sum())
    else:
        n_trials = len(values)
    interval = rate_interval if name in METRICS else difference_interval
    low, high = interval(values, n_trials, settings)
    return {name: _mean(values), f"{name}_low": low, f"{name}_high": high}


def _best_baseline(rows: pd.DataFrame) -> tuple[str | None, pd.Series]:
    """Return the baseline with the highest mean AUC, and its AUC for each subject."""
    baselines = rows[rows["baseline"].astype(bool)].dropna(subset="auc")
    groups = [group for _, group in baselines.groupby(["detector", "variant"], dropna=False)]
    if not groups:
        return None, pd.Series(dtype=float)
    best = max(groups, key=lambda group: group["auc"].mean())
    return best["detector"].iloc[0], best["auc"]


def summarise(
    per_subject_rows: pd.DataFrame, settings: Evaluation, controls: Mapping[str, str] | None = None
) -> pd.DataFrame:
    """Return one row for each detector, variant and `n_averaged` of one dataset.

    `per_subject_rows` joins tables from `per_subject`, with `detector`, `variant` and `baseline`
    added. `n_subjects` counts the subjects that have an AUC. `auc_difference` is the row's AUC
    minus the best baseline's AUC, averaged over the subjects that have both. `control_difference`
    is the same for the detector's control, whose name is looked up in `controls`.
    """
    rows = per_subject_rows.set_index("subject")
    best_baselines = {size: _best_baseline(group) for size, group in rows.groupby("n_averaged")}
    summary = []
    for key, group in rows.groupby(_KEYS, dropna=False):
        row: dict[str, Any] = dict(zip(_KEYS, key, strict=True))
        row["baseline"] = bool(group["baseline"].iloc[0])
        row["n_subjects"] = group["auc"].count()
        row |= group[["n_targets", "n_nontargets"]].sum().to_dict()
        for metric in METRICS:
            row |= _with_interval(metric, group[metric], group, settings)
        row["guess_chance"] = _mean(group["guess_chance"])
        row["best_baseline"], baseline_auc = best_baselines[row["n_averaged"]]
        difference = group["auc"] - baseline_auc
        row |= _with_interval("auc_difference", difference, group, settings)
        control = (controls or {}).get(row["detector"])
        control_rows = rows[
            (rows["detector"] == control) & (rows["n_averaged"] == row["n_averaged"])
        ]
        row["control"] = control if len(control_rows) else None
        difference = group["auc"] - control_rows["auc"]
        summary.append(row | _with_interval("control_difference", difference, group, settings))
    return pd.DataFrame(summary)


def roc_points(
    scores: ArrayLike, is_target: ArrayLike, subject: ArrayLike, weights: Floats | None = None
) -> tuple[Floats, Floats]:
    """Return false-alarm rates from 0 to 1 in steps of 0.01, and the mean hit rate at each.

    Pass rows of one `n_averaged`. The hit rates are NaN if no subject has both classes.
    """
    score, subjects = np.asarray(scores, dtype=float), np.asarray(subject, dtype=str)
    targets: Bools = np.asarray(is_target, dtype=bool)
    weights = np.ones(len(score)) if weights is None else weights
    grid = np.arange(_ROC_POINTS) / (_ROC_POINTS - 1)
    curves = []
    for name in np.unique(subjects):
        rows = subjects == name
        if has_both_classes(score[rows], targets[rows]):
            false_alarm_rate, hit_rate, _ = roc_curve(score[rows], targets[rows], weights[rows])
            curves.append(np.interp(grid, false_alarm_rate, hit_rate))
    if not curves:
        return grid, np.full(_ROC_POINTS, np.nan)
    return grid, np.mean(curves, axis=0)
