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
from hhtcore.statistics.contrasts import contrast_rows
from hhtcore.statistics.differences import ALPHA
from hhtcore.statistics.questions import Question
from hhtcore.statistics.referee import CONFIRMED, METHOD_ONLY, NO_SUPPORT, SHOWN, band_limit

SLOPE, LEVEL, RHYTHM, MIXED, UNCLEAR = "slope", "offset", "rhythm", "mixed", "unclear"
"""The values of the column `origin`."""

_PLACE = ["channel", "band"]
_LARGE_PART = 1 / 3
_MOST_NAMED = 5


def _of_measure(tests: pd.DataFrame, measure: str, keys: list[str]) -> pd.DataFrame:
    return tests[tests["measure"] == measure].set_index(keys)


def _holds_in_both_halves(tests: pd.DataFrame, measure: str, of_halves: str) -> pd.Series:
    """By channel. Rhythms or an evoked wave tilt the fit too, but lie in one part of its range."""
    whole = _of_measure(tests, measure, ["channel"])["difference"]
    halves = tests[tests["measure"] == of_halves]
    share = halves["difference"] / halves["channel"].map(whole).astype(float)
    holds = (share >= _LARGE_PART) & (halves["p"] / 2 < ALPHA)  # one-sided
    return holds.groupby(halves["channel"]).all().reindex(whole.index, fill_value=False)


def _background_differs(tests: pd.DataFrame, question: Question) -> dict[str, pd.Series]:
    """For the exponent and the offset, by channel."""
    is_found = {}
    for measure in EXPONENT, OFFSET:
        rows = _of_measure(tests, measure, ["channel"])
        # Twice the p, as a finding on the background may come from either of the two.
        is_found[measure] = 2 * rows["p_adjusted"] < band_limit(rows["family"], question)
    has_slope = is_found[EXPONENT] & _holds_in_both_halves(tests, EXPONENT, HALF_EXPONENT)
    has_level = _holds_in_both_halves(tests, OFFSET, HALF_LEVEL)
    return {EXPONENT: has_slope, OFFSET: is_found[OFFSET] & (has_slope | has_level)}


def _poor_fit_notes(fits: pd.DataFrame, question: Question) -> pd.Series:
    """By channel."""
    is_used = fits["condition"].isin(question.contrast.used_conditions)
    poor = fits[is_used & fits["is_poor"] & ~fits["subject"].isin(question.others)]
    names = poor.groupby("channel")["subject"].unique()
    return names.map(lambda subjects: f"The 1/f fit is poor in {listed(subjects, _MOST_NAMED)}.")


def slope_tests(
    means: pd.DataFrame,
    fits: pd.DataFrame,
    question: Question,
    subjects: Sequence[str],
    of_spectrum: pd.DataFrame,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows of `contrasts` for the fits, and `of_spectrum` with each band's `origin`."""
    tests = contrast_rows(means, question, subjects)
    differs = _background_differs(tests, question)
    periodic = _of_measure(tests, PERIODIC, _PLACE)
    power = _of_measure(of_spectrum, "power", _PLACE).reindex(periodic.index)
    is_shown = power["spectrum_verdict"] == SHOWN
    is_rhythm = (
        is_shown
        & (periodic["p_adjusted"] < ALPHA)
        & (periodic["difference"] / power["spectrum_difference"] >= _LARGE_PART)
    )
    background = _of_measure(tests, BACKGROUND, _PLACE)["difference"].reindex(periodic.index)
    channels = periodic.index.get_level_values("channel")
    has_slope, has_level = (differs[name][channels].to_numpy() for name in (EXPONENT, OFFSET))
    is_background = (background / power["spectrum_difference"] >= _LARGE_PART) & (
        has_slope | has_level
    )
    origins = np.select(
        [is_background & is_rhythm, is_background & has_slope, is_background, is_rhythm],
        [MIXED, SLOPE, LEVEL, RHYTHM],
        UNCLEAR,
    )
    origin = pd.Series(origins, periodic.index, name="origin")[is_shown]
    of_spectrum = of_spectrum.merge(origin.reset_index().assign(measure="power"), how="left")

    rows = tests[tests["measure"].isin(APERIODIC_MEASURES)]
    is_confirmed = [
        is_rhythm[channel, band] if measure == PERIODIC else differs[measure][channel]
        for measure, channel, band in rows[["measure", *_PLACE]].itertuples(index=False)
    ]
    support = np.select(
        [is_confirmed, rows["p_adjusted"] < ALPHA], [CONFIRMED, METHOD_ONLY], NO_SUPPORT
    )
    poor = rows["channel"].map(_poor_fit_notes(fits, question)).astype(object).fillna("")
    return rows.assign(support=support, note=(rows["note"] + " " + poor).str.strip()), of_spectrum
