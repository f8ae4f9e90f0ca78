"""Relating the rows of an overall test, whose `pair` is empty, to the rows of its pairs.

In a contrast of two sides, each row is both the overall test and its only pair.
"""

from collections import defaultdict
from collections.abc import Callable

import numpy as np
import pandas as pd

from hhtcore.core.messages import listed
from hhtcore.statistics.contrast_question import ContrastQuestion
from hhtcore.statistics.notes import with_caution

TEST_KEYS = ["measure", "channel", "band"]
"""The columns that identify one test of a contrast, or of one of its pairs."""
ROW_KEYS = [*TEST_KEYS, "pair"]
_MOST_NAMED = 4


def _by_test(tests: pd.DataFrame, values: pd.Series) -> "pd.api.typing.SeriesGroupBy":
    return values.groupby([tests[key] for key in TEST_KEYS], sort=False)


def is_overall(tests: pd.DataFrame) -> pd.Series:
    """Whether each of one contrast's rows is an overall test that pairs follow."""
    return (tests["pair"] == "") & (tests["pair"] != "").any()


def in_any_pair(tests: pd.DataFrame, holds: pd.Series) -> pd.Series:
    """Like `holds`, but an overall row says whether it holds in any of the row's pairs."""
    overall = is_overall(tests)
    return holds.mask(overall, _by_test(tests, holds & ~overall).transform("any"))


def from_best_pair(tests: pd.DataFrame, values: pd.Series, rank: pd.Series) -> pd.Series:
    """Like `values`, but an overall row has the value of its pair with the lowest `rank`."""
    overall = is_overall(tests)
    order = rank.sort_values(kind="stable").index
    best = _by_test(tests.loc[order], values.mask(overall)[order]).transform("first")
    return values.mask(overall, best)


def gated_p(tests: pd.DataFrame) -> pd.Series:
    """Each `p_adjusted`, or the overall test's if that is larger: a pair needs both to be small."""
    p = tests["p_adjusted"]
    return np.maximum(p, _by_test(tests, p.where(tests["pair"] == "")).transform("max"))


def _joined(by_pair: dict[str, str]) -> str:
    """One note from those of all pairs. It names the pairs, unless all have the same note."""
    labels = defaultdict(list)
    for label, note in by_pair.items():
        labels[note].append(label)
    if len(labels) == 1:
        return next(iter(labels))
    labels.pop("", None)
    return " ".join(
        f"For {listed([f'({name})' for name in names], _MOST_NAMED)}: {note}"
        for note, names in labels.items()
    )


def noted_by_pair(
    tests: pd.DataFrame,
    question: ContrastQuestion,
    add_notes: Callable[[pd.DataFrame, ContrastQuestion], pd.DataFrame],
) -> pd.DataFrame:
    """Apply a check of two sides to each pair's rows. An overall row gets all its pairs' notes."""
    if not question.contrast.has_pairs:
        return add_notes(tests, question)
    blank = tests.reset_index(drop=True).assign(note="")
    notes: list[dict[str, str]] = [{} for _ in blank.index]
    for label, pair in question.pairs().items():
        rows = blank[blank["pair"].isin([label, ""])]
        if not rows.empty:
            for row, note in zip(rows.index, add_notes(rows, pair)["note"], strict=True):
                notes[row][label] = note
    return with_caution(tests, map(_joined, notes))
