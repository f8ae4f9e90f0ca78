"""A contrast's tests of ERP components, and which of them count as effects."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from hhtcore.erp.components import (
    ERP_MEASURES,
    HALF_AREA_LATENCY,
    MEAN_AMPLITUDE,
    PEAK_AMPLITUDE,
    PEAK_LATENCY,
)
from hhtcore.erp.settings import Component
from hhtcore.report import erp_doubts
from hhtcore.report.answers import Quantity, contrasts_of
from hhtcore.report.erp_sides import ErpSides, Side
from hhtcore.report.results import DatasetResults
from hhtcore.statistics.contrast_question import ContrastQuestion
from hhtcore.statistics.differences import P_LIMIT
from hhtcore.statistics.settings import NO_DECOMPOSITION, Contrast
from hhtcore.statistics.spectrum_support import UNNAMED_P_LIMIT

QUANTITIES = {
    MEAN_AMPLITUDE: Quantity("mean amplitude", "µV"),
    PEAK_AMPLITUDE: Quantity("peak amplitude", "µV"),
    PEAK_LATENCY: Quantity("peak latency", "ms"),
    HALF_AREA_LATENCY: Quantity("half-area latency", "ms"),
}
LATENCIES = (PEAK_LATENCY, HALF_AREA_LATENCY)
N_OTHER_MEASURES = len(ERP_MEASURES) - 1
STRICTER_LIMIT = f"the stricter limit of {UNNAMED_P_LIMIT}"

EFFECT, NOT_CLEAR, UNTESTED = "effect", "not clear", "no test"
SHIFTED, EARLY = "may be a shift in latency", "begins before the event"
CAUTIONED, NO_WAVE, NOT_IN_AVERAGES = "has a caution", "no clear wave", "not in the grand averages"
"""The verdicts on a test. With the last five, it is significant but does not count as an effect."""

_PLACE = ["component", "channel"]


@dataclass(eq=False)
class ErpAnswer:
    """The tests of one contrast on the plain averages."""

    dataset: DatasetResults
    name: str
    contrast: Contrast
    tests: pd.DataFrame
    """The rows of the table `contrasts`, with latencies in ms, and with three more columns.

    `is_expected`: the contrast names this channel and component, or names none. `p_final`: the
    corrected p, which the other measures have corrected further for being several.
    `is_significant`: that p is below its limit, and so is that of any overall test.
    """
    _sides: dict[tuple[str, str], ErpSides] = field(default_factory=dict)
    _verdicts: dict[int, str] = field(default_factory=dict)

    @cached_property
    def components(self) -> dict[str, Component]:
        return components_of(self.dataset)

    @cached_property
    def pairs(self) -> dict[str, Contrast]:
        """The comparisons of two sides, by their label in the column `pair`."""
        return self.contrast.pairs()

    def sides(self, test: Any) -> ErpSides:
        """Give the subjects' ERPs behind a row of `tests`."""
        key = test.pair, test.channel
        if key not in self._sides:
            contrast = self.pairs[test.pair] if test.pair else self.contrast
            self._sides[key] = ErpSides(self.dataset, contrast, test.channel)
        return self._sides[key]

    def is_overall(self, test: Any) -> bool:
        return test.pair not in self.pairs

    def at_place(self, test: Any) -> pd.DataFrame:
        """Give all tests of one test's component and channel."""
        rows = self.tests
        return rows[(rows["component"] == test.component) & (rows["channel"] == test.channel)]

    def pair_tests(self, test: Any) -> list[Any]:
        """Give the pairs that follow an overall test, and any other test itself."""
        if not self.is_overall(test):
            return [test]
        rows = self.at_place(test)
        return list(rows[(rows["measure"] == test.measure) & (rows["pair"] != "")].itertuples())

    def clearest_pair(self, test: Any) -> Any:
        return min(self.pair_tests(test), key=lambda pair: np.nan_to_num(pair.p, nan=1))

    def shift(self, test: Any) -> erp_doubts.Shift | None:
        component = self.components[test.component]
        return erp_doubts.latency_shift(self.sides(test), test.component, component)

    def early_difference(self, test: Any) -> erp_doubts.EarlyDifference | None:
        return erp_doubts.early_difference(self.sides(test), self.components[test.component])

    def sides_without_wave(self, test: Any) -> list[Side]:
        sides, component = self.sides(test), self.components[test.component]
        names = [side.name for side in erp_doubts.sides_with_wave(sides, test.component, component)]
        return [side for side in sides.each if side.name not in names]

    def amplitude_test(self, test: Any) -> Any:
        """Give the test of mean amplitude that belongs to a test of another measure."""
        rows = self.at_place(test)
        rows = rows[(rows["measure"] == MEAN_AMPLITUDE) & (rows["pair"] == test.pair)]
        return next(rows.itertuples())

    def _judged(self, test: Any) -> str:
        """Judge a test of two sides, as if it were significant."""
        amplitude = self.amplitude_test(test)
        # A caution about the recordings holds for every measure. Peaks can have more.
        if test.measure in (PEAK_AMPLITUDE, PEAK_LATENCY) and test.note not in amplitude.note:
            return CAUTIONED
        if test.measure not in LATENCIES:
            if self.early_difference(test):
                return EARLY
            return SHIFTED if self.shift(test) else EFFECT
        if self.sides_without_wave(test):
            return NO_WAVE
        if amplitude.p < P_LIMIT and self.early_difference(test):
            return EARLY
        sides, component = self.sides(test), self.components[test.component]
        if erp_doubts.grand_averages_agree(sides, test.component, component, test.measure):
            return EFFECT
        return NOT_IN_AVERAGES

    def deciding_pair(self, test: Any) -> Any:
        """The pair whose verdict an overall test takes: the clearest effect, if there is one."""
        pairs = [pair for pair in self.pair_tests(test) if pair.is_significant]
        effects = [pair for pair in pairs if self._judged(pair) == EFFECT]
        return min(effects, key=lambda pair: pair.p, default=self.clearest_pair(test))

    def verdict(self, test: Any) -> str:
        if np.isnan(test.p):
            return UNTESTED
        if not test.is_significant:
            return NOT_CLEAR
        if test.Index not in self._verdicts:
            pair = self.deciding_pair(test) if self.is_overall(test) else test
            self._verdicts[test.Index] = self._judged(pair)
        return self._verdicts[test.Index]

    def ranked(self, rows: pd.DataFrame) -> list[Any]:
        """Give the `rows` that are no pairs: first the effects, and among equals the smallest p."""
        rows = rows[rows["pair"] == ""]
        rows = rows.assign(magnitude=rows["difference"].abs())
        rows = rows.sort_values(["p", "magnitude"], ascending=[True, False], kind="stable")
        return sorted(rows.itertuples(), key=lambda test: self.verdict(test) != EFFECT)

    def expected(self, component: str, measure: str = MEAN_AMPLITUDE) -> list[Any]:
        """Give the `ranked` tests of one component at the channels that the contrast names."""
        rows = self.tests[self.tests["is_expected"] & (self.tests["component"] == component)]
        return self.ranked(rows[rows["measure"] == measure])

    @cached_property
    def main_tests(self) -> list[Any]:
        """The best test of mean amplitude for each named component, or else for each component."""
        names = dict.fromkeys(self.contrast.components or self.components)
        return [tests[0] for name in names if (tests := self.expected(name))]

    @cached_property
    def cluster_rows(self) -> pd.DataFrame:
        """The rows of the table `wave_clusters` for the named channels."""
        rows = self.dataset.table("wave_clusters", contrast=[self.name])
        question = ContrastQuestion(self.name, self.contrast, {}).with_bands(None)
        return rows[rows["family"] == question.family(True, "times")]

    def clusters(self, channel: str) -> pd.DataFrame:
        """Give the clusters at a named channel, the smallest p first.

        A cluster `is_significant` below the stricter limit. The usual limit is enough in the window
        of a significant mean amplitude, because the cluster then claims nothing new. The cluster
        test ignores covariates, so with covariates no other cluster counts.
        """
        rows = self.cluster_rows[self.cluster_rows["channel"] == channel].sort_values("p")
        effects = self.tests[self.tests["is_significant"] & (self.tests["channel"] == channel)]
        is_in_window = np.zeros(len(rows), bool)
        for test in effects[effects["measure"] == MEAN_AMPLITUDE].itertuples():
            window = self.components[test.component]
            overlaps = (rows["start"] <= window.tmax) & (rows["end"] >= window.tmin)
            has_same_sign = rows["mass"] * test.difference > 0
            is_in_window |= (overlaps & has_same_sign & (rows["pair"] == test.pair)).to_numpy()
        limits = np.where(is_in_window, P_LIMIT, 0 if self.contrast.covariates else UNNAMED_P_LIMIT)
        return rows.assign(is_significant=rows["p"] < limits)


