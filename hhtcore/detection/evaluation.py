"""Cross-validation: every row is scored by a detector that has never seen its subject."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from hhtcore.core.arrays import Bools, Floats, Ints
from hhtcore.core.errors import InputError
from hhtcore.detection.averaging import ALL
from hhtcore.detection.detectors import Detector
from hhtcore.detection.folds import Split, make_folds, split_of
from hhtcore.detection.roc import auc, best_threshold
from hhtcore.detection.settings import Evaluation
from hhtcore.detection.trials import Labels, Texts

_INNER_FOLDS = 3
_FEWEST_PER_CLASS = 2


@dataclass(frozen=True, eq=False)
class Scores:
    """One entry for each row of the `Labels`."""

    score: Floats
    """Higher means more like a target. NaN where too little was left to train on."""
    decision: Bools
    fold: Ints
    """From 0; -1 where the score is NaN."""
    chosen: Texts
    """The candidate behind the score; empty where the score is NaN."""
    event: Texts
    is_target: Bools
    """The labels to score against: those given, or the shuffled ones with `shuffle_labels`."""
    split: Split


def cross_validate(
    detector: Detector,
    candidates: Mapping[str, Floats],
    labels: Labels,
    settings: Evaluation,
    known: Mapping[str, tuple[Floats, Bools]] | None = None,
) -> Scores:
    """Score all rows, fitting models and thresholds on the other folds.

    `candidates` maps a variant's name to the detector's features of all rows. Each fold picks one
    by an inner cross-validation of its training rows. Models learn from single trials and score
    the averages too; each size of average has its own threshold.

    `known` holds the scores and decisions that each candidate got alone, on the same rows and
    settings. A fold then takes those of its choice, where it would fit the same model again.
    """
    _check(candidates, labels)
    if settings.shuffle_labels:
        labels = _shuffled(labels, settings.seed)
    score = np.full(len(labels), np.nan)
    decision = np.zeros(len(labels), dtype=bool)
    fold, chosen = np.full(len(labels), -1), np.full(len(labels), "", dtype=object)
    for number, train, test in make_folds(labels, settings.n_folds):
        singles = train & (labels.n_averaged == 1)
        if detector.threshold is None and not _can_learn(labels.is_target[singles]):
            continue
        name = _choose(detector, candidates, labels, singles)
        fold[test] = number
        chosen[test] = name
        if known:
            score[test], decision[test] = (values[test] for values in known[name])
            continue
        features = candidates[name]
        values = detector.fit(features[singles], labels.is_target[singles])(features)
        score[test] = values[test]
        for size in np.unique(labels.n_averaged[test]):
            threshold = detector.threshold
            if threshold is None:
                threshold = _threshold(values[train], labels[train], size)
            rows = test & (labels.n_averaged == size)
            decision[rows] = values[rows] > threshold
    split = split_of(labels)
    if np.isnan(score).all():
        raise InputError(
            f"too few trials to cross-validate by {split}: no fold leaves {_FEWEST_PER_CLASS} "
            f"targets and {_FEWEST_PER_CLASS} non-targets to train on."
        )
    return Scores(score, decision, fold, chosen.astype(str), labels.event, labels.is_target, split)


def _check(candidates: Mapping[str, Floats], labels: Labels) -> None:
    if not candidates:
        raise InputError("candidates is empty: give the features of at least one variant.")
    for name, features in candidates.items():
        if len(features) != len(labels):
            raise InputError(f"'{name}' has {len(features)} rows, the labels have {len(labels)}.")
        if not np.isfinite(features).all():
            raise InputError(f"the features of '{name}' hold NaN or infinity.")
    singles = labels.is_target[labels.n_averaged == 1]
    if singles.all() or not singles.any():
        raise InputError(
            f"detection needs both classes, but {singles.sum()} of the {len(singles)} single "
            "trials are targets. Check which events are named as targets."
        )


def _shuffled(labels: Labels, seed: int) -> Labels:
    """Deal the labels out again among the rows of each subject and size of average."""
    order = np.arange(len(labels))
    for subject, size in set(zip(labels.subject, labels.n_averaged, strict=True)):
        rows = (labels.subject == subject) & (labels.n_averaged == size)
        rng = np.random.default_rng([seed, size, zlib.crc32(subject.encode())])
        order[rows] = rng.permutation(order[rows])
    return replace(labels, event=labels.event[order], is_target=labels.is_target[order])


def _can_learn(is_target: Bools) -> bool:
    return bool(min(is_target.sum(), (~is_target).sum()) >= _FEWEST_PER_CLASS)


def _choose(
    detector: Detector, candidates: Mapping[str, Floats], labels: Labels, rows: Bools
) -> str:
    """Name the candidate with the best AUC within `rows`; ties go to the first name in order."""
    names = sorted(candidates)
    if len(names) == 1 or not rows.any():
        return names[0]
    inner = labels[rows]
    return max(names, key=lambda name: _validated_auc(detector, candidates[name][rows], inner))


def _validated_auc(detector: Detector, features: Floats, labels: Labels) -> float:
    """Cross-validate, and average the AUCs of the subjects that have one."""
    score = np.full(len(labels), np.nan)
    for _, train, test in make_folds(labels, _INNER_FOLDS):
        if _can_learn(labels.is_target[train]):
            score[test] = detector.fit(features[train], labels.is_target[train])(features[test])
    subjects = (labels.subject == subject for subject in np.unique(labels.subject))
    areas = np.array([auc(score[rows], labels.is_target[rows]) for rows in subjects])
    return float(np.nanmean(areas)) if np.isfinite(areas).any() else 0.5


def _threshold(score: Floats, labels: Labels, size: int) -> float:
    """Fit on averages of this size or, if a class lacks them, of the next smaller size."""
    smaller = [n for n in np.unique(labels.n_averaged) if size == ALL or ALL < n < size]
    groups = (labels.n_averaged == n for n in [size, *reversed(smaller)])
    rows = next(rows for rows in groups if _can_learn(labels.is_target[rows]))
    return best_threshold(score[rows], labels.is_target[rows])
