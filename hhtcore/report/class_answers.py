"""The scores of a problem of `classify`, and which of them count as findings."""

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
from hhtcore.report.wording import MOST_NAMED, capitalised
from hhtcore.statistics.differences import P_LIMIT
from hhtcore.statistics.spectrum_support import UNNAMED_P_LIMIT

if TYPE_CHECKING:
    from hhtcore.report.results import DatasetResults

CONTROL, ALONE, UNION = "control", "alone", "union"
"""What a row's classifier reads: the filter bank, a variant, or both."""
BETTER, WORSE, NOT_CLEAR, UNTESTED = "better", "worse", "not clear", "no interval"
"""The verdicts on a row's difference from its control."""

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


def _widening(n_subjects: pd.Series, n_comparisons: int) -> np.ndarray:
    """The factor that makes a 95 % interval hold for several comparisons at once (Bonferroni).

    It is the ratio of two quantiles of Student's t. With one subject, the intervals are over its
    many epochs.
    """
    df = np.where(n_subjects > 1, n_subjects - 1, np.inf)
    tail = P_LIMIT / 2
    return special.stdtrit(df, tail / max(n_comparisons, 1)) / special.stdtrit(df, tail)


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

    # Only the controls share the usual limit, or every further variant would be a further chance.
    is_control = rows["role"] == CONTROL
    n_others = int((~is_control).sum())
    rows["p_limit"] = np.where(
        is_control, P_LIMIT / max(is_control.sum(), 1), UNNAMED_P_LIMIT / max(n_others, 1)
    )
    is_higher = rows["balanced_accuracy"] > rows["chance"]
    rows["is_above_chance"] = (rows["p"] < rows["p_limit"]) & is_higher

    difference, factor = rows["control_difference"], _widening(rows["n_subjects"], n_others)
    for end in "low", "high":
        widened = difference + factor * (rows[f"control_difference_{end}"] - difference)
        rows[f"corrected_{end}"] = widened.clip(-1, 1)
    # A difference between two classifiers that both guess is no finding.
    control_works = (is_control & rows["is_above_chance"]).groupby(rows["classifier"])
    rows["verdict"] = np.select(
        [
            is_control,
            rows["corrected_low"].isna(),
            (rows["corrected_low"] > 0) & rows["is_above_chance"],
            (rows["corrected_high"] < 0) & control_works.transform("any"),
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
        `is_above_chance`: p is below `p_limit`. `corrected_low` and `corrected_high`: the interval
        of `control_difference`, widened for the number of comparisons. `verdict` follows from it.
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
        values = _of_row(self.importance, row).set_index("feature")["importance"]
        if self.is_shuffled or not row.is_above_chance:
            return values.head(0)
        return values[values > 0].sort_values(ascending=False, kind="stable")

    def notes(self) -> Iterator[str]:
        """Give each line of the column `note` once. Name its rows, unless all rows have it."""
        labels_of: dict[str, list[str]] = {}
        for row in self.rows.itertuples():
            for line in dict.fromkeys(row.note.splitlines()):
                labels_of.setdefault(line, []).append(row.label)
        for line, labels in labels_of.items():
            if len(labels) == len(self.rows):
                yield capitalised(line)
            else:
                yield f"For {listed(labels, MOST_NAMED)}: {line}"


def _of_row(table: pd.DataFrame, row: Any) -> pd.DataFrame:
    return table[(table["classifier"] == row.classifier) & (table["variant"] == row.variant)]


TABLE_NAMES = ("classification", "confusion", "feature_importance")


def problems_in(
    scores: pd.DataFrame, confusion: pd.DataFrame, importance: pd.DataFrame, *, is_simulated: bool
) -> list[ProblemAnswer]:
    """Split one dataset's rows of the tables in `TABLE_NAMES` by problem."""
    return [
        ProblemAnswer(
            str(name),
            rows,
            confusion[confusion["problem"] == name],
            importance[importance["problem"] == name],
            is_simulated,
        )
        for name, rows in scores.groupby("problem", sort=False)
    ]


def problems_of(dataset: "DatasetResults") -> list[ProblemAnswer]:
    if not dataset.settings.get("classify"):
        return []
    return problems_in(*map(dataset.table, TABLE_NAMES), is_simulated=dataset.simulated)
