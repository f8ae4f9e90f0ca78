"""Testing the 1/f fits, and telling whether a band differs in its rhythm or in the background."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hhtcore.core.messages import listed
from hhtcore.statistics.aperiodic import (
    APERIODIC_MEASURES,
    BACKGROUND,
    EXPONENT,
    HALF_EXPONENT,
    HALF_LEVEL,
    OFFSET,
    PERIODIC,
)
from hhtcore.statistics.contrast_question import ContrastQuestion
from hhtcore.statistics.contrasts import contrast_rows
from hhtcore.statistics.differences import P_LIMIT
from hhtcore.statistics.notes import with_caution
from hhtcore.statistics.pairs import ROW_KEYS, from_best_pair, gated_p, in_any_pair
from hhtcore.statistics.spectrum_support import (
    CONFIRMED,
    METHOD_ONLY,
    NO_SUPPORT,
    SHOWN,
    significance_limits,
)

SLOPE, LEVEL, RHYTHM, MIXED, UNCLEAR = "slope", "offset", "rhythm", "mixed", "unclear"
"""The values of the column `origin`."""

_PLACE = ["channel", "band"]
_LARGE_PART = 1 / 3
"""A cause counts if it accounts for at least this share of a difference."""
_MOST_NAMED = 5


def _tests_of(tests: pd.DataFrame, measure: str, keys: list[str]) -> pd.DataFrame:
    return tests[tests["measure"] == measure].set_index(keys)


def _holds_in_both_halves(tests: pd.DataFrame, measure: str, half_measure: str) -> pd.Series:
    """For each channel, whether `measure` differs in both halves of the frequency range.

    A rhythm or an evoked wave can tilt the fit too, but it lies in only one part of the range.
    """
    whole = _tests_of(tests, measure, ["channel"])["difference"]
    halves = tests[tests["measure"] == half_measure]
    share = halves["difference"] / halves["channel"].map(whole).astype(float)
    holds = (share >= _LARGE_PART) & (halves["p"] / 2 < P_LIMIT)  # one-sided
    return holds.groupby(halves["channel"]).all().reindex(whole.index, fill_value=False)


def _background_differs(tests: pd.DataFrame, question: ContrastQuestion) -> dict[str, pd.Series]:
    """Whether the exponent, and whether the offset, really differs in each channel."""
    is_found = {}
    for measure in EXPONENT, OFFSET:
        rows = tests[tests["measure"] == measure].set_index("channel", drop=False)
        # The p is doubled because the background is tested twice: by exponent and by offset.
        is_found[measure] = 2 * rows["gated_p"] < significance_limits(rows, question)
    has_slope = is_found[EXPONENT] & _holds_in_both_halves(tests, EXPONENT, HALF_EXPONENT)
    has_level = _holds_in_both_halves(tests, OFFSET, HALF_LEVEL)
    return {EXPONENT: has_slope, OFFSET: is_found[OFFSET] & (has_slope | has_level)}


def _poor_fit_notes(fits: pd.DataFrame, question: ContrastQuestion) -> pd.Series:
    """For each channel with a poor fit, a note that names the subjects."""
    is_used = fits["condition"].isin(question.contrast.used_conditions)
    poor = fits[
        is_used & fits["is_poor"] & ~fits["subject"].isin(question.subjects_in_other_groups)
    ]
    names = poor.groupby("channel")["subject"].unique()
    return names.map(lambda subjects: f"The 1/f fit is poor in {listed(subjects, _MOST_NAMED)}.")


def _judge_pair(
    tests: pd.DataFrame, spectrum_tests: pd.DataFrame, pair: ContrastQuestion
) -> tuple[pd.Series, pd.DataFrame]:
    """Return whether each of a pair's reported tests is confirmed, and its powers' `origin`."""
    tests = tests[tests["pair"] == pair.pair]
    spectrum_tests = spectrum_tests[spectrum_tests["pair"] == pair.pair]
    differs = _background_differs(tests, pair)
    periodic = _tests_of(tests, PERIODIC, _PLACE)
    power = _tests_of(spectrum_tests, "power", _PLACE).reindex(periodic.index)
    is_shown = power["spectrum_verdict"] == SHOWN
    is_rhythm = (
        is_shown
        & (periodic["gated_p"] < P_LIMIT)
        & (periodic["difference"] / power["spectrum_difference"] >= _LARGE_PART)
    )
    background = _tests_of(tests, BACKGROUND, _PLACE)["difference"].reindex(periodic.index)
    channels = periodic.index.get_level_values("channel")
    has_slope = differs[EXPONENT][channels].to_numpy()
    has_level = differs[OFFSET][channels].to_numpy()
    background_share = background / power["spectrum_difference"]
    is_background = (background_share >= _LARGE_PART) & (has_slope | has_level)
    origins = np.select(
        [is_background & is_rhythm, is_background & has_slope, is_background, is_rhythm],
        [MIXED, SLOPE, LEVEL, RHYTHM],
        default=UNCLEAR,
    )
    origin = pd.Series(origins, periodic.index, name="origin")[is_shown]

    rows = tests[tests["measure"].isin(APERIODIC_MEASURES)]
    is_confirmed = [
        is_rhythm[channel, band] if measure == PERIODIC else differs[measure][channel]
        for measure, channel, band in rows[["measure", *_PLACE]].itertuples(index=False)
    ]
    origin_rows = origin.reset_index().assign(measure="power", pair=pair.pair)
    return pd.Series(is_confirmed, rows.index, bool), origin_rows


def slope_tests(
    means: pd.DataFrame,
    fits: pd.DataFrame,
    question: ContrastQuestion,
    subjects: Sequence[str],
    spectrum_tests: pd.DataFrame,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Test a contrast on the measures of the 1/f fits.

    Return their rows of the table `contrasts`, and `spectrum_tests` with the column `origin`. That
    column says whether a difference in power comes from a rhythm or from the background.
    """
    tests = contrast_rows(means, question, subjects)
    gated = tests.assign(gated_p=gated_p(tests))
    by_pair = [_judge_pair(gated, spectrum_tests, pair) for pair in question.pairs().values()]
    confirmations, origins = zip(*by_pair, strict=True)
    spectrum_tests = spectrum_tests.merge(pd.concat(origins), how="left", on=ROW_KEYS)
    spectrum_tests["origin"] = from_best_pair(
        spectrum_tests, spectrum_tests["origin"], rank=spectrum_tests["spectrum_p"]
    )

    rows = tests[tests["measure"].isin(APERIODIC_MEASURES)]
    is_confirmed = in_any_pair(rows, pd.concat(confirmations).reindex(rows.index, fill_value=False))
    support = np.select(
        [is_confirmed, gated_p(rows) < P_LIMIT], [CONFIRMED, METHOD_ONLY], default=NO_SUPPORT
    )
    poor_fit_notes = rows["channel"].map(_poor_fit_notes(fits, question)).astype(object).fillna("")
    return with_caution(rows.assign(support=support), poor_fit_notes), spectrum_tests
