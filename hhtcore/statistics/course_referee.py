"""Time courses of the signal's own spectrum, and judging a method's clusters by them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from hhtcore.core.arrays import Floats, ratio
from hhtcore.statistics.courses import SubjectCourses, baseline_level, change_from, within
from hhtcore.statistics.differences import ALPHA, mean_interval, paired
from hhtcore.statistics.questions import Question
from hhtcore.statistics.referee import SPILL_FACTOR, band_limit, support_of

SMALLEST_CHANGE = 2.0
"""In per cent: about the smallest difference that counts for power in dB."""
_OF_A_CLUSTER = ["channel", "band", "start", "end", "mass", "p"]


def _with_all_columns(clusters: pd.DataFrame) -> pd.DataFrame:
    """A table in which no family has a cluster lacks them."""
    lacking = [name for name in _OF_A_CLUSTER if name not in clusters]
    blank = {name: None if name in ("channel", "band") else np.nan for name in lacking}
    return clusters.assign(**blank).reset_index(drop=True)


def _best_matches(clusters: pd.DataFrame, others: pd.DataFrame) -> pd.DataFrame:
    """For each cluster, the one of `others` with the least p that overlaps it and has its sign."""
    found = clusters[_OF_A_CLUSTER].dropna(subset="p").reset_index(names="row")
    pairs = found.merge(others.dropna(subset="p"), on=["channel", "band"], suffixes=("_first", ""))
    overlaps = (pairs["start"] <= pairs["end_first"]) & (pairs["start_first"] <= pairs["end"])
    pairs = pairs[overlaps & (pairs["mass"] * pairs["mass_first"] > 0)]
    best = pairs.sort_values("p", kind="stable").drop_duplicates("row")
    return best.set_index("row").reindex(clusters.index)


@dataclass(frozen=True, eq=False)
class SpectrumCourses:
    courses: SubjectCourses
    spill: Floats
    """Shaped like `courses.power`: the µV² that the taper brings in from outside the band."""
    baseline: Sequence[float]

    def rows(self) -> pa.Table:
        has_epochs = self.courses.n_epochs > 0
        rows = self.courses.rows().drop_columns("itc")
        return rows.append_column("spill", [self.spill[has_epochs].ravel()])

    def _beyond_spill(self) -> SubjectCourses:
        courses = self.courses
        power_before = baseline_level(self.baseline, courses.power, courses.times)
        spill_before = baseline_level(self.baseline, self.spill, courses.times)
        of_spill = 100 * ratio(self.spill - spill_before, power_before)
        return replace(courses, change=courses.change - SPILL_FACTOR * of_spill)

    def cluster_rows(self, question: Question, n_permutations: int) -> pd.DataFrame:
        """The rows of `spectrum_clusters`. A cluster must also be found without the spill."""
        rows = _with_all_columns(self.courses.cluster_rows(question, n_permutations))
        is_cluster = rows["p"].notna()
        rows["difference"] = np.nan
        rows.loc[is_cluster, "difference"] = self.courses.mean_differences(
            question, rows[is_cluster]
        )
        rows["is_shown"] = (rows["p"] < band_limit(rows["family"], question)) & (
            rows["difference"].abs() >= SMALLEST_CHANGE
        )
        if rows["is_shown"].any():
            beyond = self._beyond_spill().cluster_rows(question, n_permutations)
            rows["is_shown"] &= _best_matches(rows, _with_all_columns(beyond))["p"] < ALPHA
        return rows


def refereed_clusters(clusters: pd.DataFrame, of_spectrum: pd.DataFrame) -> pd.DataFrame:
    """Add `spectrum_difference`, `spectrum_p` and `support` to a variant's clusters."""
    rows = _with_all_columns(clusters)
    shown = _best_matches(rows, of_spectrum[of_spectrum["is_shown"]])
    is_shown = shown["p"].notna()
    match = shown.where(is_shown, _best_matches(rows, of_spectrum))
    support = support_of(rows["p"] < ALPHA, is_shown, agrees=is_shown)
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
    """The mean `change` of courses (n_subjects, n_times) in a window, its interval and its p.

    A change in per cent is biased upwards, as its denominator is noisy. So the test takes the
    window minus the baseline, over the whole course's mean, which is zero on average by chance.
    """
    is_inside = within(times, window)
    changes = change_from(baseline, power, times)[:, is_inside].mean(axis=1, keepdims=True)
    change, low, high, n = (float(value[0]) for value in mean_interval(changes))

    def rise(values: Floats) -> Floats:
        in_window = values[:, is_inside].mean(axis=1, keepdims=True)
        return ratio(
            in_window - baseline_level(baseline, values, times), power.mean(axis=1)[:, None]
        )

    tests = paired(np.hstack([rise(power), rise(power - SPILL_FACTOR * spill)]))
    is_consistent = (tests["difference"] * change > 0).all() and abs(change) >= SMALLEST_CHANGE
    p = tests["p"].max() if is_consistent else 1.0
    return {"change": change, "low": low, "high": high, "n": n, "p": p}
