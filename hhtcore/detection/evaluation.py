"""Cross-validation: every row is scored by a detector that has never seen it."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from hhtcore.core.arrays import Bools, Floats, Ints
from hhtcore.core.errors import InputError
from hhtcore.detection.averaging import ALL
from hhtcore.detection.detectors import Detector
from hhtcore.detection.folds import Split, make_folds, split_of
from hhtcore.detection.models import Fit
from hhtcore.detection.roc import best_threshold
from hhtcore.detection.settings import Evaluation
from hhtcore.detection.trials import Labels, Texts
from hhtcore.detection.validation import FEWEST_PER_CLASS, can_learn, validated_auc
from hhtcore.detection.weighting import fused_scores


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
    weights: tuple[Mapping[str, float], ...] = ()
    """Of a fusion: those of its members in each fold."""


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
    weights = []
    for number, train, test in make_folds(labels, settings.n_folds, settings.split):
        singles = train & (labels.n_averaged == 1)
        # A fixed threshold needs no training, but must score the same rows as its control.
        # The exception is a lone subject's average of all trials, which no control can score.
        is_exempt = detector.threshold is not None and (labels.n_averaged[test] == ALL).all()
        if not is_exempt and not can_learn(labels.is_target[singles]):
            continue
        name = _choose(detector, candidates, labels, singles)
        fold[test] = number
        chosen[test] = name
        if known:
            score[test], decision[test] = (own[test] for own in known[name])
            continue
        features, used = candidates[name], train | test
        values = np.full(len(labels), np.nan)
        if detector.member_fits:
            fits = detector.member_fits(features.dtype.names or ())
            values[used], shares = fused_scores(fits, features[used], labels[used], train[used])
            weights.append(shares)
        else:
            fit = _best_fit(detector, features[singles], labels[singles])
            values[used] = fit(features[singles], labels.is_target[singles])(features[used])
        score[test] = values[test]
        for size in np.unique(labels.n_averaged[test]):
            threshold = detector.threshold
            if threshold is None:
                threshold = _threshold(values[train], labels[train], size)
            rows = test & (labels.n_averaged == size)
            decision[rows] = values[rows] > threshold
    split = split_of(labels, settings.split)
    if np.isnan(score).all():
        raise InputError(
            f"too few trials to cross-validate by {split}: no fold leaves {FEWEST_PER_CLASS} "
            f"targets and {FEWEST_PER_CLASS} non-targets to train on."
        )
    truth = labels.event, labels.is_target
    return Scores(score, decision, fold, chosen.astype(str), *truth, split, tuple(weights))


def _check(candidates: Mapping[str, np.ndarray], labels: Labels) -> None:
    if not candidates:
        raise InputError("candidates is empty: give the features of at least one variant.")
    for name, features in candidates.items():
        if len(features) != len(labels):
            raise InputError(f"'{name}' has {len(features)} rows, the labels have {len(labels)}.")
        parts = [features[field] for field in features.dtype.names or ()] or [features]
        if not all(np.isfinite(part).all() for part in parts):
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


def _choose(
    detector: Detector, candidates: Mapping[str, Floats], labels: Labels, rows: Bools
) -> str:
    """Name the candidate with the best AUC within `rows`; ties go to the first name in order."""
    names = sorted(candidates)
    if len(names) == 1 or not rows.any():
        return names[0]
    inner = labels[rows]
    return max(names, key=lambda name: validated_auc(detector.fit, candidates[name][rows], inner))


def _best_fit(detector: Detector, features: Floats, labels: Labels) -> Fit:
    if not detector.alternatives:
        return detector.fit
    fits = detector.fit, *detector.alternatives
    return max(fits, key=lambda fit: validated_auc(fit, features, labels))


def _threshold(score: Floats, labels: Labels, size: int) -> float:
    """Fit on averages of this size or, if a class lacks them, of the next smaller size."""
    smaller = [n for n in np.unique(labels.n_averaged) if size == ALL or ALL < n < size]
    groups = (labels.n_averaged == n for n in [size, *reversed(smaller)])
    rows = next(rows for rows in groups if can_learn(labels.is_target[rows]))
    return best_threshold(score[rows], labels.is_target[rows])