def components_of(dataset: DatasetResults) -> dict[str, Component]:
    sections = dataset.settings.get("components") or {}
    return {name: Component.model_validate(section) for name, section in sections.items()}


def _judged_rows(name: str, contrast: Contrast, rows: pd.DataFrame) -> pd.DataFrame:
    """Add the columns that `ErpAnswer.tests` describes."""
    rows = rows.fillna({"pair": "", "note": "", "missing": ""}).reset_index(drop=True)
    in_seconds = ["difference", "difference_low", "difference_high"]
    rows.loc[rows["measure"].isin(LATENCIES), in_seconds] *= 1000
    rows[in_seconds] = rows[in_seconds].round(10)  # equal latencies differ by rounding
    question = ContrastQuestion(name, contrast, {}).with_bands(contrast.components)
    is_expected = np.array(question.are_expected(rows["channel"], rows["component"]), bool)
    is_main_measure = rows["measure"] == MEAN_AMPLITUDE
    p = rows["p_adjusted"].where(is_main_measure, N_OTHER_MEASURES * rows["p_adjusted"])
    # Only the question that was asked has the usual limit, or false effects would add up.
    is_asked = is_expected & is_main_measure & bool(contrast.components)
    passes = p < np.where(is_asked, P_LIMIT, UNNAMED_P_LIMIT)
    keys = [rows[key] for key in ("measure", *_PLACE)]
    overall_passes = (passes & (rows["pair"] == "")).groupby(keys).transform("any")
    return rows.assign(
        is_expected=is_expected, p_final=p.clip(upper=1), is_significant=passes & overall_passes
    )


def erp_answers_of(dataset: DatasetResults) -> list[ErpAnswer]:
    if not components_of(dataset):
        return []
    answers = []
    for name, contrast in contrasts_of(dataset).items():
        among = {"contrast": [name], "variant": [NO_DECOMPOSITION], "measure": ERP_MEASURES}
        rows = dataset.table("contrasts", **among)
        if len(rows):
            answers.append(ErpAnswer(dataset, name, contrast, _judged_rows(name, contrast, rows)))
    return answers


def uncompared_components(dataset: DatasetResults) -> dict[str, ErpSides]:
    """If a condition is in no contrast, give each component's sides where it is largest."""
    components = components_of(dataset)
    if not components:
        return {}
    rows = dataset.table("subject_means", variant=[NO_DECOMPOSITION], measure=[MEAN_AMPLITUDE])
    compared = {name for one in contrasts_of(dataset).values() for name in one.used_conditions}
    if compared.issuperset(rows["condition"]):
        return {}
    means = rows.groupby([*_PLACE, "condition"])["value"].mean()
    return {
        name: ErpSides(dataset, None, (component.sign * means[name]).idxmax()[0])
        for name, component in components.items()
    }
