"""Which inputs the fitted models rely on, measured on held-out units."""

import re
from collections.abc import Sequence

import numpy as np

from hhtcore.classification.fitting import Validation
from hhtcore.classification.samples import numbered
from hhtcore.classification.scores import weights_of
from hhtcore.core.arrays import Bools, Floats, Ints

_SEED = 0
_N_DRAWS = 400
_VALUES_AT_ONCE = 4_000_000


def feature_groups(names: Sequence[str]) -> dict[str, Bools]:
    """Group features that are named "<band> <measure>" by their band, and by their measure.

    A single feature is seldom missed, because the other measures of its band stand in for it.
    For the same reason, a twin named "<band> <measure> (<source>)" joins the same groups.
    """
    plain_names = [re.sub(r" \(\w+\)$", "", name) for name in names]
    bands, _, measures = np.array([name.rpartition(" ") for name in plain_names]).T
    if (bands == "").any():
        return {name: np.array(names) == name for name in names}
    by_band = {f"{band} (all measures)": bands == band for band in bands}
    return by_band | {f"{measure} (all bands)": measures == measure for measure in measures}


def _draws(weights: Floats, rng: np.random.Generator) -> Ints:
    """Take rows in proportion to their weights, at even steps, which adds the least noise."""
    steps = (np.arange(_N_DRAWS) + rng.random()) / _N_DRAWS
    return np.searchsorted(np.cumsum(weights) / weights.sum(), steps).clip(max=len(weights) - 1)


def accuracy_losses(validation: Validation, masks: Sequence[Bools]) -> Floats:
    """The balanced accuracy that is lost when each mask's inputs come from a random training unit.

    A mask has the shape of one unit's values. No model is refitted.
    """
    rng = np.random.default_rng(_SEED)
    units, values, tested = validation.units, validation.values, validation.tested
    weights = weights_of(numbered(tested.subject), tested.label, len(tested.classes))
    drawn = _draws(weights, rng)
    rows = np.flatnonzero(validation.plan.tested)[drawn]
    n_right = np.zeros(len(masks))
    for fold, model in zip(validation.plan.folds, validation.models, strict=True):
        held_out = rows[fold.test[rows]]
        if not len(held_out):
            continue
        kept = values[held_out]
        donated = values[rng.choice(np.flatnonzero(fold.train), len(held_out))]
        step = max(_VALUES_AT_ONCE // kept.size, 1)
        for start in range(0, len(masks), step):
            mixed = [np.where(mask, donated, kept) for mask in masks[start : start + step]]
            predicted = np.reshape(model.predict(np.concatenate(mixed)), (len(mixed), -1))
            n_right[start : start + step] += (predicted == units.label[held_out]).sum(axis=1)
    return (validation.is_right[drawn].sum() - n_right) / _N_DRAWS
