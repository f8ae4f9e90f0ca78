"""Testing a contrast on the signal's own spectrum, and whether that supports a method's result.

*Spill* is the power that the spectrum's taper brings into a band from outside the band.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import exprel

from hhtcore.measures.rows import BandLimits
from hhtcore.statistics import differences
from hhtcore.statistics.contrast_question import ContrastQuestion
from hhtcore.statistics.contrasts import TEST_KEYS, contrast_rows
from hhtcore.statistics.differences import P_LIMIT
from hhtcore.statistics.pairs import ROW_KEYS, from_best_pair, gated_p, in_any_pair, is_overall

CONFIRMED, NO_SUPPORT = "confirmed", "none"
METHOD_ONLY, SPECTRUM_ONLY = "method_only", "spectrum_only"
"""The values of the column `support`."""
SHOWN, ABSENT, TINY, SPILL, TAPER, CHANCE = "shown", "absent", "tiny", "spill", "taper", "chance"
"""The values of the column `spectrum_verdict`."""

SPILL_FACTOR = 3
"""The true spill can be up to this many times its estimate.

The estimate comes from a spectrum that is itself blurred, so it is too low for a rhythm just
outside a band's edge.
"""
UNNAMED_P_LIMIT = 0.01
"""The significance level for tests outside the channels and bands that the contrast names.

With 0.05 for both families, nearly one study in ten would have a false effect.
"""
SMALLEST_DIFFERENCE = {
    "power": 0.1,
    "relative_power": 0.005,
    "peak_frequency": 0.1,
    "mean_frequency": 0.1,
}
"""The smallest difference that counts, in each measure's unit.

A filter's ripple or a file's rounding can cause a smaller difference.
"""

SHARED_TEST_COLUMNS = (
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
_OVERALL_COLUMNS = ("statistic", "df", "df_error")
"""Likewise, for the columns that only an overall test fills."""

_SIDES = (["spill_below"], ["spill_above"], ["spill_below", "spill_above"])
"""The sources of spill to remove. Each is also removed alone, as a rise can hide a fall."""
_LEAST_UNTAPERED = 0.25
"""At least this share of a difference in power must remain when no taper is used."""
_DB_PER_LOG = 10 / np.log(10)


def _power_beyond_spill(
    rows: pd.DataFrame, sides: list[str], question: ContrastQuestion
) -> pd.Series:
    """Each power in dB, without the part of its deviation from the median that spill may cause."""
    keys = ["channel", "band"]
    if question.contrast.conditions:  # conditions are compared within each subject
        keys.append("subject")
    power = 10 ** (rows["value"] / 10)
    linear = rows[keys].assign(power=power, spill=power * rows[sides].sum(axis=1))
    typical = linear.groupby(keys)[["power", "spill"]].transform("median")
    # A difference of two powers over their logarithmic mean is the difference of their logarithms.
    logarithmic_mean = typical["power"] * exprel(np.log(power / typical["power"]))
    spill_db = _DB_PER_LOG * (linear["spill"] - typical["spill"]) / logarithmic_mean
    return rows["value"] - SPILL_FACTOR * spill_db


def _frequency_beyond_spill(rows: pd.DataFrame, sides: list[str], bands: BandLimits) -> pd.Series:
    """Each mean frequency, without the shift towards the band's edge that spill may cause."""
    shift = pd.Series(0.0, rows.index)
    for side in sides:
        end = 0 if side == "spill_below" else 1
        edges = rows["band"].map({name: limits[end] for name, limits in bands.items()})
        edges = edges.astype(float).replace(np.inf, np.nan)
        shift += (rows[side] * (edges - rows["value"])).fillna(0)
    return rows["value"] - SPILL_FACTOR * shift


def _p_beyond_spill(
    tests: pd.DataFrame,
    means: pd.DataFrame,
    question: ContrastQuestion,
    subjects: Sequence[str],
    bands: BandLimits,
) -> pd.Series:
    """For each test, the largest of its p and its p with the spill removed in each way.

    The result is 1 if removing the spill reverses the direction of the difference.
    """
    power = means[means["measure"] == "power"]
    frequency = means[means["measure"] == "mean_frequency"]
    largest = tests["p"]
    for sides in _SIDES:
        parts = [
            power.assign(value=_power_beyond_spill(power, sides, question)),
            frequency.assign(value=_frequency_beyond_spill(frequency, sides, bands)),
        ]
        without_spill = contrast_rows(pd.concat(parts), question, subjects)
        without_spill = tests[TEST_KEYS].merge(without_spill, how="left", on=TEST_KEYS)
        is_reversed = without_spill["difference"] * tests["difference"] <= 0
        largest = largest.mask(without_spill["p"] > largest, without_spill["p"])
        largest = largest.mask(is_reversed, 1.0)
    return largest.where(tests["p"].notna())


