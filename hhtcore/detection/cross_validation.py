"""Cross-validation: every row is scored by a detector that has never seen it."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from hhtcore.core.arrays import Bools, Floats, Ints
from hhtcore.core.errors import InputError
from hhtcore.detection.averaging import ALL_TRIALS
from hhtcore.detection.detectors import Detector
from hhtcore.detection.folds import Fold, Split, make_folds, split_of
from hhtcore.detection.fusion_weights import fused_scores
from hhtcore.detection.inner_validation import FEWEST_PER_CLASS, can_learn, validated_auc
from hhtcore.detection.models import Fit
from hhtcore.detection.roc import best_threshold
from hhtcore.detection.settings import Evaluation
from hhtcore.detection.trials import Labels, Texts


@dataclass(frozen=True, eq=False)
class Scores:
    """What a cross-validation gives. Each array has one entry for each row of the `Labels`."""

    score: Floats
    """A higher score is more like a target. It is NaN if too few trials were left to train on."""
    decision: Bools
    """Whether the score is above the threshold, so that the row counts as a target."""
    fold: Ints
    """The number of the fold that scored the row, from 0. It is -1 where the score is NaN."""
    chosen: Texts
    """The name of the variant whose features gave the score. It is empty where the score is NaN."""
    event: Texts
    is_target: Bools
    """The classes to score against. With `shuffle_labels`, they and `event` are shuffled."""
    split: Split
    weights: tuple[Mapping[str, float], ...] = ()
    """Only for a fusion: the weight of each member, in each fold."""


def cross_validate(
    detector: Detector,
    candidates: Mapping[str, Floats],
    labels: Labels,
    settings: Evaluation,
    known: Mapping[str, tuple[Floats, Bools]] | None = None,
) -> Scores:
    """Score all rows, fitting models and thresholds on the other folds.

    `candidates` maps a variant's name to the detector's features of all rows. Each fold picks a
    variant by an inner cross-validation of its training rows. Models learn from single trials and
    score the averages too. Each size of average has a separate threshold.

    `known` holds the scores and decisions that each candidate got alone, on the same rows and
    settings. A fold then copies the results of the variant that it picks, and fits no model again.
    """
    _check_inputs(candidates, labels)
    if settings.shuffle_labels:
        labels = _shuffled(labels, settings.seed)
    score = np.full(len(labels), np.nan)
    decision = np.zeros(len(labels), dtype=bool)
    fold_numbers = np.full(len(labels), -1)
    chosen = np.full(len(labels), "", dtype=object)
    weights = []
    for fold in make_folds(labels, settings.n_folds, settings.split):
        singles = fold.train & (labels.n_averaged == 1)
        if not _can_score(detector, labels, singles, fold.test):
            continue
        variant = _best_candidate(detector, candidates, labels, singles)
        fold_numbers[fold.test] = fold.number
        chosen[fold.test] = variant
        if known:
            known_score, known_decision = known[variant]
            score[fold.test] = known_score[fold.test]
            decision[fold.test] = known_decision[fold.test]
            continue
        fold_score, member_weights = _fit_and_score(detector, candidates[variant], labels, fold)
        if member_weights is not None:
            weights.append(member_weights)
        score[fold.test] = fold_score[fold.test]
        for size in np.unique(labels.n_averaged[fold.test]):
            threshold = detector.fixed_threshold
            if threshold is None:
                threshold = _fit_threshold(fold_score[fold.train], labels[fold.train], size)
            rows = fold.test & (labels.n_averaged == size)
            decision[rows] = fold_score[rows] > threshold
    split = split_of(labels, settings.split)
    if np.isnan(score).all():
        raise InputError(
            f"too few trials to cross-validate by {split}: no fold leaves {FEWEST_PER_CLASS} "
            f"targets and {FEWEST_PER_CLASS} non-targets to train on."
        )
    return Scores(
        score=score,
        decision=decision,
        fold=fold_numbers,
        chosen=chosen.astype(str),
        event=labels.event,
        is_target=labels.is_target,
        split=split,
        weights=tuple(weights),
    )


def _can_score(detector: Detector, labels: Labels, training_singles: Bools, test: Bools) -> bool:
    """Whether a fold has enough single trials to train on, or needs none."""
    if detector.scores_untrained_average and (labels.n_averaged[test] == ALL_TRIALS).all():
        return True
    return can_learn(labels.is_target[training_singles])


def _fit_and_score(
    detector: Detector, features: Floats, labels: Labels, fold: Fold
) -> tuple[Floats, dict[str, float] | None]:
    """Fit the model to a fold's training trials, and score both its training and its test rows.

    Return the scores, which are NaN outside the fold, and the members' weights if it is a fusion.
    """
    used = fold.train | fold.test
    score = np.full(len(labels), np.nan)
    if detector.member_fits:
        fits = detector.member_fits(features.dtype.names or ())
        score[used], weights = fused_scores(fits, features[used], labels[used], fold.train[used])
        return score, weights
    singles = fold.train & (labels.n_averaged == 1)
    fit = _best_fit(detector, features[singles], labels[singles])
    scorer = fit(features[singles], labels.is_target[singles])
    score[used] = scorer(features[used])
    return score, None


def _check_inputs(candidates: Mapping[str, np.ndarray], labels: Labels) -> None:
    if not candidates:
        raise InputError("candidates is empty: give the features of at least one variant.")
    for name, features in candidates.items():
        if len(features) != len(labels):
            raise InputError(f"'{name}' has {len(features)} rows, the labels have {len(labels)}.")
        if features.dtype.names:  # a fusion has a field for each member
            arrays = [features[field] for field in features.dtype.names]
        else:
            arrays = [features]
        if not all(np.isfinite(array).all() for array in arrays):
            raise InputError(f"the features of '{name}' hold NaN or infinity.")
    is_target = labels.is_target[labels.n_averaged == 1]
    if is_target.all() or not is_target.any():
        raise InputError(
            f"detection needs both classes, but {is_target.sum()} of the {len(is_target)} single "
            "trials are targets. Check which events are named as targets."
        )


def _shuffled(labels: Labels, seed: int) -> Labels:
    """Shuffle the labels among the rows that have the same subject and size of average."""
    order = np.arange(len(labels))
    for subject, size in set(zip(labels.subject, labels.n_averaged, strict=True)):
        rows = (labels.subject == subject) & (labels.n_averaged == size)
        rng = np.random.default_rng([seed, size, zlib.crc32(subject.encode())])
        order[rows] = rng.permutation(order[rows])
    return replace(labels, event=labels.event[order], is_target=labels.is_target[order])


def _best_candidate(
    detector: Detector, candidates: Mapping[str, Floats], labels: Labels, rows: Bools
) -> str:
    """Name the candidate with the best AUC within `rows`. A tie goes to the first in sort order."""
    names = sorted(candidates)
    if len(names) == 1 or not rows.any():
        return names[0]
    training_labels = labels[rows]
    return max(
        names, key=lambda name: validated_auc(detector.fit, candidates[name][rows], training_labels)
    )


def _best_fit(detector: Detector, features: Floats, labels: Labels) -> Fit:
    if not detector.alternatives:
        return detector.fit
    fits = detector.fit, *detector.alternatives
    return max(fits, key=lambda fit: validated_auc(fit, features, labels))


def _fit_threshold(score: Floats, labels: Labels, size: int) -> float:
    """Fit the threshold for averages of `size` trials.

    If a class has too few averages of that size, the next smaller size is used.
    """
    sizes = np.unique(labels.n_averaged)
    if size != ALL_TRIALS:
        sizes = sizes[(sizes != ALL_TRIALS) & (sizes < size)]
    for n_averaged in [size, *reversed(sizes)]:
        rows = labels.n_averaged == n_averaged
        if can_learn(labels.is_target[rows]):
            return best_threshold(score[rows], labels.is_target[rows])
    raise AssertionError("a fold that is scored has enough single trials")
