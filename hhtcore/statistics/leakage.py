"""Predicting a method's result in one band from the changes of the spectrum in all bands.

The calibration measures how a method responds in each band when one band is raised. *Leakage* is
the part of a band's result that these responses attribute to changes in other bands.
"""

import numpy as np
import pandas as pd

from hhtcore.measures.rows import BandLimits
from hhtcore.statistics.contrasts import TEST_KEYS

_TOP_HZ = 1000.0
"""The upper limit that is assumed for a band without one, when widths are compared."""


def _overlap(first: tuple[float, float], second: tuple[float, float]) -> bool:
    return first[0] < second[1] and second[0] < first[1]


def _disjoint_bands(bands: BandLimits) -> list[str]:
    """The largest set of bands that do not overlap, so that no change is counted twice.

    Among sets with equally many bands, the set that covers the most Hz is taken.
    """

    def count_and_width(names: list[str]) -> tuple[int, float]:
        return len(names), sum(min(bands[name][1], _TOP_HZ) - bands[name][0] for name in names)

    best_sets: list[list[str]] = [[]]  # for each band so far, the best set that ends with it
    for name in sorted(bands, key=lambda name: bands[name][1]):
        low, _ = bands[name]
        sets_below = [names for names in best_sets if not names or bands[names[-1]][1] <= low]
        best_sets.append([*max(sets_below, key=count_and_width), name])
    return max(best_sets, key=count_and_width)


def _contributions(
    spectrum_tests: pd.DataFrame, responses: pd.DataFrame, bands: BandLimits
) -> pd.DataFrame:
    """A row for each test and `planted_band`, with the part of the result `expected` from it.

    A response is assumed to be proportional to the change in the planted band.
    """
    changes = spectrum_tests.loc[
        (spectrum_tests["measure"] == "power")
        & spectrum_tests["band"].isin(_disjoint_bands(bands)),
        ["channel", "band", "spectrum_difference"],
    ]
    rows = responses.merge(changes.rename(columns={"band": "planted_band"}), on="planted_band")
    rows["expected"] = rows["spectrum_difference"] * rows["response"] / rows["planted"]
    return rows.dropna(subset="expected")


def _leaks(contributions: pd.DataFrame, bands: BandLimits) -> pd.DataFrame:
    """For each test of power, the sum of what other bands add, and the main one of those bands."""
    pairs = zip(contributions["band"], contributions["planted_band"], strict=True)
    is_leak = np.array([not _overlap(bands[band], bands[source]) for band, source in pairs], bool)
    leaks = contributions[is_leak]
    leaks = leaks.assign(leakage=leaks.groupby(TEST_KEYS)["expected"].transform("sum"))
    # The main source is the band that adds most in the direction of the sum.
    leaks = leaks.assign(weight=leaks["expected"] * np.sign(leaks["leakage"]))
    main = leaks.sort_values("weight", ascending=False, kind="stable").drop_duplicates(TEST_KEYS)
    main = main.rename(columns={"planted_band": "leakage_band"})
    return main[[*TEST_KEYS, "leakage", "leakage_band"]]


def with_leakage(
    tests: pd.DataFrame,
    spectrum_tests: pd.DataFrame,
    responses: pd.DataFrame,
    means: pd.DataFrame,
    bands: BandLimits,
) -> pd.DataFrame:
    """Add `leakage`, `leakage_band` and `expected_from_power` to one contrast's tests.

    `means` are the variant's rows of `subject_means` in the contrast's conditions.
    """
    rows = _contributions(spectrum_tests, responses, bands)
    is_power = rows["measure"] == "power"
    leaks = _leaks(rows[is_power], bands)
    tests = tests.merge(leaks, how="left", on=TEST_KEYS)

    expected = tests.join(rows[~is_power].groupby(TEST_KEYS)["expected"].sum(), on=TEST_KEYS)
    level = tests.join(means.groupby(TEST_KEYS)["value"].mean(), on=TEST_KEYS)["value"]
    microvolts_per_db = level * np.log(10) / 20  # amplitudes are calibrated in dB
    scale = microvolts_per_db.where(tests["measure"] == "mode_amplitude", 1.0)
    return tests.assign(expected_from_power=expected["expected"] * scale)
