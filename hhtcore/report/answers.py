"""A contrast's results, and the main test among them, with which the report begins."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hhtcore.config.comparisons import is_group
from hhtcore.config.titles import variant_title
from hhtcore.report.results import DatasetResults
from hhtcore.report.wording import capitalised
from hhtcore.statistics import differences
from hhtcore.statistics.contrast_question import ContrastQuestion
from hhtcore.statistics.contrasts import TEST_KEYS, compared_values
from hhtcore.statistics.differences import P_LIMIT
from hhtcore.statistics.settings import NO_DECOMPOSITION, Contrast
from hhtcore.statistics.slopes import MIXED, SLOPE
from hhtcore.statistics.spectrum_support import CONFIRMED, SHARED_TEST_COLUMNS, SHOWN

SPECTRUM = "the signal's own spectrum"
SPECTRUM_ROW = capitalised(SPECTRUM)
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
    """The tests of one contrast. Its *place* is the channel and band of the `main` test."""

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
            **{name: tests[f"spectrum_{name}"] for name in SHARED_TEST_COLUMNS},
        )
        rows = rows.dropna(subset="spectrum_verdict").drop_duplicates(TEST_KEYS)
        return rows.assign(method=NO_DECOMPOSITION, variant=NO_DECOMPOSITION)

    @cached_property
    def power(self) -> pd.DataFrame:
        """The spectrum's tests of power, in the order in which the report prefers them.

        Effects come first, then the bands that the filter passes, and among equals the smallest p.
        """
        rows = self.spectrum[self.spectrum["measure"] == "power"].dropna(subset="difference")
        rows = rows.assign(
            magnitude=rows["difference"].abs(),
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
        return self.power[self.power["is_expected"]]

    @cached_property
    def main(self) -> Any:
        """The first row of `candidates`."""
        return next(self.candidates.itertuples())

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
        return rows[rows["measure"] == "power"].dropna(subset="difference")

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
        is_significant = p * n_measures < P_LIMIT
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

    def subject_values(self) -> pd.DataFrame:
        """Give each subject's values in the `main` test.

        There is a column for each condition or group. A correlation has the columns `covariate`
        and `value`.
        """
        contrast = self.contrast
        means = self.means(**{key: [getattr(self.main, key)] for key in TEST_KEYS})
        if not contrast.by:
            sides = means.pivot(index="subject", columns="condition", values="value")
            return sides[list(contrast.used_conditions)].dropna()
        value = compared_values(means, contrast.used_conditions).iloc[:, 0]
        prefixed = f"participant_{contrast.by}"
        covariate = means.groupby("subject")[prefixed if prefixed in means else contrast.by].first()
        rows = pd.DataFrame({"covariate": covariate, "value": value}).dropna()
        if not contrast.groups:
            return rows.astype(float)
        columns = {}
        for group in contrast.groups:
            is_member = [is_group(str(label), group) for label in rows["covariate"]]
            columns[group] = rows["value"].where(is_member)
        return pd.DataFrame(columns)

    @property
    def is_correlation(self) -> bool:
        return bool(self.contrast.by and not self.contrast.groups)

    @property
    def effect_size_name(self) -> str:
        if self.is_correlation:
            return "Pearson's r"
        return "Hedges's g" if self.contrast.groups else "Cohen's dz"

    @property
    def sides(self) -> str:
        """What the difference is, such as "task − rest"."""
        contrast = self.contrast
        conditions = " − ".join(contrast.used_conditions)
        if not contrast.by:
            return conditions
        if contrast.groups:
            return f"{contrast.by} {' − '.join(contrast.groups)}"
        return f"per unit of {contrast.by}"

    @property
    def whole_difference(self) -> str:
        """Like `sides`, but it also names the two conditions of an interaction."""
        conditions = self.contrast.used_conditions
        if self.contrast.by and len(conditions) == 2:
            return f"({' − '.join(conditions)}), {self.sides}"
        return self.sides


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
    is_fit = rows["variant"] == NO_DECOMPOSITION
    return Answer(dataset, name, contrast, tests=rows[~is_fit], fit_tests=rows[is_fit])


def answers_of(dataset: DatasetResults) -> list[Answer]:
    answers = []
    for name, contrast in contrasts_of(dataset).items():
        rows = dataset.in_variant_order(dataset.table("contrasts", contrast=[name]))
        answers.append(answer_from(dataset, name, contrast, rows))
    return answers


def tested_answers(dataset: DatasetResults) -> list[Answer]:
    """Give the answers that have a main test. The others had no power to compare."""
    return [answer for answer in answers_of(dataset) if len(answer.candidates)]