def _untapered(
    tests: pd.DataFrame, means: pd.DataFrame, question: ContrastQuestion, subjects: Sequence[str]
) -> tuple[pd.Series, pd.Series]:
    """Each difference of power without a taper, and whether the taper alone may have caused it.

    A taper gives less weight to an epoch's ends, so a burst that is only later looks weaker.
    """
    power = means[means["measure"] == "power"]
    rows = contrast_rows(power.assign(value=power["untapered"]), question, subjects)
    rows = tests[TEST_KEYS].merge(rows, how="left", on=TEST_KEYS)
    is_gone = (rows["p"] >= P_LIMIT) | (rows["difference"] / tests["difference"] < _LEAST_UNTAPERED)
    return rows["difference"], is_gone


def _p_of_band(tests: pd.DataFrame, p: pd.Series, correction: str) -> pd.Series:
    """For each test, the p that its band differs in any channel, corrected over the bands.

    With the false discovery rate alone, many true effects in one band would let false effects in
    other bands pass.
    """
    keys = ["measure", "family", "band"]
    by_band = tests[keys].assign(p=p).groupby(keys, sort=False)["p"]

    def smallest_corrected(p_by_channel: pd.Series) -> float:
        return pd.Series(differences.corrected(p_by_channel, correction)).min()

    smallest = by_band.agg(smallest_corrected)
    corrected = smallest.groupby(["measure", "family"], sort=False).transform(differences.holm)
    return tests[keys].join(corrected, on=keys)["p"]


def significance_limits(
    tests: pd.DataFrame, question: ContrastQuestion, present: Sequence[str] = ()
) -> pd.Series:
    """For each test, by its `channel` and `band`, the level that its corrected p must be below.

    `present` are the dataset's channels, if some of them have no row in `tests`.
    """
    if question.contrast.components and not question.contrast.bands:  # it asks only about ERPs
        return pd.Series(UNNAMED_P_LIMIT, tests.index, dtype=float)
    is_expected = question.are_expected(tests["channel"], tests["band"], present)
    limits = np.where(is_expected, P_LIMIT, UNNAMED_P_LIMIT)
    return pd.Series(limits, tests.index, dtype=float)


def _means_of(means: pd.DataFrame, question: ContrastQuestion) -> pd.DataFrame:
    is_used = means["condition"].isin(question.contrast.used_conditions)
    is_used &= ~means["subject"].isin(question.subjects_in_other_groups)
    return means[is_used].reset_index(drop=True)


def _checks(
    tests: pd.DataFrame,
    means: pd.DataFrame,
    pair: ContrastQuestion,
    subjects: Sequence[str],
    bands: BandLimits,
) -> pd.DataFrame:
    """Check the tests of one pair for spill and for the taper. The result has their index."""
    rows = tests[tests["pair"] == pair.pair]
    numbered, means = rows.reset_index(drop=True), _means_of(means, pair)
    untapered, is_from_taper = _untapered(numbered, means, pair, subjects)
    p_beyond = _p_beyond_spill(numbered, means, pair, subjects, bands)
    checks = {"p_beyond": p_beyond, "untapered": untapered, "is_from_taper": is_from_taper}
    return pd.DataFrame(checks).set_axis(rows.index)


def _pass_corrections(tests: pd.DataFrame, p: pd.Series, question: ContrastQuestion) -> pd.Series:
    """Whether each `p` is still significant when corrected over its family and over the bands."""
    correction = question.contrast.correction
    families = p.groupby([tests["measure"], tests["family"]], sort=False)
    p_corrected = families.transform(differences.corrected, correction)
    limit = significance_limits(tests, question)
    return (p_corrected < P_LIMIT) & (_p_of_band(tests, p, correction) < limit)


