"""Cross-validating a classifier, and the tables that describe the result.

    validation = cross_validate(samples, values, make_model, split="across_subjects")
    control = cross_validate(samples, filter_bank_values, make_model, split="across_subjects")
    row = scores(validation, control)

`validation.plan.notes` says what was assumed, and `validation.plan.unscored` who was left out.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hhtcore.classification.fitting import ModelFactory, Validation, fit_folds
from hhtcore.classification.importance import accuracy_losses, feature_groups
from hhtcore.classification.samples import Samples, class_counts, units_of
from hhtcore.classification.scores import accuracy_interval, auc, paired_interval
from hhtcore.classification.shuffling import shuffle_labels
from hhtcore.classification.significance import is_too_small, permutation_p
from hhtcore.classification.splitting import Split, plan_folds
from hhtcore.core.arrays import Floats

__all__ = [
    "Samples",
    "Validation",
    "confusion",
    "cross_validate",
    "feature_importance",
    "plan_folds",
    "predictions",
    "scores",
    "shuffle_labels",
]

_TOO_SMALL = (
    "The classes were given to so few subjects, runs or stretches of time that even a perfect "
    "score would not have p below 0.05."
)


def cross_validate(
    samples: Samples,
    values: Floats,
    make_model: ModelFactory,
    *,
    split: Split = "across_subjects",
    n_folds: int = 8,
) -> Validation:
    """Fit a new model in each fold. `values` has one entry of any shape for each epoch.

    Where subjects are classified, the model gets the mean of each subject's entries.
    """
    if len(values) != len(samples):
        raise ValueError(f"there are {len(samples)} epochs, but values for {len(values)}.")
    units, values = units_of(samples, values)
    plan = plan_folds(units, split, n_folds)
    validation = fit_folds(units, values, make_model, plan, n_folds)
    if is_too_small(validation):
        return replace(validation, plan=plan._replace(notes=(*plan.notes, _TOO_SMALL)))
    return validation


def scores(validation: Validation, control: Validation | None = None) -> pd.DataFrame:
    """One row of `classification`, from `split` on. Without a control, the difference is NaN."""
    tested, fold, within = validation.tested, validation.fold, validation.is_within_subject
    low, high = accuracy_interval(tested, validation.is_right, fold, within)
    difference = difference_low = difference_high = np.nan
    if control is not None:
        _check_paired(validation, control)
        gains = validation.is_right - control.is_right
        difference = validation.balanced_accuracy - control.balanced_accuracy
        difference_low, difference_high = paired_interval(tested, gains, fold, within)
    row = {
        "split": validation.plan.split,
        "n": len(tested),
        "chance": 1 / len(tested.classes),
        "balanced_accuracy": validation.balanced_accuracy,
        "balanced_accuracy_low": low,
        "balanced_accuracy_high": high,
        "auc": auc(tested, validation.evidence),
        "p": permutation_p(validation),
        "control_difference": difference,
        "control_difference_low": difference_low,
        "control_difference_high": difference_high,
    }
    return pd.DataFrame([row])


def _check_paired(validation: Validation, control: Validation) -> None:
    ours, theirs = validation.tested, control.tested
    if not (
        np.array_equal(ours.subject, theirs.subject)
        and np.array_equal(ours.label, theirs.label)
        and np.array_equal(validation.fold, control.fold)
    ):
        raise ValueError("the control must be tested on the same units, in the same folds.")


def predictions(validation: Validation) -> pd.DataFrame:
    """A row for each tested unit. A subject's row has no recording and no onset."""
    tested = validation.tested
    classes, is_epoch = np.array(tested.classes), tested.unit == "epoch"
    return pd.DataFrame(
        {
            "subject": tested.subject,
            "recording": tested.recording if is_epoch else "",
            "onset": tested.onset if is_epoch else np.nan,
            "fold": validation.fold,
            "true_class": classes[tested.label],
            "predicted_class": classes[validation.predicted],
        }
    )


def confusion(validation: Validation) -> pd.DataFrame:
    """The number of tested units for each pair of a true and a predicted class."""
    classes = validation.tested.classes
    counts = class_counts(validation.tested.label, validation.predicted, len(classes))
    return pd.DataFrame(
        {
            "true_class": np.repeat(classes, len(classes)),
            "predicted_class": np.tile(classes, len(classes)),
            "count": counts.ravel(),
        }
    )


def feature_importance(
    validation: Validation, channels: Sequence[str], names: Sequence[str]
) -> pd.DataFrame:
    """The balanced accuracy that is lost without a group of features, or without a channel.

    The values must be (n_epochs, n_channels, n_features), or that with the last two axes joined.
    Inputs that carry the same information stand in for each other, so each can seem unimportant.
    """
    channel, feature = np.indices((len(channels), len(names)))
    masks = {("feature", name): group[feature] for name, group in feature_groups(names).items()}
    if len(channels) > 1:
        masks |= {("channel", name): channel == number for number, name in enumerate(channels)}
    shape = validation.values.shape[1:]
    table = pd.DataFrame(list(masks), columns=["kind", "name"])
    table["importance"] = accuracy_losses(validation, [m.reshape(shape) for m in masks.values()])
    return table
