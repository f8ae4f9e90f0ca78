"""Checks for two things that can make a false effect: unequal trial counts, and one outlier."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from hhtcore.statistics.contrast_question import ContrastQuestion
from hhtcore.statistics.differences import FEWEST_SUBJECTS

_MOST_VARIANCE_SHARE = 0.6
"""A subject is an outlier if it makes more than this share of the covariate's variance.

For comparison, the largest share among four evenly spaced values is 0.45.
"""


def counts_and_weights(
    means: pd.DataFrame, question: ContrastQuestion
) -> tuple[pd.DataFrame, pd.Series]:
    """Return each tested subject's numbers of trials by condition, and its weight in the test.

    Every test is a weighted sum over the subjects. `means` are rows of the table `subject_means`.
    """
    counts = means.groupby(["subject", "condition"])["n_epochs"].max().unstack()
    counts = counts.reindex(columns=list(question.contrast.used_conditions)).dropna()
    if not question.contrast.by:
        return counts, pd.Series(1.0, counts.index)
    covariate = pd.Series(question.covariate, dtype=float).reindex(counts.index).dropna()
    return counts.loc[covariate.index], covariate - covariate.mean()


def count_bias(means: pd.DataFrame, question: ContrastQuestion) -> float:
    """The bias that unequal trial counts give a contrast of log power, in standard errors.

    `means` are rows of the table `subject_means`. The logarithm of a mean of n exponential values
    is about 1/2n too low, and has a variance of 1/n. The power of single trials varies that much
    in a narrow band, and less in a wide band.
    """
    counts, weights = counts_and_weights(means, question)
    if len(weights) < FEWEST_SUBJECTS or not weights.any():
        return 0.0
    inverse_counts = 1 / counts
    n_conditions = inverse_counts.shape[1]
    bias = inverse_counts @ np.array([0.5, -0.5])[:n_conditions]  # the second one is subtracted
    variance = inverse_counts.sum(axis=1)
    return float(abs(weights @ bias) / np.sqrt(weights**2 @ variance))


def leverage_caution(question: ContrastQuestion, subjects: Iterable[str]) -> str:
    """Return a warning if one subject's covariate is an outlier in a correlation, or else ''."""
    if question.has_two_sides:
        return ""
    values = pd.Series(question.covariate, dtype=float).reindex(list(subjects)).dropna()
    squares = (values - values.mean()) ** 2
    if len(values) <= FEWEST_SUBJECTS or squares.max() <= _MOST_VARIANCE_SHARE * squares.sum():
        return ""
    subject = squares.idxmax()
    return (
        f"The {question.contrast.by} of {subject} is {values[subject]:g}, far from that of the "
        "others, so this one subject can make or hide a correlation. Check the value, and repeat "
        "the test without that subject."
    )
