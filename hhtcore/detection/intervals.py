"""95 % intervals for a mean over subjects. They keep their coverage down to two subjects."""

import numpy as np
from scipy.special import betaincinv, stdtrit

from hhtcore.core.arrays import Floats
from hhtcore.core.threads import blocks
from hhtcore.detection.settings import Evaluation

_TAIL = 0.025
_BOOTSTRAP_FROM = 10
"""The bootstrap needs this many subjects.

With fewer, some resamples have almost no spread, which makes the interval extremely wide.
"""
_COARSE_BELOW = 5
"""With fewer trials per subject, a rate has so few values that subjects agree by chance."""
_RESAMPLES_AT_ONCE = 1000
_ROUNDING = 1e-9

Ends = tuple[float, float]
NO_INTERVAL = (np.nan, np.nan)


def _standard_error(values: Floats) -> Floats:
    return values.std(axis=-1, ddof=1) / np.sqrt(values.shape[-1])


def _resampled_t(values: Floats, settings: Evaluation) -> Floats:
    """The t statistic of each bootstrap resample of `values`."""
    # Each interval starts from the seed, so that it does not depend on the table's other rows.
    rng = np.random.default_rng(settings.seed)
    statistics = []
    for block in blocks(settings.n_bootstrap, _RESAMPLES_AT_ONCE):
        drawn = rng.choice(values, (block.stop - block.start, len(values)))
        drawn = drawn[np.ptp(drawn, axis=1) > _ROUNDING]  # t is undefined without any spread
        statistics.append((drawn.mean(axis=1) - values.mean()) / _standard_error(drawn))
    return np.concatenate(statistics)


def _around_mean(values: Floats, settings: Evaluation) -> Ends:
    """Student's interval, widened on each side where the studentised bootstrap's is wider.

    The bootstrap allows for skewed values.
    """
    t_below = t_above = stdtrit(len(values) - 1, 1 - _TAIL)
    if len(values) >= _BOOTSTRAP_FROM:
        resampled = _resampled_t(values, settings)
        if resampled.size:
            low_t, high_t = np.quantile(resampled, [_TAIL, 1 - _TAIL])
            t_below, t_above = max(t_below, high_t), max(t_above, -low_t)
    error = _standard_error(values)
    return values.mean() - t_below * error, values.mean() + t_above * error


def _binomial(rate: float, n_trials: int) -> Ends:
    """Clopper and Pearson's exact interval for a rate of `n_trials` trials."""
    hits, misses = rate * n_trials, (1 - rate) * n_trials
    low = betaincinv(hits, misses + 1, _TAIL) if hits > 0 else 0.0
    high = betaincinv(hits + 1, misses, 1 - _TAIL) if misses > 0 else 1.0
    return low, high


def rate_interval(values: Floats, n_trials: int, settings: Evaluation) -> Ends:
    """The interval for the mean of the subjects' rates, which lie between 0 and 1.

    `n_trials` counts the trials of all subjects together.
    """
    if len(values) < 2:
        return NO_INTERVAL
    low, high = _around_mean(values, settings)
    if n_trials < _COARSE_BELOW * len(values) or np.ptp(values) == 0:
        binomial_low, binomial_high = _binomial(values.mean(), n_trials)
        low, high = min(low, binomial_low), max(high, binomial_high)
    return max(low, 0.0), min(high, 1.0)


def difference_interval(values: Floats, n_trials: int, settings: Evaluation) -> Ends:
    """The interval for the mean of the subjects' differences between two rates.

    Few subjects with few trials each get no interval, because it could not be trusted.
    """
    is_coarse = n_trials < _COARSE_BELOW * len(values)
    fewest_subjects = _BOOTSTRAP_FROM if is_coarse else 2
    if len(values) < fewest_subjects:
        return NO_INTERVAL
    low, high = _around_mean(values, settings)
    return max(low, -1.0), min(high, 1.0)
