"""Testing a contrast on the signal's own spectrum, and judging a method's result by that test."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.special import exprel

from hhtcore.statistics import differences
from hhtcore.statistics.contrasts import TEST_KEYS, contrast_rows
from hhtcore.statistics.differences import ALPHA
from hhtcore.statistics.questions import Question

CONFIRMED, NO_SUPPORT = "confirmed", "none"
METHOD_ONLY, SPECTRUM_ONLY = "method_only", "spectrum_only"
"""The values of the column `support`."""
SHOWN, ABSENT, TINY, SPILL, TAPER, CHANCE = "shown", "absent", "tiny", "spill", "taper", "chance"
"""The values of the column `spectrum_verdict`."""

SPILL_FACTOR = 3
"""Spill is estimated from a spectrum that is itself blurred. For a rhythm just outside a band's
edge the true spill is up to this many times the estimate."""
UNNAMED_ALPHA = 0.01
"""The limit for a band outside the named family. With 0.05 for both families, nearly one study in
ten would have a false effect."""
SMALLEST = {"power": 0.1, "relative_power": 0.005, "peak_frequency": 0.1, "mean_frequency": 0.1}
"""In each measure's unit. A filter's ripple or a file's rounding can make a smaller difference."""

OF_THE_TEST = (
    "difference",
    "difference_low",
    "difference_high",
    "effect_size",
    "p",
    "p_adjusted",
    "n",
    "n_tests",
)
"""The columns of `contrasts` that the spectrum's test has too, with the prefix `spectrum_`."""

_SIDES = (["spill_below"], ["spill_above"], ["spill_below", "spill_above"])
"""Each side is also taken alone, as a rise on one side can hide a fall on the other."""
_LEAST_UNTAPERED = 0.25
_DB_PER_LOG = 10 / np.log(10)


def _power_beyond_spill(rows: pd.DataFrame, sides: list[str], question: Question) -> pd.Series:
    """Each value in dB, less the part of its distance from a typical value that spill may cause."""
    keys = ["channel", "band", "subject"] if question.contrast.conditions else ["channel", "band"]
    power = 10 ** (rows["value"] / 10)
    both = rows[keys].assign(power=power, spill=power * rows[sides].sum(axis=1))
    typical = both.groupby(keys)[["power", "spill"]].transform("median")
    # A difference of two powers over their logarithmic mean is the difference of their logarithms.
    logarithmic_mean = typical["power"] * exprel(np.log(power / typical["power"]))
    spilled = _DB_PER_LOG * (both["spill"] - typical["spill"]) / logarithmic_mean
    return rows["value"] - SPILL_FACTOR * spilled


def _frequency_beyond_spill(
    rows: pd.DataFrame, sides: list[str], bands: Mapping[str, tuple[float, float]]
) -> pd.Series:
    """Spill lies at the band's edge, and pulls the band's mean frequency towards that edge."""
    pull = pd.Series(0.0, rows.index)
    for side in sides:
        end = 0 if side == "spill_below" else 1
        edges = rows["band"].map({name: limits[end] for name, limits in bands.items()})
        edges = edges.astype(float).replace(np.inf, np.nan)
        pull += (rows[side] * (edges - rows["value"])).fillna(0)
    return rows["value"] - SPILL_FACTOR * pull


def _p_beyond_spill(
    tests: pd.DataFrame,
    means: pd.DataFrame,
    question: Question,
    subjects: Sequence[str],
    bands: Mapping[str, tuple[float, float]],
) -> pd.Series:
    """The largest p of a test and of the same test without spill; 1 if that turns its direction."""
    power = means[means["measure"] == "power"]
    frequency = means[means["measure"] == "mean_frequency"]
    largest = tests["p"]
    for sides in _SIDES:
        parts = [
            power.assign(value=_power_beyond_spill(power, sides, question)),
            frequency.assign(value=_frequency_beyond_spill(frequency, sides, bands)),
        ]
        without = contrast_rows(pd.concat(parts), question, subjects)
        without = tests[TEST_KEYS].merge(without, how="left", on=TEST_KEYS)
        has_turned = without["difference"] * tests["difference"] <= 0
        largest = largest.mask(without["p"] > largest, without["p"]).mask(has_turned, 1.0)
    return largest.where(tests["p"].notna())


