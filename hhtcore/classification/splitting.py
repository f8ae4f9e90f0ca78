"""The folds of a problem. They depend on its `Samples` alone, so all its rows share them."""

from typing import Literal, NamedTuple

import numpy as np

from hhtcore.classification.samples import (
    Samples,
    class_counts,
    is_of_one_class,
    numbered,
    stretches,
    time_order,
)
from hhtcore.core.arrays import Bools, Ints
from hhtcore.core.errors import InputError
from hhtcore.detection.folds import Fold, folds_of_blocks
from hhtcore.detection.trials import Labels

Split = Literal["across_subjects", "within_subject"]

_SEED = 0
_MOST_NAMES = 5


class FoldPlan(NamedTuple):
    split: Split
    """The split that is really used."""
    folds: tuple[Fold, ...]
    unscored: dict[str, str]
    """The subjects that no fold tests, each with the reason."""
    notes: tuple[str, ...]

    @property
    def tested(self) -> Bools:
        return np.logical_or.reduce([fold.test for fold in self.folds])


def plan_folds(samples: Samples, split: Split = "across_subjects", n_folds: int = 8) -> FoldPlan:
    """Make the folds, or raise an `InputError` that says why nobody can be scored."""
    _check_classes(samples, split)
    plan = try_folds(samples, split, n_folds)
    if plan.folds:
        return plan
    if plan.split == "across_subjects":
        raise InputError("nobody can be scored, because no fold has every class for training.")
    raise InputError(f"nobody can be scored within a subject. {_reasons(plan.unscored)}")


def try_folds(samples: Samples, split: Split, n_folds: int) -> FoldPlan:
    """Like `plan_folds`, but the plan may have no folds."""
    if split == "within_subject":
        return _within_subjects(samples, n_folds, [])
    if _has_one_subject(samples):
        note = (
            "There is only one subject, so the split is within_subject. "
            "The score says nothing about other people."
        )
        return _within_subjects(samples, n_folds, [note])
    folds = _trainable(_by_groups(numbered(samples.subject), samples, n_folds), samples)
    tested = {subject for fold in folds for subject in samples.subject[fold.test]}
    reason = "the other folds lack a class"
    unscored = {str(name): reason for name in np.unique(samples.subject) if name not in tested}
    notes = (f"Not scored: {_reasons(unscored)}",) if unscored else ()
    return FoldPlan(split, tuple(folds) if _tests_all(folds, samples) else (), unscored, notes)


def _has_one_subject(samples: Samples) -> bool:
    return bool((samples.subject == samples.subject[0]).all())


def _check_classes(samples: Samples, split: Split) -> None:
    if len(samples.classes) < 2:
        found = ", ".join(samples.classes) or "none"
        raise InputError(f"classification needs two classes or more, found: {found}.")
    for number, name in enumerate(samples.classes):
        if not (samples.label == number).any():
            raise InputError(f"the class '{name}' has no epochs, so nobody can be scored.")
    if split == "within_subject" and samples.unit == "subject":
        raise InputError(
            "each subject has only one class, so nothing can be learnt within a subject. "
            "Use split: across_subjects."
        )
    if split == "within_subject" or _has_one_subject(samples):
        return
    for number, name in enumerate(samples.classes):
        subjects = np.unique(samples.subject[samples.label == number])
        if len(subjects) == 1:
            raise InputError(
                f"the class '{name}' has only one subject, {subjects[0]}. "
                "Each class needs two subjects or more: one to train on and one to test."
            )


def _names(subjects: list[str]) -> str:
    shown = ", ".join(subjects[:_MOST_NAMES])
    n_more = len(subjects) - _MOST_NAMES
    return f"{shown} and {n_more} more" if n_more > 0 else shown


def _reasons(unscored: dict[str, str]) -> str:
    sentences = []
    for reason in dict.fromkeys(unscored.values()):
        subjects = [name for name in unscored if unscored[name] == reason]
        noun = "Subject" if len(subjects) == 1 else "Subjects"
        sentences.append(f"{noun} {_names(subjects)}: {reason}.")
    return " ".join(sentences)


def _has_all_classes(rows: Bools, samples: Samples) -> bool:
    return len(np.unique(samples.label[rows])) == len(samples.classes)


def _trainable(folds: list[Fold], samples: Samples) -> list[Fold]:
    return [fold for fold in folds if _has_all_classes(fold.train, samples)]


def _tests_all(folds: list[Fold], samples: Samples) -> bool:
    tests = [fold.test for fold in folds]
    return bool(tests) and _has_all_classes(np.logical_or.reduce(tests), samples)


