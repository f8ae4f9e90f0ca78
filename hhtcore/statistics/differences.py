"""Tests on one value per subject. Arrays are (n_subjects, n_tests), and NaN is missing."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from hhtcore.core.arrays import Bools, Floats

P_LIMIT = 0.05
FEWEST_SUBJECTS = 3
"""The fewest subjects that a t-test needs in each group. A correlation needs one more."""
TOO_FEW = "Too few subjects for a test."
NO_SPREAD = "The subjects do not vary, so there is no test."

_TEST_COLUMNS = ["difference_low", "difference_high", "effect_size", "p"]
UPPER_QUANTILE = 0.975  # of a 95 % interval


def varies(values: Floats) -> Bools:
    """Whether the subjects in each column differ by more than rounding."""
    return np.ptp(values, axis=0) > 1e-9 * np.abs(values).max(axis=0)


def on_present_subjects(
    values: Floats, test: Callable[[Floats, Bools], pd.DataFrame]
) -> pd.DataFrame:
    """Test each column on the subjects that have a value in it.

    Columns that lack the same subjects are tested in one call. `test` gets their values without
    the missing subjects, and a mask of the subjects that are present. If `values` has a third
    axis, of conditions, a subject needs all of them.
    """
    is_complete = np.isfinite(np.atleast_3d(values)).all(axis=2)
    patterns, numbers = np.unique(is_complete, axis=1, return_inverse=True)
    parts = []
    for number, present in enumerate(patterns.T):
        columns = np.flatnonzero(numbers.ravel() == number)
        rows = test(values[np.ix_(present, columns)], present)
        parts.append(rows.assign(n=present.sum()).set_axis(columns))
    return pd.concat(parts).sort_index()


def untested_rows(n_tests: int, difference: Any, note: str) -> pd.DataFrame:
    """Rows that have a difference but no test, with a `note` that says why."""
    columns = {"difference": difference, **dict.fromkeys(_TEST_COLUMNS, np.nan), "note": note}
    return pd.DataFrame(columns, index=range(n_tests))


def _test_rows(difference: Any, is_tested: Bools, results: Sequence[Floats]) -> pd.DataFrame:
    """`results` has the `_TEST_COLUMNS` of the rows that are tested. The others do not vary."""
    values = np.full((len(_TEST_COLUMNS), len(is_tested)), np.nan)
    values[:, is_tested] = results
    columns = dict(zip(_TEST_COLUMNS, values, strict=True))
    notes = np.where(is_tested, "", NO_SPREAD)
    return pd.DataFrame({"difference": difference, **columns, "note": notes})


def paired(differences: Floats) -> pd.DataFrame:
    """Student's t-test of each subject's difference against zero, with Cohen's d_z."""

    def test(values: Floats, _: Bools) -> pd.DataFrame:
        mean = values.mean(axis=0) if len(values) else np.nan
        if len(values) < FEWEST_SUBJECTS:
            return untested_rows(values.shape[1], mean, TOO_FEW)
        is_tested = varies(values)
        if not is_tested.any():
            return untested_rows(values.shape[1], mean, NO_SPREAD)
        result = stats.ttest_1samp(values[:, is_tested], 0)
        effect_size = result.statistic / np.sqrt(len(values))
        low, high = result.confidence_interval()
        return _test_rows(mean, is_tested, [low, high, effect_size, result.pvalue])

    return on_present_subjects(differences, test)


def hedges_g(difference: Floats, first: Floats, second: Floats) -> Floats:
    """A `difference` in units of the two groups' pooled SD, corrected for small samples."""
    df = len(first) + len(second) - 2
    squares = len(first) * first.var(axis=0) + len(second) * second.var(axis=0)
    cohens_d = difference / np.sqrt(squares / df)
    return cohens_d * (1 - 3 / (4 * df - 1))


def _welch(first: Floats, second: Floats) -> tuple[Floats, Floats, Floats]:
    """Return both ends of the interval of Welch's test, and its p."""
    # The test is computed from means and SDs, because SciPy warns if a group's values are equal.
    n1, mean1, sd1 = len(first), first.mean(axis=0), first.std(axis=0, ddof=1)
    n2, mean2, sd2 = len(second), second.mean(axis=0), second.std(axis=0, ddof=1)
    squared_error1, squared_error2 = sd1**2 / n1, sd2**2 / n2
    squared_error = squared_error1 + squared_error2
    df = squared_error**2 / (squared_error1**2 / (n1 - 1) + squared_error2**2 / (n2 - 1))
    margin = stats.t.ppf(UPPER_QUANTILE, df) * np.sqrt(squared_error)
    difference = mean1 - mean2
    p = stats.ttest_ind_from_stats(mean1, sd1, n1, mean2, sd2, n2, equal_var=False).pvalue
    return difference - margin, difference + margin, p


