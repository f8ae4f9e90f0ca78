"""A contrast's results, and the main test among them, with which the report begins."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hhtcore.config.comparisons import is_group
from hhtcore.config.titles import variant_title
from hhtcore.report import design_wording
from hhtcore.report.results import DatasetResults
from hhtcore.report.wording import capitalised
from hhtcore.statistics import differences
from hhtcore.statistics.contrast_question import ContrastQuestion
from hhtcore.statistics.contrasts import TEST_KEYS, compared_values
from hhtcore.statistics.differences import P_LIMIT
from hhtcore.statistics.settings import NO_DECOMPOSITION, Contrast
from hhtcore.statistics.slopes import MIXED, SLOPE
from hhtcore.statistics.spectrum_support import CHANCE, CONFIRMED, SHARED_TEST_COLUMNS, SHOWN

SPECTRUM = "the signal's own spectrum"
SPECTRUM_ROW = capitalised(SPECTRUM)
NO_OVERALL_EFFECT = "no overall effect"
"""Takes the place of a pair's `spectrum_verdict` if the overall test has stopped the pair."""
F_COLUMNS = ("statistic", "df", "df_error")
HALF_OF_THE_EFFECT = 0.5
"""A cause accounts for a difference if it gives this share of it or more, with the same sign."""


class Quantity(NamedTuple):
    title: str
    unit: str


MEASURES = {
    "power": Quantity("power", "dB"),
    "relative_power": Quantity("relative power", ""),
    "peak_frequency": Quantity("peak frequency", "Hz"),
    "mean_frequency": Quantity("mean frequency", "Hz"),
    "mode_amplitude": Quantity("mode amplitude", "µV"),
    "mode_frequency": Quantity("mode frequency", "Hz"),
    "n_imfs": Quantity("IMF count", ""),
}


