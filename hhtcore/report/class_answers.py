"""The scores of a problem of `classify`, and which of them count as findings."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from hhtcore.classification.settings import CSP, FEATURES, FILTER_BANK, union_of
from hhtcore.config.titles import variant_title
from hhtcore.core.messages import listed
from hhtcore.report.wording import MOST_NAMED
from hhtcore.statistics.differences import P_LIMIT
from hhtcore.statistics.spectrum_support import UNNAMED_P_LIMIT

if TYPE_CHECKING:
    from hhtcore.report.results import DatasetResults

CONTROL, ALONE, UNION = "control", "alone", "union"
"""What a row's classifier reads: the filter bank, a variant, or both."""
BETTER, WORSE, NOT_CLEAR, UNTESTED = "better", "worse", "not clear", "no interval"
"""The verdicts on a row's difference from its control."""

_SMALLEST_P = 0.001
"""The p of a score that none of 999 permutations reaches."""
_DF_OF_ONE_SUBJECT = 2
"""One subject's intervals are over its folds, which are often only three runs."""
_SENTENCE_END = re.compile(r"(?<=\.)\s+")
_UNION_ENDING = union_of("")
_CLASSIFIER_TITLES = {FEATURES: "Features", CSP: "CSP"}


def classifier_title(classifier: str) -> str:
    """Give a classifier's spoken name. A plug-in keeps the name that its author gave it."""
    return _CLASSIFIER_TITLES.get(classifier, classifier)


def _role(variant: str) -> str:
    if variant == FILTER_BANK:
        return CONTROL
    return UNION if variant.endswith(_UNION_ENDING) else ALONE


def _input_title(variant: str) -> str:
    if variant == FILTER_BANK:
        return "the filter bank"
    title = variant_title(variant.removesuffix(_UNION_ENDING))
    return f"{title} + filter bank" if _role(variant) == UNION else title


def _widened(rows: pd.DataFrame, column: str) -> tuple[pd.Series, pd.Series]:
    """Widen a column's 95 % intervals, so that they hold for all comparisons at once (Bonferroni).

    The factor is the ratio of two quantiles of Student's t.
    """
    df = np.where(rows["n_subjects"] > 1, rows["n_subjects"] - 1, _DF_OF_ONE_SUBJECT)
    tail, n_comparisons = P_LIMIT / 2, max((rows["role"] != CONTROL).sum(), 1)
    factor = special.stdtrit(df, tail / n_comparisons) / special.stdtrit(df, tail)
    low, high = (
        (rows[column] + factor * (rows[f"{column}_{end}"] - rows[column])).clip(-1, 1)
        for end in ("low", "high")
    )
    return low, high


def _of_control(rows: pd.DataFrame, is_true: pd.Series) -> pd.Series:
    """For each row, whether `is_true` holds for the control of its classifier."""
    return (is_true & (rows["role"] == CONTROL)).groupby(rows["classifier"]).transform("any")


def _is_above_chance(rows: pd.DataFrame) -> pd.Series:
    """Judge the controls first, or every further variant would be a further chance of luck.

    Once a control shows that the classes differ, its other rows have the usual limit. Otherwise
    they share the stricter limit. A permutation p cannot pass a very low limit, so the smallest p
    is also enough, if the widened interval excludes chance.
    """
    p, is_control = rows["p"], rows["role"] == CONTROL
    control_passes = is_control & (p * is_control.sum() < P_LIMIT)
    passes_after_control = _of_control(rows, control_passes) & (p < P_LIMIT)
    low, _ = _widened(rows, "balanced_accuracy")
    passes_alone = p * (~is_control).sum() < UNNAMED_P_LIMIT
    passes_alone |= (p <= _SMALLEST_P) & (low > rows["chance"])
    passes = control_passes.where(is_control, passes_after_control | passes_alone)
    return passes & (rows["balanced_accuracy"] > rows["chance"])


def _judged(scores: pd.DataFrame) -> pd.DataFrame:
    """Add the columns that `ProblemAnswer.rows` describes."""
    rows = scores.fillna({"note": ""}).assign(role=scores["variant"].map(_role))
    order = pd.DataFrame(
        {
            "classifier": pd.factorize(rows["classifier"])[0],
            "role": rows["role"].map([CONTROL, ALONE, UNION].index),
        },
        rows.index,
    )
    rows = rows.loc[order.sort_values(list(order), kind="stable").index].reset_index(drop=True)
    rows["title"] = rows["label"] = rows["variant"].map(_input_title)
    rows["label"] = rows["label"].replace(_input_title(FILTER_BANK), "Filter bank (control)")
    if rows["classifier"].nunique() > 1:
        rows["label"] = rows["classifier"].map(classifier_title) + ": " + rows["label"]

    is_control = rows["role"] == CONTROL
    rows["is_above_chance"] = _is_above_chance(rows)
    rows["corrected_low"], rows["corrected_high"] = _widened(rows, "control_difference")
    # A difference between two classifiers that both guess is no finding.
    control_works = _of_control(rows, rows["is_above_chance"])
    rows["verdict"] = np.select(
        [
            is_control,
            rows["corrected_low"].isna(),
            (rows["corrected_low"] > 0) & rows["is_above_chance"],
            (rows["corrected_high"] < 0) & control_works,
        ],
        ["", UNTESTED, BETTER, WORSE],
        NOT_CLEAR,
    )
    return rows


