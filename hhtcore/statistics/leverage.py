"""Whether one subject alone can make a correlation."""

from collections.abc import Iterable

import pandas as pd

from hhtcore.statistics.differences import FEWEST
from hhtcore.statistics.questions import Question

_MOST_SHARE = 0.6
"""Of the covariate's variance. Evenly spread values give one of four subjects 0.45."""


def leverage_caution(question: Question, subjects: Iterable[str]) -> str:
    """Empty unless one of `subjects` lies far from the rest in the column that is correlated."""
    if question.has_two_sides:
        return ""
    values = pd.Series(question.covariate, dtype=float).reindex(list(subjects)).dropna()
    squares = (values - values.mean()) ** 2
    if len(values) <= FEWEST or squares.max() <= _MOST_SHARE * squares.sum():
        return ""
    subject = squares.idxmax()
    return (
        f"The {question.contrast.by} of {subject} is {values[subject]:g}, far from that of the "
        "others, so this one subject can make or hide a correlation. Check the value, and repeat "
        "the test without that subject."
    )
