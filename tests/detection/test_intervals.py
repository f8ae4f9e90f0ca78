"""How often the intervals hold the true mean, and how wide they are, on simulated subjects."""

import numpy as np
import pytest
from scipy import stats

from hhtcore.detection.intervals import difference_interval, rate_interval
from hhtcore.detection.settings import Evaluation

SETTINGS = Evaluation(n_bootstrap=200)
SIZES = [2, 3, 4, 6, 12, 30]
# How much wider than the textbook's an interval may be on average. The bootstrap widens it a bit.
MOST_WIDENING = 1.2

# For each population: a function that draws subjects' values, their true mean, and the number of
# trials behind one value.
RATES = {
    "normal": (lambda rng, size: rng.normal(0.7, 0.06, size), 0.7, 15),
    "skewed": (lambda rng, size: rng.beta(8, 2, size), 0.8, 15),
    "hits of 15": (lambda rng, size: rng.binomial(15, rng.beta(7, 3, size)) / 15, 0.7, 15),
    "one guess": (lambda rng, size: rng.binomial(1, 0.8, size) * 1.0, 0.8, 1),
    "rank of one target": (lambda rng, size: rng.binomial(8, rng.beta(3, 0.5, size)) / 8, 6 / 7, 1),
}


def intervals_of(interval, studies, n_trials):
    """The lower and the upper end for each study. `n_trials` is the number of each subject."""
    return np.transpose([interval(values, n_trials * len(values), SETTINGS) for values in studies])


def coverage(low, high, truth):
    return np.mean((low <= truth) & (truth <= high))


def students_widths(studies, limits):
    """The width of Student's interval for each study, cut to the values that are possible."""
    n_subjects = studies.shape[1]
    margin = stats.t.ppf(0.975, n_subjects - 1) * stats.sem(studies, axis=1)
    mean = studies.mean(axis=1)
    return np.clip(mean + margin, *limits) - np.clip(mean - margin, *limits)


def binomial_widths(studies, n_trials):
    """The width of Clopper and Pearson's interval for each study's pooled trials."""
    n_pooled = n_trials * studies.shape[1]
    hits = n_pooled * studies.mean(axis=1)
    low = np.nan_to_num(stats.beta.ppf(0.025, hits, n_pooled - hits + 1), nan=0)
    high = np.nan_to_num(stats.beta.ppf(0.975, hits + 1, n_pooled - hits), nan=1)
    return high - low


@pytest.mark.parametrize("n_subjects", SIZES)
@pytest.mark.parametrize("population", RATES)
def test_an_interval_of_rates_covers_the_truth_and_is_not_too_wide(population, n_subjects):
    draw, truth, n_trials = RATES[population]
    studies = draw(np.random.default_rng(n_subjects), (1000, n_subjects))
    low, high = intervals_of(rate_interval, studies, n_trials)
    assert coverage(low, high, truth) >= 0.92
    textbook_widths = students_widths(studies, (0, 1))
    if n_trials == 1:  # Student's interval is too narrow for such coarse values
        textbook_widths = np.maximum(textbook_widths, binomial_widths(studies, n_trials))
    assert np.mean(high - low) <= MOST_WIDENING * textbook_widths.mean()


@pytest.mark.parametrize("n_subjects", SIZES)
def test_an_interval_of_differences_covers_the_truth_and_is_not_too_wide(n_subjects):
    rng, size = np.random.default_rng(n_subjects), (1000, n_subjects)
    studies = rng.beta(16, 4, size) - rng.beta(15, 5, size)
    low, high = intervals_of(difference_interval, studies, n_trials=15)
    assert 0.92 <= coverage(low, high, truth=0.05) <= 0.98
    assert np.mean(high - low) <= MOST_WIDENING * students_widths(studies, (-1, 1)).mean()


def test_a_few_subjects_get_students_interval():
    values = np.array([0.62, 0.71, 0.66, 0.58])
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    assert rate_interval(values, 60, SETTINGS) == pytest.approx(tuple(expected))


def test_subjects_who_all_agree_get_the_binomial_interval():
    expected = stats.binomtest(48, 60).proportion_ci()
    assert rate_interval(np.full(4, 0.8), 60, SETTINGS) == pytest.approx(tuple(expected))


def test_a_few_coarse_differences_get_none():
    assert np.isnan(difference_interval(np.array([0, 0, 0.125, 0]), 4, SETTINGS)).all()
