"""Non-linear models. They can let one feature, such as a blink, change the weight of another."""

import numpy as np

from hhtcore.core.arrays import Bools, Floats, Ints
from hhtcore.core.threads import blocks
from hhtcore.detection.models import Scorer, inverse_spread

_MOST_TRIALS = 4000
"""The most trials that a model is fitted to. A kernel's cost grows with their cube."""
_KERNEL_GAMMA = 0.5  # divided by the number of features
_PENALTY = 10.0
_N_TREES = 100
_FEWEST_TRIALS_PER_LEAF = 5
_MOST_FEATURES_PER_SPLIT = 16


def _thinned(is_target: Bools) -> Ints:
    """Pick at most `_MOST_TRIALS` trials, evenly spaced. Up to half are of the rarer class."""
    rare, common = sorted((np.flatnonzero(is_target), np.flatnonzero(~is_target)), key=len)
    n_rare = min(len(rare), _MOST_TRIALS // 2)
    n_common = min(len(common), _MOST_TRIALS - n_rare)
    kept_rare = rare[np.arange(n_rare) * len(rare) // n_rare]
    kept_common = common[np.arange(n_common) * len(common) // n_common]
    return np.sort(np.concatenate([kept_rare, kept_common]))


def fit_kernel_ridge(features: Floats, is_target: Bools) -> Scorer:
    """Ridge regression of the class on standardised features, with a Gaussian kernel."""
    from sklearn.kernel_ridge import KernelRidge

    kept = _thinned(is_target)
    x, y = features[kept].reshape(len(kept), -1), is_target[kept].astype(float)
    mean, scale = x.mean(axis=0), inverse_spread(x)
    model = KernelRidge(_PENALTY, kernel="rbf", gamma=_KERNEL_GAMMA / x.shape[1])
    model.fit((x - mean) * scale, y - y.mean())

    def score(rows: Floats) -> Floats:
        standard = (rows.reshape(len(rows), -1) - mean) * scale
        return np.concatenate(
            [model.predict(standard[block]) for block in blocks(len(rows), _MOST_TRIALS)]
        )

    return score


def fit_trees(features: Floats, is_target: Bools) -> Scorer:
    """Extremely randomised trees, with a fixed seed."""
    from sklearn.ensemble import ExtraTreesRegressor

    kept = _thinned(is_target)
    x = features[kept].reshape(len(kept), -1)
    n_tried = int(np.clip(x.shape[1] // 5, 1, _MOST_FEATURES_PER_SPLIT))
    model = ExtraTreesRegressor(
        _N_TREES, min_samples_leaf=_FEWEST_TRIALS_PER_LEAF, max_features=n_tried, random_state=0
    )
    model.fit(x, is_target[kept])
    return lambda rows: model.predict(rows.reshape(len(rows), -1))
