"""The overall tests of three or more conditions or groups. NaN is a missing value."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg, stats

from hhtcore.core.arrays import Bools, Floats
from hhtcore.statistics.differences import (
    FEWEST_SUBJECTS,
    NO_SPREAD,
    TOO_FEW,
    on_present_subjects,
    untested_rows,
    varies,
)

_NO_SPREAD_IN_A_GROUP = "The subjects of a group do not vary, so there is no test."
_ROUNDING = 1e-18  # of a sum of squares


class FTest(NamedTuple):
    """One value for each test, under the names of the columns of `contrasts`."""

    statistic: Floats
    df: Floats
    df_error: Floats
    effect_size: Floats

    @property
    def p(self) -> Floats:
        return stats.f.sf(self.statistic, self.df, self.df_error)


def untested_f_rows(n_tests: int, note: str) -> pd.DataFrame:
    return untested_rows(n_tests, np.nan, note).assign(statistic=np.nan, df=np.nan, df_error=np.nan)


def f_rows(test: FTest, is_tested: Bools, note: str = NO_SPREAD) -> pd.DataFrame:
    """A row for each of `is_tested`. `test` has the results of those that are true."""
    rows = untested_f_rows(len(is_tested), note)
    rows.loc[is_tested, [*test._fields, "p"]] = np.column_stack([*test, test.p])
    rows.loc[is_tested, "note"] = ""
    return rows


def within_subject(values: Floats) -> Floats:
    """Take each subject's own level out of (n_subjects, n_tests, n_conditions).

    The last axis of the result has n_conditions - 1 orthonormal contrasts of the conditions.
    """
    return values @ linalg.helmert(values.shape[-1]).T


def leaves_error(residuals: Floats, values: Floats) -> Bools:
    """For each test, whether the residuals are more than rounding."""
    return (residuals**2).sum(axis=(0, 2)) > _ROUNDING * (values**2).sum(axis=(0, 2))


def corrected_f(explained: Floats, df: int, residuals: Floats, df_error: int) -> FTest:
    """The F test of the `explained` sums of squares, with Greenhouse and Geisser's correction.

    `residuals` are (n_subjects, n_tests, n_contrasts), and `df` and `df_error` are those of one
    contrast. With the residuals' covariance S, both are multiplied by tr(S)² / tr(S²). That is
    n_contrasts times epsilon, and is 1 for a single contrast.
    """
    products = np.einsum("sti,stj->tij", residuals, residuals)
    error = np.einsum("tii->t", products)
    n_independent = error**2 / (products**2).sum(axis=(1, 2))
    return FTest(
        statistic=(explained / df) / (error / df_error),
        df=df * n_independent,
        df_error=df_error * n_independent,
        effect_size=explained / (explained + error),
    )


def repeated_measures(contrasts: Floats) -> pd.DataFrame:
    """The repeated-measures ANOVA of a result of `within_subject`, with partial eta squared."""

    def test(y: Floats, _: Bools) -> pd.DataFrame:
        if len(y) < FEWEST_SUBJECTS:
            return untested_f_rows(y.shape[1], TOO_FEW)
        means = y.mean(axis=0)
        residuals = y - means
        is_tested = leaves_error(residuals, y)
        explained = len(y) * (means[is_tested] ** 2).sum(axis=-1)
        return f_rows(corrected_f(explained, 1, residuals[:, is_tested], len(y) - 1), is_tested)

    return on_present_subjects(contrasts, test)


def _welch_f(groups: list[Floats]) -> FTest:
    """Welch's F, with eta squared. SciPy's `f_oneway` does not give the degrees of freedom."""
    n_groups = len(groups)
    sizes = np.array([[len(group)] for group in groups])
    means = np.array([group.mean(axis=0) for group in groups])
    variances = np.array([group.var(axis=0, ddof=1) for group in groups])
    weights = sizes / variances
    shares = weights / weights.sum(axis=0)
    between = (weights * (means - (shares * means).sum(axis=0)) ** 2).sum(axis=0) / (n_groups - 1)
    df_error = (n_groups**2 - 1) / (3 * ((1 - shares) ** 2 / (sizes - 1)).sum(axis=0))
    total = sizes.sum() * np.concatenate(groups).var(axis=0)
    return FTest(
        statistic=between / (1 + 2 * (n_groups - 2) / (3 * df_error)),
        df=np.full(len(between), n_groups - 1.0),
        df_error=df_error,
        effect_size=1 - ((sizes - 1) * variances).sum(axis=0) / total,
    )


def welch_anova(values: Floats, codes: Floats, n_groups: int) -> pd.DataFrame:
    """Welch's ANOVA of (n_subjects, n_tests). `codes` number the subjects' groups from 0."""

    def test(y: Floats, present: Bools) -> pd.DataFrame:
        groups = [y[codes[present] == code] for code in range(n_groups)]
        if min(map(len, groups)) < FEWEST_SUBJECTS:
            return untested_f_rows(y.shape[1], TOO_FEW)
        is_tested = np.all([varies(group) for group in groups], axis=0)
        result = _welch_f([group[:, is_tested] for group in groups])
        return f_rows(result, is_tested, _NO_SPREAD_IN_A_GROUP)

    return on_present_subjects(values, test)
