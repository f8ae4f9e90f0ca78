"""95 % intervals for a mean over subjects, which keep their coverage down to two subjects."""

import numpy as np
from scipy.special import betaincinv, stdtrit

from hhtcore.core.arrays import Floats
from hhtcore.core.threads import blocks
from hhtcore.detection.settings import Evaluation

_TAIL = 0.025
_BOOTSTRAP_FROM = 10
"""With fewer subjects, some resamples have next to no spread, and the interval has no end."""
_COARSE_BELOW = 5
"""Trials per subject. Under this, a rate takes so few values that subjects agree by chance."""

Ends = tuple[float, float]
NO_INTERVAL = (np.nan, np.nan)


def _standard_error(values: Floats) -> Floats:
    return values.std(axis=-1, ddof=1) / np.sqrt(values.shape[-1])


def _resampled_t(values: Floats, settings: Evaluation) -> Floats:
    rng = np.random.default_rng(settings.seed)  # afresh, so that other rows have no effect
    statistics = []
    for block in blocks(settings.n_bootstrap, 1000):
        drawn = rng.choice(values, (block.stop - block.start, len(values)))
        drawn = drawn[np.ptp(drawn, axis=1) > 1e-9]
        statistics.append((drawn.mean(axis=1) - values.mean()) / _standard_error(drawn))
    return np.concatenate(statistics)


def _around_mean(values: Floats, settings: Evaluation) -> Ends:
    """Student's interval, widened on either side to the studentised bootstrap's, which has skew."""
    below = above = stdtrit(len(values) - 1, 1 - _TAIL)
    if len(values) >= _BOOTSTRAP_FROM and (resampled := _resampled_t(values, settings)).size:
        least, most = np.quantile(resampled, [_TAIL, 1 - _TAIL])
        below, above = max(below, most), max(above, -least)
    error = _standard_error(values)
    return values.mean() - below * error, values.mean() + above * error


def _binomial(rate: float, n_trials: int) -> Ends:
    """Clopper and Pearson's interval."""
    hits, misses = rate * n_trials, (1 - rate) * n_trials
    low = betaincinv(hits, misses + 1, _TAIL) if hits > 0 else 0.0
    return low, betaincinv(hits + 1, misses, 1 - _TAIL) if misses > 0 else 1.0


def rate_interval(values: Floats, n_trials: int, settings: Evaluation) -> Ends:
    """`values` lie in 0 to 1, one for each subject, and rest on `n_trials` in all."""
    if len(values) < 2:
        return NO_INTERVAL
    low, high = _around_mean(values, settings)
    if n_trials < _COARSE_BELOW * len(values) or np.ptp(values) == 0:
        least, most = _binomial(values.mean(), n_trials)
        low, high = min(low, least), max(high, most)
    return max(low, 0.0), min(high, 1.0)


def difference_interval(values: Floats, n_trials: int, settings: Evaluation) -> Ends:
    """For differences of two rates. A few coarse ones have no interval that can be trusted."""
    is_coarse = n_trials < _COARSE_BELOW * len(values)
    if len(values) < (_BOOTSTRAP_FROM if is_coarse else 2):
        return NO_INTERVAL
    low, high = _around_mean(values, settings)
    return max(low, -1.0), min(high, 1.0)
