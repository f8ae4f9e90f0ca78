"""Tests on one value per subject. Arrays are (n_subjects, n_tests), and NaN is missing."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from hhtcore.core.arrays import Bools, Floats

ALPHA = 0.05
FEWEST = 3
"""Subjects that a t-test needs, in each group. A correlation needs one more."""
TOO_FEW = "Too few subjects for a test."
NO_SPREAD = "The subjects do not vary, so there is no test."

_STATISTICS = ("difference", "difference_low", "difference_high", "effect_size", "p")


def _varies(values: Floats) -> Bools:
    return np.ptp(values, axis=0) > 1e-9 * np.abs(values).max(axis=0)


def _by_pattern(values: Floats, test: Callable[[Floats, Bools], pd.DataFrame]) -> pd.DataFrame:
    """Run `test` once for all the columns that lack the same subjects."""
    patterns, numbers = np.unique(np.isfinite(values), axis=1, return_inverse=True)
    parts = []
    for number, present in enumerate(patterns.T):
        columns = np.flatnonzero(numbers.ravel() == number)
        rows = test(values[np.ix_(present, columns)], present)
        parts.append(rows.assign(n=present.sum()).set_axis(columns))
    return pd.concat(parts).sort_index()


def _untested(n_tests: int, difference: Any, note: str) -> pd.DataFrame:
    blank = dict.fromkeys(_STATISTICS, np.nan)
    return pd.DataFrame(blank | {"difference": difference, "note": note}, range(n_tests))


def _fill(rows: pd.DataFrame, tested: Bools, low: Any, high: Any, size: Any, p: Any) -> None:
    rows.loc[tested, list(_STATISTICS[1:])] = np.column_stack([low, high, size, p])
    rows.loc[tested, "note"] = ""


def paired(differences: Floats) -> pd.DataFrame:
    """Student's t-test of each subject's difference against zero, with Cohen's d_z."""

    def test(values: Floats, _: Bools) -> pd.DataFrame:
        mean = values.mean(axis=0) if len(values) else np.nan
        if len(values) < FEWEST:
            return _untested(values.shape[1], mean, TOO_FEW)
        rows = _untested(values.shape[1], mean, NO_SPREAD)
        if (varies := _varies(values)).any():
            result = stats.ttest_1samp(values[:, varies], 0)
            size = result.statistic / np.sqrt(len(values))
            low, high = result.confidence_interval()
            _fill(rows, varies, low, high, size, result.pvalue)
        return rows

    return _by_pattern(differences, test)


def _hedges_g(first: Floats, second: Floats) -> Floats:
    df = len(first) + len(second) - 2
    squares = len(first) * first.var(axis=0) + len(second) * second.var(axis=0)
    cohens_d = (first.mean(axis=0) - second.mean(axis=0)) / np.sqrt(squares / df)
    return cohens_d * (1 - 3 / (4 * df - 1))


def _welch(first: Floats, second: Floats) -> tuple[Floats, Floats, Floats]:
    """The interval's ends and p. From the moments, as one group may be constant."""
    moments = [(g.mean(axis=0), g.std(axis=0, ddof=1), len(g)) for g in (first, second)]
    errors = [deviation**2 / n for _, deviation, n in moments]
    df = sum(errors) ** 2 / (errors[0] ** 2 / (len(first) - 1) + errors[1] ** 2 / (len(second) - 1))
    reach = stats.t.ppf(0.975, df) * np.sqrt(sum(errors))
    difference = moments[0][0] - moments[1][0]
    p = stats.ttest_ind_from_stats(*moments[0], *moments[1], equal_var=False).pvalue
    return difference - reach, difference + reach, p


def independent(values: Floats, is_first: Bools) -> pd.DataFrame:
    """Welch's t-test of the first group against the rest, with Hedges's g."""

    def test(own: Floats, present: Bools) -> pd.DataFrame:
        first, second = own[is_first[present]], own[~is_first[present]]
        smaller = min(len(first), len(second))
        difference = first.mean(axis=0) - second.mean(axis=0) if smaller else np.nan
        rows = _untested(own.shape[1], difference, TOO_FEW if smaller < FEWEST else NO_SPREAD)
        if smaller >= FEWEST and (varies := _varies(first) | _varies(second)).any():
            groups = first[:, varies], second[:, varies]
            low, high, p = _welch(*groups)
            _fill(rows, varies, low, high, _hedges_g(*groups), p)
        return rows.assign(n_first=len(first), n_second=len(second))

    return _by_pattern(values, test)


def correlated(values: Floats, covariate: Floats) -> pd.DataFrame:
    """Pearson's correlation. The difference is the slope: the change per unit of the covariate."""

    def test(own: Floats, present: Bools) -> pd.DataFrame:
        x = covariate[present, None]
        if len(own) <= FEWEST:
            return _untested(own.shape[1], np.nan, TOO_FEW)
        rows = _untested(own.shape[1], np.nan, NO_SPREAD)
        if (varies := _varies(own) & _varies(x)).any():
            result = stats.pearsonr(
                np.broadcast_to(x, own.shape)[:, varies], own[:, varies], axis=0
            )
            scale = own[:, varies].std(axis=0) / x.std()
            slope = result.statistic * scale
            error = scale * np.sqrt((1 - result.statistic**2) / (len(own) - 2))
            reach = stats.t.ppf(0.975, len(own) - 2) * error
            rows.loc[varies, "difference"] = slope
            _fill(rows, varies, slope - reach, slope + reach, result.statistic, result.pvalue)
        return rows

    return _by_pattern(values, test)


def corrected(p: Floats, correction: str) -> Floats:
    """Over those of a family's tests that have a p."""
    adjusted = np.array(p, float)
    known = np.isfinite(adjusted)
    if correction == "bonferroni":
        adjusted[known] = np.minimum(adjusted[known] * known.sum(), 1)
    elif known.any():
        adjusted[known] = stats.false_discovery_control(adjusted[known])
    return adjusted


def holm(p: Floats) -> Floats:
    """Holm's correction, over those of the tests that have a p."""
    adjusted = np.array(p, float)
    known = np.flatnonzero(np.isfinite(adjusted))
    order = known[np.argsort(adjusted[known], kind="stable")]
    stepped = adjusted[order] * np.arange(len(order), 0, -1)
    adjusted[order] = np.minimum(np.maximum.accumulate(stepped), 1)
    return adjusted


def mean_interval(values: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Over the first axis, without NaN: the mean, the ends of its 95 % interval, and the count."""
    n = np.isfinite(values).sum(axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.nansum(values, axis=0) / n
        error = np.sqrt(np.nansum((values - mean) ** 2, axis=0) / (n - 1) / n)
    reach = np.where(n >= FEWEST, stats.t.ppf(0.975, np.maximum(n - 1, 1)) * error, np.nan)
    return mean, mean - reach, mean + reach, n
