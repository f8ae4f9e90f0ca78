"""A contrast's results, and the one test among them that the report leads with."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from hhtcore.config.comparisons import is_group
from hhtcore.config.titles import variant_title
from hhtcore.report.results import DatasetResults
from hhtcore.statistics import differences
from hhtcore.statistics.contrasts import TEST_KEYS, compared_values
from hhtcore.statistics.differences import ALPHA
from hhtcore.statistics.questions import Question
from hhtcore.statistics.referee import CONFIRMED, OF_THE_TEST, SHOWN
from hhtcore.statistics.settings import NO_DECOMPOSITION, Contrast
from hhtcore.statistics.slopes import MIXED, SLOPE

SPECTRUM = "the signal's own spectrum"
SPECTRUM_ROW = SPECTRUM.capitalize()
_EXPLAINED_SHARE = 0.5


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
    data: DatasetResults
    name: str
    contrast: Contrast
    tests: pd.DataFrame
    """The variants' rows of `contrasts`, in order, with `is_named`, `is_found`, `is_confirmed`."""
    fit_tests: pd.DataFrame
    """Likewise, those of the 1/f fit."""

    @cached_property
    def stand_in(self) -> str | None:
        """The variant that leads in a study of an earlier release, which took no spectrum."""
        if self.tests["spectrum_verdict"].notna().any() or self.tests.empty:
            return None
        variants = list(self.tests["variant"].unique())
        return next((name for name in self.data.leads() if name in variants), variants[0])

    @cached_property
    def spectrum(self) -> pd.DataFrame:
        """The spectrum's tests, under the names of a variant's columns.

        One `is_confirmed` if any variant finds it too. Only those are called effects.
        """
        tests = self.tests
        if self.stand_in:
            return tests[tests["variant"] == self.stand_in].assign(is_shown=False)
        rows = tests.assign(
            is_confirmed=tests.groupby(TEST_KEYS)["is_confirmed"].transform("any"),
            is_shown=tests["spectrum_verdict"] == SHOWN,
            **{name: tests[f"spectrum_{name}"] for name in OF_THE_TEST},
        )
        rows = rows.dropna(subset="spectrum_verdict").drop_duplicates(TEST_KEYS)
        return rows.assign(method=NO_DECOMPOSITION, variant=NO_DECOMPOSITION)

    @cached_property
    def power(self) -> pd.DataFrame:
        """The spectrum's tests of power: first the effects, and the surest first among equals."""
        rows = self.spectrum[self.spectrum["measure"] == "power"].dropna(subset="difference")
        rows = rows.assign(magnitude=rows["difference"].abs())
        order = {"is_confirmed": False, "is_shown": False, "p": True, "magnitude": False}
        return rows.sort_values(list(order), ascending=list(order.values()), kind="stable")

    @cached_property
    def candidates(self) -> pd.DataFrame:
        """Those of `power` that the contrast asks for."""
        return self.power[self.power["is_named"]]

    @cached_property
    def main(self) -> Any:
        return next(self.candidates.itertuples())

    @property
    def place(self) -> tuple[str, str]:
        return self.main.channel, self.main.band

    def at_place(self, rows: pd.DataFrame) -> pd.DataFrame:
        """A measure that has a band is taken in the place's band."""
        channel, band = self.place
        rows = rows[rows["channel"] == channel]
        return rows[(rows["band"] == band) | (rows["measure"] == "n_imfs")]

    @cached_property
    def by_variant(self) -> pd.DataFrame:
        """The variants' tests of power at the place."""
        rows = self.at_place(self.tests)
        return rows[rows["measure"] == "power"].dropna(subset="difference")

    @cached_property
    def other_measures(self) -> pd.DataFrame:
        """The variants' other tests at the place, corrected over the measures and the variants.

        One that `is_found` even so `is_explained` if differences of power would make it. Or else it
        `is_confirmed` if the spectrum has the same measure, and shows it.
        """
        rows = self.at_place(self.tests)
        rows = rows[rows["measure"] != "power"]
        by_measure = rows.groupby("measure")["p_adjusted"]
        p = by_measure.transform(differences.corrected, self.contrast.correction)
        is_found = p * (by_measure.count() > 0).sum() < ALPHA
        is_explained = rows["expected_from_power"] / rows["difference"] >= _EXPLAINED_SHARE
        if self.power.loc[self.power["channel"] == self.main.channel, "is_shown"].any():
            is_explained |= rows["measure"] == "relative_power"
        if self.main.origin in (SLOPE, MIXED):  # a slope tilts the power within each band too
            is_explained |= rows["measure"] == "mean_frequency"
        is_shown = (rows["spectrum_verdict"] == SHOWN) & (
            rows["difference"] * rows["spectrum_difference"] > 0
        )
        return rows.assign(
            is_found=is_found,
            is_explained=is_found & is_explained,
            is_confirmed=is_found & is_shown & ~is_explained,
        )

    def means(self, **among: list[str]) -> pd.DataFrame:
        """The subjects' values behind `spectrum`."""
        if self.stand_in:
            return self.data.table("subject_means", variant=[self.stand_in], **among)
        return self.data.table("spectrum_means", **among)

    def subject_values(self) -> pd.DataFrame:
        """Behind the `main` test: a column for each side, or the `covariate` and the `value`."""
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
        members = {
            group: [is_group(str(value), group) for value in rows["covariate"]]
            for group in contrast.groups
        }
        return pd.DataFrame({group: rows["value"].where(is_in) for group, is_in in members.items()})

    @property
    def sides(self) -> str:
        """What the difference is, such as ``task − rest``."""
        contrast = self.contrast
        if contrast.groups:
            return f"{contrast.by} {' − '.join(contrast.groups)}"
        return f"per unit of {contrast.by}" if contrast.by else " − ".join(contrast.used_conditions)


def row_title(variant: str) -> str:
    return SPECTRUM_ROW if variant == NO_DECOMPOSITION else variant_title(variant)


def contrasts_of(data: DatasetResults) -> dict[str, Contrast]:
    given = data.settings.get("contrasts") or {}
    return {name: Contrast.model_validate(keys) for name, keys in given.items()}


def named_family(contrast: Contrast) -> str:
    return Question("", contrast, {}).family(is_expected=True)


def answer_from(data: DatasetResults, name: str, contrast: Contrast, rows: pd.DataFrame) -> Answer:
    """`rows` are the contrast's, of the table `contrasts`."""
    rows = rows.assign(
        is_named=rows["family"] == named_family(contrast),
        is_found=rows["p_adjusted"] < ALPHA,
        is_confirmed=rows["support"] == CONFIRMED,
    )
    is_fit = rows["variant"] == NO_DECOMPOSITION
    return Answer(data, name, contrast, rows[~is_fit], rows[is_fit])


def answers_of(data: DatasetResults) -> list[Answer]:
    return [
        answer_from(
            data, name, contrast, data.in_variant_order(data.table("contrasts", contrast=[name]))
        )
        for name, contrast in contrasts_of(data).items()
    ]