def _by_groups(group: Ints, samples: Samples, n_folds: int) -> list[Fold]:
    """Give each subject or run whole to the fold that has the fewest groups of its classes.

    A fold that tests more of one class trains on less of it, which puts scores below chance.
    So there are no more folds than groups of the rarest class.
    """
    holds = class_counts(group, samples.label, len(samples.classes)) > 0
    n_folds = min(n_folds, holds.sum(axis=0).min())
    filled = np.zeros((n_folds, len(samples.classes)), dtype=np.int64)
    fold_of_group = np.empty(len(holds), dtype=np.int64)
    # Names often follow the site or the date, so the groups are taken in a random order.
    for number in np.random.default_rng(_SEED).permutation(len(holds)):
        fold = np.argmin(filled @ holds[number])
        filled[fold] += holds[number]
        fold_of_group[number] = fold
    fold_of_row = fold_of_group[group]
    return [Fold(int(n), fold_of_row != n, fold_of_row == n) for n in np.unique(fold_of_row)]


def _cycles(label: Ints, n_classes: int) -> Ints:
    """Number the shortest series of labels that hold every class. The rest joins the last one."""
    cycle, n_complete, seen = np.empty_like(label), 0, set()
    for position, value in enumerate(label):
        cycle[position] = n_complete
        seen.add(value)
        if len(seen) == n_classes:
            n_complete, seen = n_complete + 1, set()
    return np.minimum(cycle, n_complete - 1)


def _by_time(samples: Samples, n_folds: int) -> list[Fold]:
    """Cut one run between its stretches, into blocks of time that each hold every class.

    If a stretch were cut, a slow drift would give its class away.
    """
    order = time_order(samples)
    ordered = samples[order]
    stretch = stretches(ordered)
    cycle = _cycles(ordered.label[np.unique(stretch, return_index=True)[1]], len(samples.classes))
    n_cycles = cycle[-1] + 1
    block = cycle * min(n_folds, n_cycles) // n_cycles
    back = np.argsort(order)
    return [
        Fold(fold.number, fold.train[back], fold.test[back])
        for fold in folds_of_blocks(_as_labels(ordered), block[stretch])
    ]


def _as_labels(samples: Samples) -> Labels:
    onset, duration = samples.onset, samples.duration
    if np.isnan(onset).any() or np.ptp(onset) == 0:
        onset, duration = np.arange(len(samples), dtype=float), np.zeros(len(samples))
    return Labels(
        subject=samples.subject,
        recording=samples.recording,
        event=np.array(""),
        is_target=np.array(False),
        n_averaged=np.array(1),
        first_onset=onset,
        last_onset=onset,
        duration=duration,
    )


def _obstacle(samples: Samples) -> str:
    """Why one subject's classes cannot be learnt and tested on that subject. Empty if they can."""
    run, stretch = numbered(samples.run), stretches(samples)
    for number, name in enumerate(samples.classes):
        if not (samples.label == number).any():
            return f"there is no epoch of the class '{name}'"
    for number, name in enumerate(samples.classes):
        rows = samples.label == number
        if run.any() and np.ptp(run[rows]) == 0:
            return (
                f"the class '{name}' is in one run only, so classes and runs cannot be told apart"
            )
        if np.ptp(stretch[rows]) == 0:
            return (
                f"the class '{name}' is one unbroken stretch of time, "
                "so classes and slow drifts cannot be told apart"
            )
    return ""


def _within_subjects(samples: Samples, n_folds: int, notes: list[str]) -> FoldPlan:
    folds, unscored, with_one_run = [], {}, []
    n_untested = 0
    for subject in np.unique(samples.subject).tolist():
        rows = samples.subject == subject
        epochs = samples[rows]
        if obstacle := _obstacle(epochs):
            unscored[subject] = obstacle
            continue
        run = numbered(epochs.run)
        parts = _by_groups(run, epochs, n_folds) if run.any() else _by_time(epochs, n_folds)
        parts = _trainable(parts, epochs)
        if not _tests_all(parts, epochs):
            unscored[subject] = "too few folds have every class for training"
            continue
        if not run.any():
            with_one_run.append(subject)
        n_untested += len(epochs) - sum(int(fold.test.sum()) for fold in parts)
        for fold in parts:
            train, test = np.zeros((2, len(samples)), bool)
            train[rows], test[rows] = fold.train, fold.test
            folds.append(Fold(fold.number, train, test))
    if is_of_one_class(numbered(samples.subject, samples.run), samples.label).all():
        notes.append(
            "Each run holds one class. Whatever else differs between the runs of the classes, "
            "such as the session or the time of day, can pass for the class."
        )
    if with_one_run:
        notes.append(
            "A subject with only one run is split into blocks of time, with a margin between "
            f"training and test: {_names(with_one_run)}."
        )
    if n_untested:
        notes.append(f"{n_untested} epochs are not scored, because the other folds lack a class.")
    if unscored:
        notes.append(f"Not scored: {_reasons(unscored)}")
    return FoldPlan("within_subject", tuple(folds), unscored, tuple(notes))
