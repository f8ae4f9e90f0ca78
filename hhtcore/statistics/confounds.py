"""Whether a property of the recordings goes with the two sides of a contrast."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hhtcore.core.arrays import Floats
from hhtcore.core.messages import listed
from hhtcore.statistics.contrast_question import ContrastQuestion
from hhtcore.statistics.settings import ALL_EPOCHS

_LARGE_SHARE = 0.5
_SMALL_SHARE = 0.1
_STANDARD_ERRORS = 2
"""In a large study, a small imbalance is enough to give a significant difference."""
_ROUNDING = 1e-9


class Sides:
    """A contrast, applied to properties of the recordings in place of their measures.

    `parts` has a row for each recording and condition, with the columns `subject`, `condition` and
    `seconds`. Subjects who lack a condition or the covariate are left out, as in the tests.
    """

    def __init__(self, question: ContrastQuestion, parts: pd.DataFrame) -> None:
        conditions = question.contrast.used_conditions
        n_conditions = parts.groupby("subject")["condition"].nunique()
        subjects = n_conditions.index[n_conditions == len(conditions)]
        if question.contrast.by:
            subjects = subjects[subjects.isin(list(question.covariate))]
        totals = parts.groupby(["subject", "condition"])["seconds"].transform("sum")
        signs = np.where(parts["condition"] == conditions[0], 1, -1)
        is_of_subject = subjects.to_numpy()[:, None] == parts["subject"].to_numpy()
        self._weights = is_of_subject * signs * (parts["seconds"] / totals).to_numpy()
        self.is_used = is_of_subject.any(axis=0)
        """For each part, whether its subject is tested."""
        self._covariate = None
        if question.contrast.by:
            self._covariate = np.array([question.covariate[subject] for subject in subjects], float)
        self._span = question.span

    def difference(self, properties: Floats) -> tuple[Floats, Floats]:
        """Return the difference between the sides in each column, and its standard error."""
        values = self._weights @ properties
        n_subjects = len(values)
        if n_subjects < 2 or (self._covariate is not None and np.ptp(self._covariate) == 0):
            nothing = np.zeros(properties.shape[1])
            return nothing, nothing
        if self._covariate is None:
            return values.mean(axis=0), values.std(axis=0, ddof=1) / np.sqrt(n_subjects)
        centred = self._covariate - self._covariate.mean()
        slope = centred @ values / (centred @ centred)
        residuals = values - values.mean(axis=0) - np.outer(centred, slope)
        variance = (residuals**2).sum(axis=0) / max(n_subjects - 2, 1)
        return self._span * slope, self._span * np.sqrt(variance / (centred @ centred))

    def differ_in_any(self, has_property: Floats) -> bool:
        """Whether any column of zeros and ones is clearly commoner on one side."""
        difference, error = self.difference(has_property)
        share = np.abs(difference) + _ROUNDING
        is_systematic = (share >= _SMALL_SHARE) & (share >= _STANDARD_ERRORS * error)
        return bool(np.any(is_systematic | (share >= _LARGE_SHARE)))

    def differ_in(self, levels: Sequence[str]) -> bool:
        """Whether the sides differ in a property of which each part has one level."""
        return self.differ_in_any(pd.get_dummies(pd.Series(levels)).to_numpy(float))


def unequal_mix_caution(question: ContrastQuestion, parts: pd.DataFrame) -> str:
    """Warn if a contrast pools all epochs, and its sides have other shares of some condition.

    `parts` are as for `Sides`, but of all conditions, and also have the column `recording`.
    """
    if question.contrast.used_conditions != (ALL_EPOCHS,):
        return ""
    pooled = parts[parts["condition"] == ALL_EPOCHS]
    seconds = parts.pivot(index="recording", columns="condition", values="seconds").fillna(0)
    shares = seconds.div(seconds[ALL_EPOCHS], axis=0).loc[pooled["recording"]]
    sides = Sides(question, pooled)
    unequal = [name for name in shares if sides.differ_in_any(shares[[name]].to_numpy())]
    if not unequal:
        return ""
    return (
        f"This contrast pools all epochs, but its sides have unequal shares of {listed(unequal)}. "
        "A difference between the conditions can then pass as one between the subjects. Name one "
        "condition under `condition`."
    )
