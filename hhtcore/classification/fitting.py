"""Fitting a new model in each fold, and what the models say about the held-out units."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hhtcore.classification.samples import Samples, numbered
from hhtcore.classification.scores import balanced_accuracy
from hhtcore.classification.splitting import FoldPlan
from hhtcore.core.arrays import Floats, Ints
from hhtcore.core.errors import InputError

ModelFactory = Callable[[], Any]
"""Returns a new, unfitted scikit-learn classifier."""


@dataclass(frozen=True, eq=False)
class Validation:
    """A cross-validation. `predicted`, `evidence` and `fold` have a row for each of `tested`."""

    units: Samples
    values: Floats
    make_model: ModelFactory
    n_folds: int
    """The number of folds that was asked for."""
    plan: FoldPlan
    models: tuple[Any, ...]
    tested: Samples
    predicted: Ints
    evidence: Floats
    """(n_tested, n_classes). A higher value speaks for the class."""
    fold: Ints

    @property
    def is_right(self) -> Floats:
        return (self.predicted == self.tested.label).astype(float)

    @property
    def is_within_subject(self) -> bool:
        return self.plan.split == "within_subject"

    @property
    def balanced_accuracy(self) -> float:
        tested = self.tested
        subject = numbered(tested.subject)
        return balanced_accuracy(subject, tested.label, self.predicted, len(tested.classes))


def _evidence(model: Any, values: Floats, predicted: Ints, n_classes: int) -> Floats:
    if hasattr(model, "decision_function"):
        evidence = np.asarray(model.decision_function(values))
        if evidence.ndim == 1:
            evidence = np.column_stack([-evidence, evidence])
    elif hasattr(model, "predict_proba"):
        evidence = np.asarray(model.predict_proba(values))
    else:
        evidence = np.eye(n_classes)[predicted]
    if evidence.shape != (len(values), n_classes) or np.isnan(evidence).any():
        raise InputError(
            f"the classifier must give a number for each of the {n_classes} classes, without NaN. "
            f"For {len(values)} rows it gave the shape {evidence.shape}."
        )
    return evidence


def fit_folds(
    units: Samples, values: Floats, make_model: ModelFactory, plan: FoldPlan, n_folds: int
) -> Validation:
    n_classes = len(units.classes)
    predicted, fold_number = np.zeros((2, len(units)), dtype=np.int64)
    evidence = np.zeros((len(units), n_classes))
    models = []
    for fold in plan.folds:
        model = make_model()
        model.fit(values[fold.train], units.label[fold.train])
        held_out = values[fold.test]
        predicted[fold.test] = model.predict(held_out)
        evidence[fold.test] = _evidence(model, held_out, predicted[fold.test], n_classes)
        fold_number[fold.test] = fold.number
        models.append(model)
    tested = plan.tested
    return Validation(
        units=units,
        values=values,
        make_model=make_model,
        n_folds=n_folds,
        plan=plan,
        models=tuple(models),
        tested=units[tested],
        predicted=predicted[tested],
        evidence=evidence[tested],
        fold=fold_number[tested],
    )
