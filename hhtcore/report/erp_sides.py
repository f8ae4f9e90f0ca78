"""The subjects' ERPs at one channel, sorted into the conditions and groups of a contrast."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hhtcore.config.comparisons import is_group
from hhtcore.erp.components import MEAN_AMPLITUDE
from hhtcore.report.design_wording import is_correlation
from hhtcore.report.results import DatasetResults
from hhtcore.report.spoken_names import group_title
from hhtcore.statistics import differences
from hhtcore.statistics.settings import NO_DECOMPOSITION, Contrast


class Side(NamedTuple):
    """One condition of one group. A correlation has two groups: above and below the mean."""

    name: str
    group: str
    condition: str
    subjects: pd.Index


@dataclass(eq=False)
class ErpSides:
    """The subjects that a `contrast` tests at a `channel`. Without a contrast, all subjects."""

    dataset: DatasetResults
    contrast: Contrast | None
    channel: str

    @cached_property
    def _means(self) -> pd.DataFrame:
        rows = self.dataset.table(
            "subject_means", variant=[NO_DECOMPOSITION], channel=[self.channel]
        )
        return rows.dropna(subset="component")

    @cached_property
    def conditions(self) -> list[str]:
        if self.contrast:
            return list(self.contrast.used_conditions)
        present = list(self._means["condition"].unique())
        in_config = self.dataset.settings.get("conditions") or ()
        return [name for name in dict.fromkeys([*in_config, *present]) if name in present]

    def values(
        self, component: str, measure: str = MEAN_AMPLITUDE, column: str = "value"
    ) -> pd.DataFrame:
        """Give a `column` of the table `subject_means`, by subject and condition."""
        rows = self._means[self._means["component"] == component]
        rows = rows[rows["measure"] == measure]
        values = rows.pivot(index="subject", columns="condition", values=column)
        return values.reindex(columns=self.conditions).astype(float)

    def participants(self, column: str) -> pd.Series:
        """Give each subject's value in a column of the table of participants."""
        prefixed = f"participant_{column}"
        rows = self._means
        return rows.groupby("subject")[prefixed if prefixed in rows else column].first()

    @cached_property
    def _groups(self) -> dict[str, pd.Index]:
        """The subjects of each group. A contrast takes only those who have all that it needs."""
        subjects, contrast = pd.Index(self._means["subject"].unique()), self.contrast
        if contrast is None:
            return {"": subjects}
        for condition in self.conditions:
            subjects = subjects.intersection(self._subjects_in(condition))
        if not contrast.by:
            return {"": subjects}
        for column in contrast.by, *(contrast.covariates or ()):
            subjects = subjects.intersection(self.participants(column).dropna().index)
        labels = self.participants(contrast.by)[subjects]
        if contrast.groups:
            return {
                group_title(contrast.by, group): subjects[
                    [is_group(str(label), group) for label in labels]
                ]
                for group in contrast.groups
            }
        is_high = labels.astype(float) > labels.astype(float).mean()
        return {f"high {contrast.by}": subjects[is_high], f"low {contrast.by}": subjects[~is_high]}

    def _subjects_in(self, condition: str) -> pd.Index:
        return pd.Index(self._means.loc[self._means["condition"] == condition, "subject"].unique())

    @cached_property
    def each(self) -> list[Side]:
        """The sides that have subjects, by group and then by condition."""
        sides = []
        for group, subjects in self._groups.items():
            for condition in self.conditions:
                name = group or condition
                if group and len(self.conditions) > 1:
                    name = f"{condition} of {group}"
                members = subjects.intersection(self._subjects_in(condition))
                sides.append(Side(name, group, condition, members))
        return [side for side in sides if len(side.subjects)]

    @property
    def group_sizes(self) -> list[int]:
        return [len(subjects) for subjects in self._groups.values()]

    def by_side(
        self, component: str, measure: str = MEAN_AMPLITUDE, column: str = "value"
    ) -> list[pd.Series]:
        """Like `values`, with the subjects' values of `each` side."""
        values = self.values(component, measure, column)
        return [values.loc[side.subjects, side.condition] for side in self.each]

    @cached_property
    def _waves(self) -> pd.DataFrame:
        rows = self.dataset.table("subject_waves", channel=[self.channel])
        return rows.pivot(index=["condition", "subject"], columns="time", values="amplitude")

    @property
    def times(self) -> np.ndarray:
        return self._waves.columns.to_numpy(float)

    def waves(self, side: Side) -> pd.DataFrame:
        """Give the averages of a side in µV, by subject and time."""
        return self._waves.loc[side.condition].loc[side.subjects]

    def weight(self, side: Side) -> int:
        """The sign with which a side enters the difference, in a contrast without pairs."""
        n_subtractions = self.conditions.index(side.condition)
        n_subtractions += list(self._groups).index(side.group)
        return (-1) ** n_subtractions

    def test_over_time(self, weights: np.ndarray) -> Any:
        """Test a contrast without pairs on a weighted sum over the times. Covariates are ignored.

        Return a row with `difference` and `p`.
        """
        assert self.contrast
        first, *second = (self._waves.loc[name] @ weights for name in self.conditions)
        values = first - second[0] if second else first
        groups = list(self._groups.values())
        subjects = groups[0].append(groups[1:])
        column = values[subjects].to_numpy(float)[:, None]
        if not self.contrast.by:
            return differences.paired(column).iloc[0]
        if is_correlation(self.contrast):
            covariate = self.participants(self.contrast.by)[subjects].to_numpy(float)
            return differences.correlated(column, covariate).iloc[0]
        return differences.independent(column, subjects.isin(groups[0])).iloc[0]