def _verdicts(tests: pd.DataFrame, question: ContrastQuestion) -> pd.Series:
    """The verdict on each test of two sides, from its `_checks` and its `gated_p`."""
    p_beyond, is_from_taper = tests["p_beyond"], tests["is_from_taper"]
    is_tiny = tests["difference"].abs() * question.span < tests["measure"].map(SMALLEST_DIFFERENCE)
    is_spill = p_beyond >= P_LIMIT
    p_beyond = p_beyond.mask((is_tiny | is_from_taper) & p_beyond.notna(), 1.0)
    passes = _pass_corrections(tests, p_beyond, question)
    if question.contrast.has_pairs:  # the effects in other pairs must not help a pair to pass
        for _, rows in tests.groupby("pair"):
            passes[rows.index] &= _pass_corrections(rows, p_beyond[rows.index], question)
    passes &= tests["gated_p"] < P_LIMIT
    is_significant = tests["p_adjusted"] < P_LIMIT
    verdicts = np.select(
        [passes, ~is_significant, is_tiny, is_spill, is_from_taper],
        [SHOWN, ABSENT, TINY, SPILL, TAPER],
        default=CHANCE,
    )
    return pd.Series(verdicts, tests.index)


def _with_overall_verdicts(tests: pd.DataFrame, of_pairs: pd.Series) -> pd.Series:
    """An overall test is shown if one of its pairs is. If not, its best pair gives the reason."""
    verdicts = of_pairs.reindex(tests.index)
    verdicts = from_best_pair(tests, verdicts, rank=tests["p"].mask(verdicts == SHOWN, -1))
    overall, is_significant = is_overall(tests), tests["p_adjusted"] < P_LIMIT
    verdicts = verdicts.mask(overall & (verdicts == ABSENT), CHANCE)
    return verdicts.mask(overall & ~is_significant, ABSENT)


def spectrum_tests(
    means: pd.DataFrame,
    question: ContrastQuestion,
    subjects: Sequence[str],
    bands: BandLimits,
) -> pd.DataFrame:
    """Test a contrast on rows of `spectrum_means`. Return the tests' keys and `spectrum_` columns.

    A difference is `shown` if it is significant after correction, is not tiny, and is caused by
    neither spill nor the taper. Any other verdict names the first of these checks that failed.
    """
    tests = contrast_rows(_means_of(means, question), question, subjects)
    checks = pd.concat(
        _checks(tests, means, pair, subjects, bands) for pair in question.pairs().values()
    )
    of_pairs = tests.assign(gated_p=gated_p(tests)).join(checks, how="inner")
    columns = tests.filter([*SHARED_TEST_COLUMNS, *_OVERALL_COLUMNS]).assign(
        verdict=_with_overall_verdicts(tests, _verdicts(of_pairs, question)),
        untapered=checks["untapered"],
    )
    return tests[ROW_KEYS].join(columns.add_prefix("spectrum_"))


def support_of(is_found: pd.Series, is_shown: pd.Series, agrees: pd.Series) -> np.ndarray:
    """The values of the column `support`.

    `is_found` says that the method's test is significant, `is_shown` that the spectrum shows a
    difference, and `agrees` that both differences have the same direction.
    """
    return np.select(
        [is_found & is_shown & agrees, is_found, is_shown],
        [CONFIRMED, METHOD_ONLY, SPECTRUM_ONLY],
        default=NO_SUPPORT,
    )


def with_spectrum_support(tests: pd.DataFrame, spectrum_rows: pd.DataFrame) -> pd.DataFrame:
    """Add the spectrum's test to each of a variant's tests, and `support` to those of power."""
    rows = tests.merge(spectrum_rows, how="left", on=ROW_KEYS)
    is_found = gated_p(rows) < P_LIMIT
    is_shown = rows["spectrum_verdict"] == SHOWN
    agrees = rows["difference"] * rows["spectrum_difference"] > 0
    support = support_of(
        # If the spectrum shows a pair and the variant finds none, the variant has missed it.
        is_found=is_found & (in_any_pair(rows, is_found) | ~is_shown),
        is_shown=is_shown,
        agrees=in_any_pair(rows, is_found & is_shown & agrees),
    )
    return rows.assign(support=pd.Series(support).where(rows["measure"] == "power"))