@dataclass(eq=False)
class Answer:
    """The tests of one contrast. Its *place* is the channel and band of the `main` test.

    With three or more conditions or groups, these are the overall tests, and each of the `pairs`
    is an answer of its own.
    """

    dataset: DatasetResults
    name: str
    contrast: Contrast
    tests: pd.DataFrame
    """The variants' rows of the table `contrasts`, with three more columns.

    `is_expected`: the contrast names this channel and band. `is_significant`: the corrected p is
    below `P_LIMIT`. `is_confirmed`: the spectrum shows the difference too.
    """
    fit_tests: pd.DataFrame
    """The rows of the 1/f fit, with the same columns."""
    pairs: list["Answer"] = field(default_factory=list)
    overall: "Answer | None" = None
    """For a pair: the answer that it belongs to, whose place it shares."""

    def with_values(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Drop the tests that had nothing to compare. An overall test never has a difference."""
        if not self.pairs:
            return rows.dropna(subset="difference")
        has_subjects = rows["n"] > 0
        # If no subject has all conditions, some pairs may still have subjects.
        return rows[has_subjects] if has_subjects.any() else rows

    @cached_property
    def substitute_variant(self) -> str | None:
        """The variant that takes the spectrum's place in a study of a release that took none."""
        if self.tests["spectrum_verdict"].notna().any() or self.tests.empty:
            return None
        variants = list(self.tests["variant"].unique())
        representatives = self.dataset.representative_variants()
        return next((name for name in representatives if name in variants), variants[0])

    @cached_property
    def only_variant(self) -> str | None:
        """The title of the variant, if there is just one. Sentences then name it."""
        variants = self.tests["variant"].unique()
        return variant_title(variants[0]) if len(variants) == 1 else None

    @cached_property
    def spectrum(self) -> pd.DataFrame:
        """The spectrum's tests, under the names of a variant's columns.

        A difference `is_shown` if it passes the spectrum's own checks, and `is_confirmed` if a
        variant finds it too. Only a confirmed difference is called an effect.
        """
        tests = self.tests
        if self.substitute_variant:
            return tests[tests["variant"] == self.substitute_variant].assign(is_shown=False)
        rows = tests.assign(
            is_confirmed=tests.groupby(TEST_KEYS)["is_confirmed"].transform("any"),
            is_shown=tests["spectrum_verdict"] == SHOWN,
            **{name: tests[f"spectrum_{name}"] for name in (*SHARED_TEST_COLUMNS, *F_COLUMNS)},
        )
        rows = rows.dropna(subset="spectrum_verdict").drop_duplicates(TEST_KEYS)
        return rows.assign(method=NO_DECOMPOSITION, variant=NO_DECOMPOSITION)

    @cached_property
    def power(self) -> pd.DataFrame:
        """The spectrum's tests of power, in the order in which the report prefers them.

        Effects come first, then the bands that the filter passes, and among equals the smallest p.
        """
        rows = self.with_values(self.spectrum[self.spectrum["measure"] == "power"])
        rows = rows.assign(
            magnitude=rows["effect_size" if self.pairs else "difference"].abs(),
            is_filtered_out=rows["band"].isin(self.dataset.filtered_out_bands),
        )
        return rows.sort_values(
            ["is_confirmed", "is_shown", "is_filtered_out", "p", "magnitude"],
            ascending=[False, False, True, True, False],
            kind="stable",
        )

    @cached_property
    def candidates(self) -> pd.DataFrame:
        """The rows of `power` for the channels and bands that the contrast names."""
        if self.overall:
            return self.overall.at_place(self.power)
        return self.power[self.power["is_expected"]]

    @cached_property
    def main(self) -> Any:
        """The first row of `candidates`."""
        return next(self.candidates.itertuples())

    @cached_property
    def tested_pairs(self) -> list["Answer"]:
        """The pairs that have a difference at the place. A contrast of two sides gives itself."""
        if not self.pairs:
            return [self]
        return [pair for pair in self.pairs if len(pair.candidates)]

    @property
    def rank(self) -> tuple[bool, bool, float]:
        """Sorts pairs from the clearest to the least clear."""
        main = self.main
        return not main.is_confirmed, not main.is_shown, np.nan_to_num(main.p, nan=1.0)

    @property
    def clearest_pair(self) -> "Answer | None":
        return min(self.tested_pairs, key=lambda pair: pair.rank, default=None)

    @property
    def place(self) -> str:
        """The band and channel of the main test in words, such as "alpha at Pz"."""
        return f"{self.main.band} at {self.main.channel}"

    @property
    def power_at_place(self) -> str:
        """What the main test measures, such as "alpha power at Pz"."""
        return f"{self.main.band} power at {self.main.channel}"

    def at_place(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Keep the rows of the main test's channel and band. The IMF count has no band."""
        rows = rows[rows["channel"] == self.main.channel]
        return rows[(rows["band"] == self.main.band) | (rows["measure"] == "n_imfs")]

    @cached_property
    def by_variant(self) -> pd.DataFrame:
        """The variants' tests of power at the place."""
        rows = self.at_place(self.tests)
        return self.with_values(rows[rows["measure"] == "power"])

    @cached_property
    def other_measures(self) -> pd.DataFrame:
        """The variants' other tests at the place, corrected over the measures and the variants.

        A test that still `is_significant` `is_explained` if differences of power can cause it.
        Otherwise it `is_confirmed` if the spectrum has the same measure and shows the difference.
        """
        rows = self.at_place(self.tests)
        rows = rows[rows["measure"] != "power"]
        by_measure = rows.groupby("measure")["p_adjusted"]
        p = by_measure.transform(differences.corrected, self.contrast.correction)
        n_measures = (by_measure.count() > 0).sum()
        is_significant = rows["is_significant"] & (p * n_measures < P_LIMIT)
        is_explained = rows["expected_from_power"] / rows["difference"] >= HALF_OF_THE_EFFECT
        if self.power.loc[self.power["channel"] == self.main.channel, "is_shown"].any():
            is_explained |= rows["measure"] == "relative_power"
        if self.main.origin in (SLOPE, MIXED):  # a slope tilts the power within each band too
            is_explained |= rows["measure"] == "mean_frequency"
        has_same_sign = rows["difference"] * rows["spectrum_difference"] > 0
        is_shown = (rows["spectrum_verdict"] == SHOWN) & has_same_sign
        return rows.assign(
            is_significant=is_significant,
            is_explained=is_significant & is_explained,
            is_confirmed=is_significant & is_shown & ~is_explained,
        )

    def means(self, **among: list[str]) -> pd.DataFrame:
        """Read the subjects' values behind the tests of `spectrum`."""
        if self.substitute_variant:
            rows = self.dataset.table("subject_means", variant=[self.substitute_variant], **among)
            return rows[rows["component"].isna()]
        return self.dataset.table("spectrum_means", **among)

    @cached_property
    def _main_means(self) -> pd.DataFrame:
        """The rows of `means` of the `main` test, but for subjects who lack a covariate."""
        means = self.means(**{key: [getattr(self.main, key)] for key in TEST_KEYS})
        covariates = self.contrast.covariates or ()
        return means.dropna(subset=[_participant_column(means, name) for name in covariates])

    def condition_values(self) -> pd.DataFrame:
        """Give the value in each condition of the `main` test, for the subjects who have all."""
        values = self._main_means.pivot(index="subject", columns="condition", values="value")
        return values.reindex(columns=list(self.contrast.used_conditions)).dropna()

    def _by_column(self) -> pd.Series:
        """Each subject's value in the participants' column `by`."""
        means = self._main_means
        return means.groupby("subject")[_participant_column(means, str(self.contrast.by))].first()

    def members(self, group: str) -> pd.Index:
        labels = self._by_column().dropna()
        return labels.index[[is_group(str(label), group) for label in labels]]

    def subject_values(self) -> pd.DataFrame:
        """Give each subject's values in the `main` test, without any adjustment for covariates.

        There is a column for each condition or group. A correlation has the columns `covariate`
        and `value`. With `by`, the contrast must not have more than two conditions.
        """
        contrast = self.contrast
        if not contrast.by:
            return self.condition_values()
        value = compared_values(self._main_means, contrast.used_conditions).iloc[:, 0]
        rows = pd.DataFrame({"covariate": self._by_column(), "value": value}).dropna()
        if not contrast.groups:
            return rows.astype(float)
        columns = {}
        for group in contrast.groups:
            columns[group] = rows["value"].where(rows.index.isin(self.members(group)))
        return pd.DataFrame(columns)

    @property
    def is_correlation(self) -> bool:
        return design_wording.is_correlation(self.contrast)

    @property
    def effect_size_name(self) -> str:
        return design_wording.effect_size_name(self.contrast)

    @property
    def whole_difference(self) -> str:
        """What the difference is, such as "task − rest"."""
        return design_wording.pair_title(self.contrast)

    @property
    def regions(self) -> dict[str, list[str]]:
        return design_wording.regions_of(self.dataset.settings)


def _participant_column(rows: pd.DataFrame, name: str) -> str:
    """A column of the participants has a prefix if the table has its own column of that name."""
    prefixed = f"participant_{name}"
    return prefixed if prefixed in rows else name


def row_title(variant: str) -> str:
    """Name a row of a figure or table, which shows a variant or the spectrum."""
    return SPECTRUM_ROW if variant == NO_DECOMPOSITION else variant_title(variant)


def carrier_note(rows: pd.DataFrame) -> str:
    """Explain the measures of a band's carrier if the column `measure` has any, or give ""."""
    if not rows["measure"].isin(["mode_amplitude", "mode_frequency"]).any():
        return ""
    return "Mode amplitude and frequency are those of the IMF that has the most energy in the band."


def contrasts_of(dataset: DatasetResults) -> dict[str, Contrast]:
    sections = dataset.settings.get("contrasts") or {}
    return {name: Contrast.model_validate(section) for name, section in sections.items()}


def _split(dataset: DatasetResults, name: str, contrast: Contrast, rows: pd.DataFrame) -> Answer:
    is_fit = rows["variant"] == NO_DECOMPOSITION
    return Answer(dataset, name, contrast, tests=rows[~is_fit], fit_tests=rows[is_fit])


def _behind_overall_tests(rows: pd.DataFrame, overall: pd.DataFrame) -> pd.DataFrame:
    """Let a pair's `rows` be significant only where the overall test is."""
    keys = ["variant", *TEST_KEYS]
    of_overall = rows[keys].merge(overall, how="left", on=keys).set_axis(rows.index)
    verdicts = rows["spectrum_verdict"]
    is_stopped = (verdicts == CHANCE) & ~(of_overall["spectrum_p_adjusted"] < P_LIMIT)
    return rows.assign(
        is_significant=rows["is_significant"] & of_overall["is_significant"].eq(True),
        spectrum_verdict=verdicts.mask(is_stopped, NO_OVERALL_EFFECT),
    )


def answer_from(
    dataset: DatasetResults, name: str, contrast: Contrast, rows: pd.DataFrame
) -> Answer:
    """Make an answer from one contrast's `rows` of the table `contrasts`, but for those of ERPs."""
    rows = rows[rows["component"].isna()]
    question = ContrastQuestion(name, contrast, {})
    is_expected = question.are_expected(rows["channel"], rows["band"])
    rows = rows.assign(
        is_expected=np.array(is_expected, bool),
        is_significant=rows["p_adjusted"] < P_LIMIT,
        is_confirmed=rows["support"] == CONFIRMED,
    )
    if not contrast.has_pairs:
        return _split(dataset, name, contrast, rows)
    overall = rows[rows["pair"] == ""]
    answer = _split(dataset, name, contrast, overall)
    for label, sides in contrast.pairs().items():
        of_pair = _behind_overall_tests(rows[rows["pair"] == label], overall)
        pair = _split(dataset, name, sides, of_pair)
        pair.overall = answer
        answer.pairs.append(pair)
    return answer


def answers_of(dataset: DatasetResults) -> list[Answer]:
    answers = []
    for name, contrast in contrasts_of(dataset).items():
        rows = dataset.in_variant_order(dataset.table("contrasts", contrast=[name]))
        answers.append(answer_from(dataset, name, contrast, rows))
    return answers


def tested_answers(dataset: DatasetResults) -> list[Answer]:
    """Give the answers that have a main test. The others had no power to compare."""
    return [answer for answer in answers_of(dataset) if len(answer.candidates)]