def _untapered(
    tests: pd.DataFrame, means: pd.DataFrame, question: Question, subjects: Sequence[str]
) -> tuple[pd.Series, pd.Series]:
    """Each difference of power without a taper, and whether the taper alone may have made it.

    A taper weighs an epoch's ends less, so a burst that only comes later seems to be weaker.
    """
    power = means[means["measure"] == "power"]
    rows = contrast_rows(power.assign(value=power["untapered"]), question, subjects)
    rows = tests[TEST_KEYS].merge(rows, how="left", on=TEST_KEYS)
    is_gone = (rows["p"] >= ALPHA) | (rows["difference"] / tests["difference"] < _LEAST_UNTAPERED)
    return rows["difference"], is_gone


def _p_of_band(tests: pd.DataFrame, p: pd.Series, correction: str) -> pd.Series:
    """For each test, the p that its band differs in any channel, corrected over the bands.

    The false discovery rate alone lets one band's true effects carry false ones in other bands.
    """
    keys = ["measure", "family", "band"]
    by_band = tests[keys].assign(p=p).groupby(keys, sort=False)["p"]
    smallest = by_band.agg(lambda ps: pd.Series(differences.corrected(ps, correction)).min())
    corrected = smallest.groupby(["measure", "family"], sort=False).transform(differences.holm)
    return tests[keys].join(corrected, on=keys)["p"]


def band_limit(families: pd.Series, question: Question) -> np.ndarray:
    """The corrected p that a band of each family must stay below."""
    return np.where(families == question.family(is_expected=True), ALPHA, UNNAMED_ALPHA)


def spectrum_tests(
    means: pd.DataFrame,
    question: Question,
    subjects: Sequence[str],
    bands: Mapping[str, tuple[float, float]],
) -> pd.DataFrame:
    """From the rows of `spectrum_means`: each test's keys, and its `spectrum_` columns."""
    is_used = means["condition"].isin(question.contrast.used_conditions)
    means = means[is_used & ~means["subject"].isin(question.others)].reset_index(drop=True)
    tests = contrast_rows(means, question, subjects)
    correction = question.contrast.correction
    p_beyond = _p_beyond_spill(tests, means, question, subjects, bands)
    is_tiny = tests["difference"].abs() * question.span < tests["measure"].map(SMALLEST)
    is_spill = p_beyond >= ALPHA
    untapered, is_of_taper = _untapered(tests, means, question, subjects)
    p_beyond = p_beyond.mask((is_tiny | is_of_taper) & p_beyond.notna(), 1.0)
    families = p_beyond.groupby([tests["measure"], tests["family"]], sort=False)
    p_corrected = families.transform(differences.corrected, correction)
    limit = band_limit(tests["family"], question)
    passes = (p_corrected < ALPHA) & (_p_of_band(tests, p_beyond, correction) < limit)
    verdict = np.select(
        [passes, ~(tests["p_adjusted"] < ALPHA), is_tiny, is_spill, is_of_taper],
        [SHOWN, ABSENT, TINY, SPILL, TAPER],
        CHANCE,
    )
    columns = tests[list(OF_THE_TEST)].assign(verdict=verdict, untapered=untapered)
    return tests[TEST_KEYS].join(columns.add_prefix("spectrum_"))


def support_of(is_found: pd.Series, is_shown: pd.Series, agrees: pd.Series) -> np.ndarray:
    """`is_found` is the method's result, and `agrees` says that both have one direction."""
    return np.select(
        [is_found & is_shown & agrees, is_found, is_shown],
        [CONFIRMED, METHOD_ONLY, SPECTRUM_ONLY],
        NO_SUPPORT,
    )


def refereed(tests: pd.DataFrame, of_spectrum: pd.DataFrame) -> pd.DataFrame:
    """Add the spectrum's test to each of a variant's tests, and `support` to those of power."""
    rows = tests.merge(of_spectrum, how="left", on=TEST_KEYS)
    support = support_of(
        rows["p_adjusted"] < ALPHA,
        rows["spectrum_verdict"] == SHOWN,
        rows["difference"] * rows["spectrum_difference"] > 0,
    )
    return rows.assign(support=pd.Series(support).where(rows["measure"] == "power"))
