"""The three tests and their correction, on one column, in plain SciPy."""

from typing import NamedTuple

import numpy as np
from scipy import stats


class Result(NamedTuple):
    difference: float
    difference_low: float
    difference_high: float
    effect_size: float
    p: float


def paired(first, second=0):
    d = first - second
    test = stats.ttest_rel(first, second + 0 * first)
    return Result(d.mean(), *test.confidence_interval(), d.mean() / d.std(ddof=1), test.pvalue)


def groups(first, second):
    test = stats.ttest_ind(first, second, equal_var=False)
    cohens_d = stats.ttest_ind(first, second).statistic * np.sqrt(1 / len(first) + 1 / len(second))
    g = cohens_d * (1 - 3 / (4 * (len(first) + len(second)) - 9))
    return Result(first.mean() - second.mean(), *test.confidence_interval(), g, test.pvalue)


def correlation(x, y):
    line = stats.linregress(x, y)
    interval = stats.t.interval(0.95, len(x) - 2, line.slope, line.stderr)
    return Result(line.slope, *interval, line.rvalue, line.pvalue)


def benjamini_hochberg(p):
    p = np.asarray(p)
    scaled = p * len(p) / stats.rankdata(p, "max")
    return np.array([scaled[p >= threshold].min() for threshold in p])
