"""The tests on one value per subject, against SciPy and against chance."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hhtcore.statistics import differences
from tests.statistics import twin

COLUMNS = list(twin.Result._fields)
IS_FIRST = np.arange(12) < 5
COVARIATE = np.random.default_rng(1).gamma(2, size=12)
TESTS = {
    "paired": (differences.paired, lambda y, _: twin.paired(y)),
    "welch": (
        lambda values: differences.independent(values, IS_FIRST),
        lambda y, used: twin.groups(y[IS_FIRST[used]], y[~IS_FIRST[used]]),
    ),
    "pearson": (
        lambda values: differences.correlated(values, COVARIATE),
        lambda y, used: twin.correlation(COVARIATE[used], y),
    ),
}


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape)


@pytest.mark.parametrize("name", TESTS)
def test_each_column_is_tested_on_the_subjects_that_it_has(name):
    run_tests, reference = TESTS[name]
    values = noise(12, 6) + COVARIATE[:, None]
    values[[0, 0, 7, 11], [1, 4, 4, 2]] = np.nan
    rows = run_tests(values)
    for number, used in enumerate(np.isfinite(values).T):
        assert_allclose(rows[COLUMNS].iloc[number], reference(values[used, number], used))
    assert rows["n"].tolist() == [12, 11, 11, 12, 10, 12]
    assert set(rows["note"]) == {""}


def test_students_own_example():
    extra_sleep = np.array([[1.2, 2.4, 1.3, 1.3, 0, 1, 1.8, 0.8, 4.6, 1.4]]).T
    row = differences.paired(extra_sleep)[COLUMNS].iloc[0]
    assert_allclose(row, [1.58, 0.7001, 2.4599, 4.0621 / 10**0.5, 0.002833], rtol=1e-3)


@pytest.mark.parametrize("name", TESTS)
def test_false_positives_come_at_the_stated_rate(name):
    # The smaller group varies more, which Student's test would not bear.
    values = noise(12, 20_000) * np.where(IS_FIRST & (name == "welch"), 3, 1)[:, None]
    rows = TESTS[name][0](values)
    assert (rows["p"] < 0.05).mean() == pytest.approx(0.05, abs=0.008)
    lacks_zero = (rows["difference_low"] > 0) | (rows["difference_high"] < 0)
    assert lacks_zero.equals(rows["p"] < 0.05)


@pytest.mark.parametrize("correction", ["fdr", "bonferroni"])
def test_a_family_without_an_effect_has_a_false_positive_at_the_stated_rate(correction):
    families = differences.paired(noise(12, 60_000))["p"].to_numpy().reshape(-1, 20)
    rate = np.mean([differences.corrected(p, correction).min() < 0.05 for p in families])
    assert rate == pytest.approx(0.05, abs=0.012)


def test_corrections_count_only_the_tests_that_were_made():
    p = np.array([0.01, np.nan, 0.04, 0.03, 0.5])
    assert_allclose(differences.corrected(p, "fdr"), [0.04, np.nan, 0.16 / 3, 0.16 / 3, 0.5])
    assert_allclose(differences.corrected(p, "bonferroni"), [0.04, np.nan, 0.16, 0.12, 1])


@pytest.mark.parametrize(("name", "n_missing"), [("paired", 10), ("welch", 3), ("pearson", 9)])
def test_too_few_subjects_give_no_p_and_say_so(name, n_missing):
    values = noise(12, 3)
    values[: n_missing - 1, 0] = values[:n_missing, 1] = values[:, 2] = np.nan
    rows = TESTS[name][0](values)
    assert rows["note"].tolist() == ["", differences.TOO_FEW, differences.TOO_FEW]
    assert rows["p"].notna().tolist() == [True, False, False]
    assert rows[COLUMNS[1:]][1:].isna().all(axis=None)


@pytest.mark.parametrize("name", TESTS)
def test_subjects_who_do_not_vary_give_no_p(name):
    rows = TESTS[name][0](np.array([0, 0.3]) * (1 + 1e-15 * noise(12, 2)))
    assert rows["p"].isna().all()
    assert set(rows["note"]) == {differences.NO_SPREAD}


def test_the_interval_of_a_mean():
    values = noise(6, 2)
    values[2:, 1] = np.nan
    mean, low, high, n = differences.mean_interval(values)
    assert_allclose([mean[0], low[0], high[0]], twin.paired(values[:, 0])[:3])
    assert_allclose([mean[1], low[1], high[1]], [values[:2, 1].mean(), np.nan, np.nan])
    assert n.tolist() == [6, 2]