def independent(values: Floats, is_first: Bools) -> pd.DataFrame:
    """Welch's t-test of the first group against the second, with Hedges's g."""

    def test(y: Floats, present: Bools) -> pd.DataFrame:
        first, second = y[is_first[present]], y[~is_first[present]]
        n_smaller = min(len(first), len(second))
        difference = first.mean(axis=0) - second.mean(axis=0) if n_smaller else np.nan
        if n_smaller < FEWEST_SUBJECTS:
            rows = untested_rows(y.shape[1], difference, TOO_FEW)
        elif (is_tested := varies(first) | varies(second)).any():
            groups = first[:, is_tested], second[:, is_tested]
            low, high, p = _welch(*groups)
            effect_size = hedges_g(groups[0].mean(axis=0) - groups[1].mean(axis=0), *groups)
            rows = _test_rows(difference, is_tested, [low, high, effect_size, p])
        else:
            rows = untested_rows(y.shape[1], difference, NO_SPREAD)
        return rows.assign(n_first=len(first), n_second=len(second))

    return on_present_subjects(values, test)


def correlated(values: Floats, covariate: Floats) -> pd.DataFrame:
    """Pearson's correlation. The difference is the slope: the change per unit of the covariate."""

    def test(y: Floats, present: Bools) -> pd.DataFrame:
        x = covariate[present, None]
        if len(y) <= FEWEST_SUBJECTS:
            return untested_rows(y.shape[1], np.nan, TOO_FEW)
        is_tested = varies(y) & varies(x)
        if not is_tested.any():
            return untested_rows(y.shape[1], np.nan, NO_SPREAD)
        result = stats.pearsonr(np.broadcast_to(x, y.shape)[:, is_tested], y[:, is_tested], axis=0)
        scale = y[:, is_tested].std(axis=0) / x.std()
        slope = result.statistic * scale
        error = scale * np.sqrt((1 - result.statistic**2) / (len(y) - 2))
        margin = stats.t.ppf(UPPER_QUANTILE, len(y) - 2) * error
        slopes = np.full(y.shape[1], np.nan)
        slopes[is_tested] = slope
        results = [slope - margin, slope + margin, result.statistic, result.pvalue]
        return _test_rows(slopes, is_tested, results)

    return on_present_subjects(values, test)


def corrected(p: Floats, correction: str) -> Floats:
    """Correct a family's p-values by `fdr` or `bonferroni`. A NaN does not count as a test."""
    adjusted = np.array(p, float)
    known = np.isfinite(adjusted)
    if correction == "bonferroni":
        adjusted[known] = np.minimum(adjusted[known] * known.sum(), 1)
    elif known.any():
        adjusted[known] = stats.false_discovery_control(adjusted[known])
    return adjusted


def holm(p: Floats) -> Floats:
    """Correct p-values by Holm's method. A NaN does not count as a test."""
    adjusted = np.array(p, float)
    known = np.flatnonzero(np.isfinite(adjusted))
    order = known[np.argsort(adjusted[known], kind="stable")]
    stepped = adjusted[order] * np.arange(len(order), 0, -1)
    adjusted[order] = np.minimum(np.maximum.accumulate(stepped), 1)
    return adjusted


def mean_interval(values: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the mean over the first axis, both ends of its 95 % interval, and the count.

    NaN is left out. With fewer than `FEWEST_SUBJECTS` values, the interval is NaN.
    """
    n = np.isfinite(values).sum(axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.nansum(values, axis=0) / n
        error = np.sqrt(np.nansum((values - mean) ** 2, axis=0) / (n - 1) / n)
    t = stats.t.ppf(UPPER_QUANTILE, np.maximum(n - 1, 1))
    margin = np.where(n >= FEWEST_SUBJECTS, t * error, np.nan)
    return mean, mean - margin, mean + margin, n
