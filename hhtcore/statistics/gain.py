"""Whether a difference of power is as even over the bands and channels as one of gain would be."""

import numpy as np
import pandas as pd

from hhtcore.statistics.contrast_question import ContrastQuestion
from hhtcore.statistics.differences import P_LIMIT
from hhtcore.statistics.spectrum_support import SMALLEST_DIFFERENCE

MEASURES_OF_SIZE = (
    "power",
    "mode_amplitude",
    "aperiodic_offset",
    "mean_amplitude",
    "peak_amplitude",
)
"""The measures that a gain moves."""
_FEWEST_BANDS = 3
"""Rhythms often change in one or two bands."""
_LEAST_SHARE = 0.75
"""The share of the bands, and of the channels, that must agree. The rest may have true effects."""
_TOLERANCE = (0.25, 0.5)
"""As shares of the common difference. Between these limits, the tests' uncertainty decides."""


def _common_difference(spectrum_tests: pd.DataFrame) -> float | None:
    """Return the difference of power that nearly all bands and channels share, if there is one."""
    tests = spectrum_tests[spectrum_tests["measure"] == "power"].dropna(subset="spectrum_p")
    if tests.empty:
        return None
    common = tests["spectrum_difference"].median()
    margin = (tests["spectrum_difference_high"] - tests["spectrum_difference"]).median()
    tolerance = np.clip(margin, *np.multiply(_TOLERANCE, abs(common)))
    deviation = tests["spectrum_difference"] - common
    band_agrees = deviation.groupby(tests["band"]).median().abs() <= tolerance
    channel_agrees = deviation.groupby(tests["channel"]).median().abs() <= tolerance
    # Groups of people always differ a little in overall size, by chance.
    band_differs = tests.groupby("band")["spectrum_p"].median() < P_LIMIT
    is_even = min(band_agrees.mean(), channel_agrees.mean()) >= _LEAST_SHARE
    if is_even and (band_agrees & band_differs).sum() >= _FEWEST_BANDS:
        return float(common)
    return None


def gain_caution(question: ContrastQuestion, spectrum_tests: pd.DataFrame) -> str:
    """Return a caution if a gain could explain one contrast's tests of the spectrum, or else ''."""
    common = _common_difference(spectrum_tests)
    decibels = abs(common or 0) * question.span
    if decibels < SMALLEST_DIFFERENCE["power"]:
        return ""
    over = "" if question.has_two_sides else f" over 2 SD of {question.contrast.by}"
    return (
        f"Power differs by about {decibels:.1f} dB{over} in all or most bands and channels alike. "
        f"A gain that differs by a factor of {10 ** (decibels / 20):.2f} could explain that. "
        "Check the amplifiers and units, or compare relative power, which no gain changes."
    )