@dataclass(eq=False)
class ProblemAnswer:
    """One problem's rows of the tables of `classify`."""

    name: str
    scores: pd.DataFrame
    confusion: pd.DataFrame
    importance: pd.DataFrame
    is_simulated: bool = False

    @cached_property
    def rows(self) -> pd.DataFrame:
        """The `scores` by classifier and `role`, with more columns.

        `title` names the input in a sentence, and `label` names the row in a figure or table.
        `is_above_chance` allows for the number of rows. So do `corrected_low` and `corrected_high`,
        the ends of the interval of `control_difference`. The `verdict` follows from that interval.
        """
        return _judged(self.scores)

    @property
    def unit(self) -> str:
        return self.rows["unit"].iloc[0]

    @property
    def chance(self) -> float:
        return self.rows["chance"].iloc[0]

    @property
    def is_shuffled(self) -> bool:
        return bool(self.rows["is_shuffled"].any())

    @property
    def n_comparisons(self) -> int:
        return int((self.rows["role"] != CONTROL).sum())

    @cached_property
    def controls(self) -> list[Any]:
        """The control of each classifier."""
        return list(self.rows[self.rows["role"] == CONTROL].itertuples())

    def ranked(self, classifier: str, role: str) -> list[Any]:
        """Give a classifier's rows with one role, the largest gain over the control first."""
        rows = self.rows[(self.rows["classifier"] == classifier) & (self.rows["role"] == role)]
        ranked = rows.sort_values("control_difference", ascending=False, kind="stable")
        return list(ranked.itertuples())

    @cached_property
    def best(self) -> Any:
        """The row with the highest score. Of equal rows it is the first, so a control wins."""
        ranked = self.rows.sort_values("balanced_accuracy", ascending=False, kind="stable")
        return next(ranked.itertuples())

    @cached_property
    def shown_rows(self) -> list[Any]:
        """Each classifier's control and its best variant, for figures without room for all."""
        return [
            row
            for control in self.controls
            for row in (control, *self.ranked(control.classifier, ALONE)[:1])
        ]

    def counts(self, row: Any) -> pd.DataFrame:
        """Give a row's confusion matrix: the true classes down, and the predicted ones across."""
        cells = _of_row(self.confusion, row)
        classes = cells["true_class"].unique()
        grid = cells.pivot(index="true_class", columns="predicted_class", values="n")
        return grid.reindex(index=classes, columns=classes).fillna(0).astype(int)

    def rates(self, row: Any) -> pd.DataFrame:
        """Give each class's size `n`, its `hit_rate` and its `false_alarm_rate`.

        The false-alarm rate is a mean over the other classes. Each class thus counts equally, as
        in the balanced accuracy.
        """
        counts = self.counts(row)
        sizes = counts.sum(axis=1)
        shares = counts.div(sizes.where(sizes > 0), axis=0)
        false_alarms = shares.mask(np.eye(len(shares), dtype=bool)).mean()
        return pd.DataFrame(
            {"n": sizes, "hit_rate": np.diag(shares), "false_alarm_rate": false_alarms}
        )

    def important_features(self, row: Any) -> pd.Series:
        """Give the features that help a row, the most important first. Guessing has none."""
        features = _of_row(self.importance, row).dropna(subset="feature")  # others are channels
        values = features.set_index("feature")["importance"]
        if self.is_shuffled or not row.is_above_chance:
            return values.head(0)
        return values[values > 0].sort_values(ascending=False, kind="stable")

    def notes(self) -> Iterator[str]:
        """Give each sentence of the column `note` once. Name its rows, unless all rows have it."""
        labels_of: dict[str, list[str]] = {}
        for row in self.rows.itertuples():
            for sentence in dict.fromkeys(filter(None, _SENTENCE_END.split(row.note))):
                labels_of.setdefault(sentence, []).append(row.label)
        for labels, sentences in itertools.groupby(labels_of, labels_of.__getitem__):
            rows = "" if len(labels) == len(self.rows) else f"For {listed(labels, MOST_NAMED)}: "
            yield rows + " ".join(sentences)


def _of_row(table: pd.DataFrame, row: Any) -> pd.DataFrame:
    return table[(table["classifier"] == row.classifier) & (table["variant"] == row.variant)]


TABLE_NAMES = ("classification", "confusion", "feature_importance")


def problems_in(
    scores: pd.DataFrame, confusion: pd.DataFrame, importance: pd.DataFrame, *, is_simulated: bool
) -> list[ProblemAnswer]:
    """Split one dataset's rows of the tables in `TABLE_NAMES` by problem.

    A classifier whose control was skipped is left out, as its scores cannot be judged.
    """
    is_control = scores["variant"] == FILTER_BANK
    has_control = is_control.groupby([scores["problem"], scores["classifier"]]).transform("any")
    return [
        ProblemAnswer(
            str(name),
            rows,
            confusion[confusion["problem"] == name],
            importance[importance["problem"] == name],
            is_simulated,
        )
        for name, rows in scores[has_control].groupby("problem", sort=False)
    ]


def problems_of(dataset: "DatasetResults") -> list[ProblemAnswer]:
    if not dataset.settings.get("classify"):
        return []
    return problems_in(*map(dataset.table, TABLE_NAMES), is_simulated=dataset.simulated)
