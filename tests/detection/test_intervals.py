"""How often the intervals hold the true mean, on simulated subjects."""

import numpy as np
import pytest
from scipy import stats

from hhtcore.detection.intervals import difference_interval, rate_interval
from hhtcore.detection.settings import Evaluation

SETTINGS = Evaluation(n_bootstrap=200)
SIZES = [2, 3, 4, 6, 12, 30]

# Each draws subjects' values, and gives their true mean and the trials behind one value.
RATES = {
    "normal": (lambda rng, size: rng.normal(0.7, 0.06, size), 0.7, 15),
    "skewed": (lambda rng, size: rng.beta(8, 2, size), 0.8, 15),
    "hits of 15": (lambda rng, size: rng.binomial(15, rng.beta(7, 3, size)) / 15, 0.7, 15),
    "one guess": (lambda rng, size: rng.binomial(1, 0.8, size) * 1.0, 0.8, 1),
    "rank of one target": (lambda rng, size: rng.binomial(8, rng.beta(3, 0.5, size)) / 8, 6 / 7, 1),
}


def coverage(interval, studies, truth, n_trials):
    low, high = np.transpose([interval(own, n_trials * len(own), SETTINGS) for own in studies])
    return np.mean((low <= truth) & (truth <= high))


@pytest.mark.parametrize("n_subjects", SIZES)
@pytest.mark.parametrize("population", RATES)
def test_rates_are_covered(population, n_subjects):
    draw, truth, n_trials = RATES[population]
    studies = draw(np.random.default_rng(n_subjects), (1000, n_subjects))
    assert coverage(rate_interval, studies, truth, n_trials) >= 0.92


@pytest.mark.parametrize("n_subjects", SIZES)
def test_paired_differences_are_covered_and_not_by_far_too_often(n_subjects):
    rng, size = np.random.default_rng(n_subjects), (1000, n_subjects)
    studies = rng.beta(16, 4, size) - rng.beta(15, 5, size)
    assert 0.92 <= coverage(difference_interval, studies, 0.05, 15) <= 0.98


def test_a_few_subjects_get_students_interval():
    values = np.array([0.62, 0.71, 0.66, 0.58])
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    assert rate_interval(values, 60, SETTINGS) == pytest.approx(tuple(expected))


def test_a_few_coarse_differences_get_none():
    assert np.isnan(difference_interval(np.array([0, 0, 0.125, 0]), 4, SETTINGS)).all()
