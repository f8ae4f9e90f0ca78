"""What the calibration expects a variant to report, given how the spectrum differs."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from hhtcore.statistics.contrasts import TEST_KEYS

_Limits = Mapping[str, tuple[float, float]]
_TOP_HZ = 1000.0
"""Stands for the top of a band that has none."""


def _overlap(first: tuple[float, float], second: tuple[float, float]) -> bool:
    return first[0] < second[1] and second[0] < first[1]


def _apart(bands: _Limits) -> list[str]:
    """As many bands as do not overlap, and the widest such set. No change may count twice."""

    def merit(names: list[str]) -> tuple[int, float]:
        return len(names), sum(min(bands[name][1], _TOP_HZ) - bands[name][0] for name in names)

    sets: list[list[str]] = [[]]  # for each band so far, the best set that ends with it
    for name in sorted(bands, key=lambda name: bands[name][1]):
        before = [names for names in sets if not names or bands[names[-1]][1] <= bands[name][0]]
        sets.append([*max(before, key=merit), name])
    return max(sets, key=merit)


def _contributions(
    of_spectrum: pd.DataFrame, responses: pd.DataFrame, bands: _Limits
) -> pd.DataFrame:
    """For each test, what each `planted_band` adds to it. Responses are taken as proportional."""
    changes = of_spectrum.loc[
        (of_spectrum["measure"] == "power") & of_spectrum["band"].isin(_apart(bands)),
        ["channel", "band", "spectrum_difference"],
    ]
    rows = responses.merge(changes.rename(columns={"band": "planted_band"}), on="planted_band")
    rows["expected"] = rows["spectrum_difference"] * rows["response"] / rows["planted"]
    return rows.dropna(subset="expected")


def with_leakage(
    tests: pd.DataFrame,
    of_spectrum: pd.DataFrame,
    responses: pd.DataFrame,
    means: pd.DataFrame,
    bands: _Limits,
) -> pd.DataFrame:
    """Add `leakage`, `leakage_band` and `expected_from_power` to one contrast's tests.

    `means` are the variant's rows of `subject_means` in the contrast's conditions.
    """
    rows = _contributions(of_spectrum, responses, bands)
    is_power = rows["measure"] == "power"
    leaks = rows[is_power]
    pairs = zip(leaks["band"], leaks["planted_band"], strict=True)
    is_other = np.array([not _overlap(bands[band], bands[source]) for band, source in pairs], bool)
    leaks = leaks[is_other]
    leaks = leaks.assign(leakage=leaks.groupby(TEST_KEYS)["expected"].transform("sum"))
    # The main source is the band that adds most in the direction of the sum.
    leaks = leaks.assign(weight=leaks["expected"] * np.sign(leaks["leakage"]))
    main = leaks.sort_values("weight", ascending=False, kind="stable").drop_duplicates(TEST_KEYS)
    main = main.rename(columns={"planted_band": "leakage_band"})
    tests = tests.merge(main[[*TEST_KEYS, "leakage", "leakage_band"]], how="left", on=TEST_KEYS)

    expected = tests.join(rows[~is_power].groupby(TEST_KEYS)["expected"].sum(), on=TEST_KEYS)
    level = tests.join(means.groupby(TEST_KEYS)["value"].mean(), on=TEST_KEYS)["value"]
    microvolts_per_db = level * np.log(10) / 20  # amplitudes are calibrated in dB
    scale = microvolts_per_db.where(tests["measure"] == "mode_amplitude", 1.0)
    return tests.assign(expected_from_power=expected["expected"] * scale)
