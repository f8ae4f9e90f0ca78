"""Testing the 1/f fits, and telling whether a band differs in its rhythm or in the background."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hhtcore.core.words import listed
from hhtcore.statistics.aperiodic import (
    APERIODIC_MEASURES,
    BACKGROUND,
    EXPONENT,
    OFFSET,
    PERIODIC,
    WITHOUT_BAND,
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


def _holds_without_any_band(tests: pd.DataFrame, measure: str, question: Question) -> pd.Series:
    """By channel. A change in one band tilts the fit too, but not a line that leaves it out."""
    whole = _of_measure(tests, measure, ["channel"])
    without = tests[tests["measure"].isin(WITHOUT_BAND[measure])]
    share = without["difference"] / without["channel"].map(whole["difference"])
    holds = (share >= _LARGE_PART) & (without["p"] * len(WITHOUT_BAND[measure]) < ALPHA)
    by_band = holds.groupby([without["channel"], without["band"]]).any()
    in_all = by_band.groupby("channel").all().reindex(whole.index, fill_value=True)
    # A finding on the background may come from either of its two parameters.
    return in_all & (
        whole["p_adjusted"] * len(WITHOUT_BAND) < band_limit(whole["family"], question)
    )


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
    differs = {
        measure: _holds_without_any_band(tests, measure, question) for measure in WITHOUT_BAND
    }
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
