"""Time courses of the signal's own spectrum, and whether they support a method's clusters."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from hhtcore.core.arrays import Floats, ratio
from hhtcore.statistics.contrast_question import ContrastQuestion
from hhtcore.statistics.courses import SubjectCourses, baseline_level, change_from, times_within
from hhtcore.statistics.differences import P_LIMIT, mean_interval, paired
from hhtcore.statistics.spectrum_support import SPILL_FACTOR, significance_limits, support_of

SMALLEST_CHANGE = 2.0
"""The smallest change that counts, in per cent. It matches the 0.1 dB that counts for power."""
_CLUSTER_COLUMNS = ["channel", "band", "start", "end", "mass", "p"]


def _with_all_columns(clusters: pd.DataFrame) -> pd.DataFrame:
    """Add any of `_CLUSTER_COLUMNS` that the table lacks because no cluster was found."""
    blank_columns = {}
    for name in _CLUSTER_COLUMNS:
        if name not in clusters:
            blank_columns[name] = None if name in ("channel", "band") else np.nan
    return clusters.assign(**blank_columns).reset_index(drop=True)


def _best_matches(clusters: pd.DataFrame, candidates: pd.DataFrame) -> pd.DataFrame:
    """For each cluster, the matching candidate with the smallest p, or a row of NaN.

    A candidate matches if it has the same channel, band and sign, and overlaps in time.
    """
    numbered = clusters[_CLUSTER_COLUMNS].dropna(subset="p").reset_index(names="row")
    pairs = numbered.merge(
        candidates.dropna(subset="p"), on=["channel", "band"], suffixes=("_first", "")
    )
    overlaps = (pairs["start"] <= pairs["end_first"]) & (pairs["start_first"] <= pairs["end"])
    has_same_sign = pairs["mass"] * pairs["mass_first"] > 0
    best = pairs[overlaps & has_same_sign].sort_values("p", kind="stable").drop_duplicates("row")
    return best.set_index("row").reindex(clusters.index)


@dataclass(frozen=True, eq=False)
class SpectrumCourses:
    """The subjects' time courses from the signal's own spectrum, with their spill."""

    courses: SubjectCourses
    spill: Floats
    """Shaped like `courses.power`: the µV² that the taper brings in from outside the band."""
    baseline: Sequence[float]

    def rows(self) -> pa.Table:
        has_epochs = self.courses.n_epochs > 0
        rows = self.courses.rows().drop_columns("itc")
        return rows.append_column("spill", [self.spill[has_epochs].ravel()])

    def _beyond_spill(self) -> SubjectCourses:
        """The courses with the largest change that spill could cause subtracted from `change`."""
        courses = self.courses
        power_before = baseline_level(self.baseline, courses.power, courses.times)
        spill_before = baseline_level(self.baseline, self.spill, courses.times)
        spill_change = 100 * ratio(self.spill - spill_before, power_before)
        return replace(courses, change=courses.change - SPILL_FACTOR * spill_change)

    def cluster_rows(self, question: ContrastQuestion, n_permutations: int) -> pd.DataFrame:
        """Return the rows of the table `spectrum_clusters`.

        A cluster `is_shown` if it is significant, is not tiny, and is found without the spill too.
        """
        rows = _with_all_columns(self.courses.cluster_rows(question, n_permutations))
        clusters = rows[rows["p"].notna()]
        rows["difference"] = np.nan
        rows.loc[clusters.index, "difference"] = self.courses.mean_differences(question, clusters)
        limits = significance_limits(clusters, question, self.courses.channels).reindex(rows.index)
        rows["is_shown"] = (rows["p"] < limits) & (rows["difference"].abs() >= SMALLEST_CHANGE)
        if rows["is_shown"].any():
            without_spill = self._beyond_spill().cluster_rows(question, n_permutations)
            rows["is_shown"] &= _best_matches(rows, _with_all_columns(without_spill))["p"] < P_LIMIT
        return rows


def with_cluster_support(clusters: pd.DataFrame, spectrum_clusters: pd.DataFrame) -> pd.DataFrame:
    """Add `spectrum_difference`, `spectrum_p` and `support` to a variant's clusters."""
    rows = _with_all_columns(clusters)
    shown = _best_matches(rows, spectrum_clusters[spectrum_clusters["is_shown"]])
    is_shown = shown["p"].notna()
    match = shown.where(is_shown, _best_matches(rows, spectrum_clusters))
    support = support_of(rows["p"] < P_LIMIT, is_shown, agrees=is_shown)
    return rows.assign(
        spectrum_difference=match["difference"],
        spectrum_p=match["p"],
        support=pd.Series(support).where(rows["p"].notna()),
    )


def window_change(
    power: Floats,
    spill: Floats,
    times: Floats,
    baseline: Sequence[float],
    window: Sequence[float],
) -> dict[str, float]:
    """The mean `change` of courses (n_subjects, n_times) in a window, with its interval and p.

    A change in per cent is biased upwards, because its denominator is noisy. So the test uses
    another value, whose mean is zero if nothing changes: the window minus the baseline, divided
    by the mean of the whole course. The test must pass both with and without the spill.
    """
    is_inside = times_within(times, window)
    changes = change_from(baseline, power, times)[:, is_inside].mean(axis=1, keepdims=True)
    change, low, high, n = (float(value[0]) for value in mean_interval(changes))

    def rise(values: Floats) -> Floats:
        in_window = values[:, is_inside].mean(axis=1, keepdims=True)
        in_baseline = baseline_level(baseline, values, times)
        return ratio(in_window - in_baseline, power.mean(axis=1)[:, None])

    tests = paired(np.hstack([rise(power), rise(power - SPILL_FACTOR * spill)]))
    is_consistent = (tests["difference"] * change > 0).all() and abs(change) >= SMALLEST_CHANGE
    p = tests["p"].max() if is_consistent else 1.0
    return {"change": change, "low": low, "high": high, "n": n, "p": p}
