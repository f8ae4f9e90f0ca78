"""Testing a contrast on the components' measures, with the cautions that only ERPs need."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hhtcore.core.messages import listed
from hhtcore.erp.components import PEAK_AMPLITUDE, PEAK_LATENCY
from hhtcore.statistics.cautions import counts_and_weights
from hhtcore.statistics.contrast_question import ContrastQuestion
from hhtcore.statistics.contrasts import TEST_KEYS, contrast_rows
from hhtcore.statistics.notes import with_caution
from hhtcore.statistics.pairs import noted_by_pair

_MOST_NAMED = 5
_UNEQUAL_COUNTS = (
    "The sides have unequal numbers of trials. An average of fewer trials is noisier, and noise "
    "makes a peak larger and moves it. Use the mean amplitude, which has no such bias."
)
_PEAK_BIAS = 1.5
"""Noise raises a peak by about this many standard deviations of the average's noise."""
_MOST_BIAS = 0.3
"""In standard errors of the test."""
_MOST_COUNT_RATIO = 1.5


def renamed_families(rows: pd.DataFrame, question: ContrastQuestion, second: str) -> pd.DataFrame:
    """Write `second`, such as "components", in the place of "bands" in the column `family`."""
    labels = {
        question.family(is_expected): question.family(is_expected, second)
        for is_expected in (True, False)
    }
    return rows.assign(family=rows["family"].map(labels))


def _has_unequal_counts(means: pd.DataFrame, pair: ContrastQuestion) -> bool:
    """Whether the numbers of trials alone could make a difference between the sides' peaks."""
    counts, weights = counts_and_weights(means, pair)
    if not weights.any():
        return False
    signs = np.array([1, -1])[: counts.shape[1]]  # the second condition is subtracted
    bias = _PEAK_BIAS * abs(weights @ (counts**-0.5 @ signs))
    error = np.sqrt(weights**2 @ (1 / counts).sum(axis=1))
    log_ratio = abs(weights @ (np.log(counts) @ signs)) / weights[weights > 0].sum()
    return bool(bias > _MOST_BIAS * error or log_ratio >= np.log(_MOST_COUNT_RATIO))


def _edge_cautions(tests: pd.DataFrame, means: pd.DataFrame, subjects: Sequence[str]) -> list[str]:
    """For each test, a caution that names the subjects whose peak is on the window's edge."""
    on_edge = means[means["is_on_edge"].fillna(False) & means["subject"].isin(subjects)]
    names = on_edge.groupby(TEST_KEYS)["subject"].unique().to_dict()
    cautions = []
    for test in tests[TEST_KEYS].itertuples(index=False, name=None):
        caution = ""
        if test in names:
            caution = (
                f"The window has no local peak for {listed(names[test], _MOST_NAMED)}, so the most "
                "extreme value, at its edge, was taken. Widen the window, or use the mean "
                "amplitude."
            )
        cautions.append(caution)
    return cautions


def component_tests(
    means: pd.DataFrame, question: ContrastQuestion, subjects: Sequence[str], caution: str = ""
) -> pd.DataFrame:
    """Return one variant's rows of `contrasts`, from its rows of `subject_means`.

    In both, the column `band` must hold the component. A component is then tested, and sorted into
    a family, just as a band is.
    """
    means = means[means["condition"].isin(question.contrast.used_conditions)]
    question = question.with_bands(question.contrast.components)
    tests = contrast_rows(means, question, subjects, caution)
    tests = renamed_families(tests, question, "components")

    def with_edge_cautions(rows: pd.DataFrame, pair: ContrastQuestion) -> pd.DataFrame:
        of_pair = means[means["condition"].isin(pair.contrast.used_conditions)]
        return with_caution(rows, _edge_cautions(rows, of_pair, pair.subjects_among(subjects)))

    tests = noted_by_pair(tests, question, with_edge_cautions)
    unequal = [
        label for label, pair in question.pairs().items() if _has_unequal_counts(means, pair)
    ]
    if unequal:  # the overall test, whose `pair` is empty, includes every pair
        is_peak = tests["measure"].isin([PEAK_AMPLITUDE, PEAK_LATENCY])
        tests = with_caution(tests, _UNEQUAL_COUNTS, is_peak & tests["pair"].isin([*unequal, ""]))
    return tests
