"""The permutation p of a balanced accuracy."""

from dataclasses import replace
from itertools import islice

import numpy as np

from hhtcore.classification.fitting import Validation
from hhtcore.classification.samples import numbered
from hhtcore.classification.scores import SHARED_TRAINING, balanced_accuracy
from hhtcore.classification.shuffling import permuted_labels
from hhtcore.classification.splitting import try_folds
from hhtcore.core.arrays import Ints

_SEED = 1  # Not the seed of `shuffle_labels`.
_N_PERMUTATIONS = 999
_N_REFITS = 199
_ENOUGH_AS_GOOD = 10
_FEW_GROUPINGS = 40
"""With so few ways to label the units, all are fitted, and further permutations cost nothing."""
_DOUBTFUL = (0.01, 0.2)
"""Between these values of the quick p, refitting could change the conclusion."""
_MOST_FOLDS = 16
_MOST_UNITS = 200
_MOST_VALUES = 100_000
"""The limits for refitting are sizes and not seconds, so that p is the same on every machine."""
_ALPHA = 0.05
_ENOUGH_TO_RULE_OUT = 150
_ROUNDING = 1e-9


def permutation_p(validation: Validation) -> float:
    """The chance of so high a score with random labels. It refits where that is worth its cost."""
    p = quick_p(validation)
    is_small = (
        len(validation.plan.folds) <= _MOST_FOLDS
        and len(validation.units) <= _MOST_UNITS
        and validation.values.size <= _MOST_VALUES
    )
    return refitted_p(validation) if is_small and _DOUBTFUL[0] < p < _DOUBTFUL[1] else p


def _grouping(label: Ints, scope: Ints, n_classes: int) -> bytes:
    """A key that is equal for labels that only rename the classes within each scope."""
    _, first, number = np.unique(scope * n_classes + label, return_index=True, return_inverse=True)
    return first[number].tobytes()


def _scope(validation: Validation, subject: Ints) -> Ints:
    return subject if validation.is_within_subject else np.zeros_like(subject)


def is_too_small(validation: Validation) -> bool:
    """Whether so many permutations give the true classes back that p must stay above 0.05."""
    tested, n_classes = validation.tested, len(validation.tested.classes)
    scope = _scope(validation, numbered(tested.subject))
    true_grouping = _grouping(tested.label, scope, n_classes)
    n_same = 0
    for n_drawn, label in enumerate(islice(permuted_labels(tested, _SEED), _N_PERMUTATIONS), 1):
        n_same += _grouping(label, scope, n_classes) == true_grouping
        if n_drawn == _ENOUGH_TO_RULE_OUT and not n_same:
            return False
    return (1 + n_same) / (1 + _N_PERMUTATIONS) > _ALPHA


def quick_p(validation: Validation) -> float:
    """Permute the labels against the held-out predictions, without refitting.

    That alone gives too many false positives, because the predictions depend on the other folds'
    labels. So the null distribution is widened by `SHARED_TRAINING`.
    """
    tested, n_classes = validation.tested, len(validation.tested.classes)
    subject = numbered(tested.subject)
    scope = _scope(validation, subject)
    true_grouping = _grouping(tested.label, scope, n_classes)
    null, is_renaming = np.empty(_N_PERMUTATIONS), np.empty(_N_PERMUTATIONS, dtype=bool)
    for i, label in enumerate(islice(permuted_labels(tested, _SEED), _N_PERMUTATIONS)):
        null[i] = balanced_accuracy(subject, label, validation.predicted, n_classes)
        # A model that was refitted to renamed classes would score just as well.
        is_renaming[i] = _grouping(label, scope, n_classes) == true_grouping
    widened = null.mean() + np.sqrt(SHARED_TRAINING) * (null - null.mean())
    is_as_good = is_renaming | (widened >= validation.balanced_accuracy - _ROUNDING)
    return (1 + int(is_as_good.sum())) / (1 + _N_PERMUTATIONS)


def _refitted_score(validation: Validation, label: Ints) -> float:
    """The score with other labels and their own folds. NaN if other units would be tested."""
    units, values = replace(validation.units, label=label), validation.values
    plan = try_folds(units, validation.plan.split, validation.n_folds)
    if not plan.folds or not np.array_equal(plan.tested, validation.plan.tested):
        return np.nan
    predicted = np.zeros_like(label)
    for fold in plan.folds:
        model = validation.make_model()
        model.fit(values[fold.train], label[fold.train])
        predicted[fold.test] = model.predict(values[fold.test])
    subject, tested = numbered(validation.tested.subject), plan.tested
    return balanced_accuracy(subject, label[tested], predicted[tested], len(units.classes))


def refitted_p(validation: Validation) -> float:
    """Repeat the whole cross-validation for each permutation.

    It may stop once enough permutations score as well (Besag and Clifford's sequential test).
    """
    units, observed = validation.units, validation.balanced_accuracy
    scope, n_classes = _scope(validation, numbered(units.subject)), len(units.classes)
    known = {_grouping(units.label, scope, n_classes): observed}
    labels = list(islice(permuted_labels(units, _SEED), _N_PERMUTATIONS))
    groupings = [_grouping(label, scope, n_classes) for label in labels]
    stops_early = len(set(groupings)) > _FEW_GROUPINGS
    if stops_early:
        del labels[_N_REFITS:], groupings[_N_REFITS:]
    n_scored = n_as_good = 0
    for label, grouping in zip(labels, groupings, strict=True):
        if grouping not in known:
            known[grouping] = _refitted_score(validation, label)
        n_scored += not np.isnan(known[grouping])
        n_as_good += known[grouping] >= observed - _ROUNDING
        if stops_early and n_as_good == _ENOUGH_AS_GOOD:
            return n_as_good / n_scored
    return (1 + n_as_good) / (1 + n_scored)
