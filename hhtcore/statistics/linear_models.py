"""Least-squares tests of the column `by`: with covariates, or over three or more conditions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from hhtcore.core.arrays import Bools, Floats, ratio
from hhtcore.statistics.anova import corrected_f, f_rows, leaves_error, untested_f_rows
from hhtcore.statistics.contrast_question import ContrastQuestion
from hhtcore.statistics.differences import (
    FEWEST_SUBJECTS,
    NO_SPREAD,
    P_LIMIT,
    TOO_FEW,
    UPPER_QUANTILE,
    hedges_g,
    on_present_subjects,
    varies,
)
from hhtcore.statistics.predictors import added_basis, basis_of, without

_FEWEST_DF = 2
"""The error needs as many degrees of freedom as that of the smallest correlation."""
_TOO_MANY_COVARIATES = "Too few subjects for a test with these covariates."
_CONFOUNDED = "The covariates cannot be told apart from {}, so there is no test."
_MOST_INFLATION = 1.25
"""An F that is too large by this factor raises false positives from 5 % to about 8 %."""
_SPREADS_P_LIMIT = 0.01
_UNEQUAL_SPREADS = (
    "The groups' spreads differ. This test assumes equal spreads, so its p can be too low."
)


@dataclass(frozen=True, eq=False)
class _Model:
    """The model of the subjects who have a value in some tests."""

    by: Floats
    nuisance: Floats
    """An orthonormal basis of the constant and the covariates."""
    effect: Floats
    """An orthonormal basis of what `by` adds to them."""

    @property
    def basis(self) -> Floats:
        return np.hstack([self.nuisance, self.effect])

    @property
    def df_error(self) -> int:
        return len(self.by) - self.basis.shape[1]


def _model(question: ContrastQuestion, subjects: Sequence[str]) -> _Model | str:
    """Return the model of these subjects, or the reason why they allow no test."""
    groups = question.contrast.groups or ()
    by = np.array([question.covariate[subject] for subject in subjects], float)
    sizes = [np.sum(by == code) for code in range(len(groups))]
    if len(by) <= FEWEST_SUBJECTS or any(size < FEWEST_SUBJECTS for size in sizes):
        return TOO_FEW
    if not varies(by):
        return NO_SPREAD
    nuisance = basis_of(question.adjusting_columns(subjects).values(), len(by))
    df = len(groups) - 1 if groups else 1
    if len(by) - nuisance.shape[1] - df < _FEWEST_DF:
        return _TOO_MANY_COVARIATES
    effect = added_basis((by.astype(str) if groups else by).tolist(), nuisance)
    if effect.shape[1] < df:
        return _CONFOUNDED.format(question.contrast.by)
    return _Model(by, nuisance, effect)


def _is_too_liberal(model: _Model, residuals: Floats, tests: pd.DataFrame) -> Bools:
    """For each test, whether the groups' unequal spreads make its p too low.

    The pooled error follows the large groups, but the true error of a difference follows the small
    ones. The ratio of the two inflates F. It counts if Bartlett's test finds the spreads unequal,
    or if the test is not significant with each group's own spread, as in Welch's test.
    """
    is_member = model.by == np.unique(model.by)[:, None]
    squares = is_member @ (residuals**2).sum(axis=-1)
    dfs = is_member @ (1 - (model.basis**2).sum(axis=1))
    relative_variances = ratio(squares, np.outer(dfs, squares.sum(axis=0) / dfs.sum()), empty=1)
    relative_variances = np.maximum(relative_variances, np.finfo(float).tiny)
    parts = (is_member @ (model.effect**2).mean(axis=1))[:, None] * relative_variances
    inflation = parts.sum(axis=0)
    statistic, df, df_error, p = tests[["statistic", "df", "df_error", "p"]].to_numpy().T
    n_independent = df_error / model.df_error
    bartlett = -dfs @ np.log(relative_variances) * n_independent
    are_unequal = stats.chi2.sf(bartlett, len(dfs) - 1) < _SPREADS_P_LIMIT
    welch_df = n_independent * inflation**2 / ratio(parts**2, dfs[:, None], empty=0).sum(axis=0)
    is_decisive = (p < P_LIMIT) & (stats.f.sf(statistic / inflation, df, welch_df) >= P_LIMIT)
    return (inflation >= _MOST_INFLATION) & (are_unequal | is_decisive)


def _f_tests(model: _Model, y: Floats, has_groups: bool) -> pd.DataFrame:
    residuals = without(y, model.basis)
    is_tested = leaves_error(residuals, y)
    residuals = residuals[:, is_tested]
    explained = (np.tensordot(model.effect.T, y[:, is_tested], axes=1) ** 2).sum(axis=(0, 2))
    test = corrected_f(explained, model.effect.shape[1], residuals, model.df_error)
    rows = f_rows(test, is_tested)
    if has_groups:
        is_too_liberal = _is_too_liberal(model, residuals, rows[is_tested])
        rows.loc[np.flatnonzero(is_tested)[is_too_liberal], "note"] = _UNEQUAL_SPREADS
    return rows


def overall_effect(
    values: Floats, question: ContrastQuestion, subjects: Sequence[str]
) -> pd.DataFrame:
    """The F test of `by` in (n_subjects, n_tests, n_contrasts), with partial eta squared.

    On a result of `within_subject`, it is the interaction of a mixed ANOVA.
    """

    def test(y: Floats, present: Bools) -> pd.DataFrame:
        model = _model(question, np.array(subjects)[present].tolist())
        if isinstance(model, str):
            return untested_f_rows(y.shape[1], model)
        return _f_tests(model, y, bool(question.contrast.groups))

    return on_present_subjects(values, test)


def _coefficient_rows(model: _Model, y: Floats, has_groups: bool) -> pd.DataFrame:
    rows = _f_tests(model, y[..., None], has_groups)  # F is the square of the coefficient's t
    is_tested = rows["p"].notna().to_numpy()
    own_part = without(model.by, model.nuisance)
    coefficient = own_part @ (y - y[0]) / (own_part @ own_part)
    variance = (without(y, model.basis) ** 2).sum(axis=0) / model.df_error / (own_part @ own_part)
    margin = stats.t.ppf(UPPER_QUANTILE, model.df_error) * np.sqrt(variance)
    margin[~is_tested] = np.nan
    if has_groups:
        first, second = y[model.by == 1][:, is_tested], y[model.by == 0][:, is_tested]
        rows.loc[is_tested, "effect_size"] = hedges_g(coefficient[is_tested], first, second)
    else:
        rows["effect_size"] = np.sign(coefficient) * np.sqrt(rows["effect_size"])
    return rows.assign(
        difference=coefficient,
        difference_low=coefficient - margin,
        difference_high=coefficient + margin,
    )


def adjusted(values: Floats, question: ContrastQuestion, subjects: Sequence[str]) -> pd.DataFrame:
    """The t-test of the coefficient of two groups, or of a number, in a model with covariates.

    The effect size of groups is Hedges's g of the adjusted difference. That of a number is the
    partial correlation.
    """
    has_groups = bool(question.contrast.groups)

    def test(y: Floats, present: Bools) -> pd.DataFrame:
        names = np.array(subjects)[present].tolist()
        model = _model(question, names)
        if isinstance(model, str):
            rows = untested_f_rows(y.shape[1], model)
        else:
            rows = _coefficient_rows(model, y, has_groups)
        if has_groups:
            n_first = sum(question.covariate[name] == 1 for name in names)
            rows = rows.assign(n_first=n_first, n_second=len(names) - n_first)
        return rows.drop(columns=["statistic", "df", "df_error"])

    return on_present_subjects(values, test)
