"""The rows of the tables `time_courses` and `clusters`, from the subjects' mean courses."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from hhtcore.core.arrays import Floats, Ints, ratio
from hhtcore.measures.rows import rows_where
from hhtcore.statistics.clusters import can_test, find_clusters, spread_caution
from hhtcore.statistics.differences import TOO_FEW
from hhtcore.statistics.questions import Question

_NO_BASELINE = 1e-6
"""A baseline below this share of the course's peak holds only rounding, or an atom's far tail."""
_MOST_NAMED = 5


def within(times: Floats, interval: Sequence[float]) -> np.ndarray:
    return (times >= interval[0] - 1e-9) & (times <= interval[1] + 1e-9)


def baseline_level(baseline: Sequence[float], power: Floats, times: Floats) -> Floats:
    """The mean over the baseline, along the last axis, which keeps a length of one."""
    # A value reaches half a step past its time, so that at the event holds some of the response.
    is_before = within(times, (baseline[0], baseline[1] - (times[1] - times[0]) / 2))
    used = is_before if is_before.any() else within(times, baseline)
    return power[..., used].mean(axis=-1, keepdims=True)


def change_from(baseline: Sequence[float], power: Floats, times: Floats) -> Floats:
    """Per cent of the mean over the baseline, along the last axis. NaN where that has no power."""
    level = baseline_level(baseline, power, times)
    level = np.where(level > _NO_BASELINE * power.max(axis=-1, keepdims=True), level, 0)
    return 100 * (ratio(power, np.broadcast_to(level, power.shape)) - 1)


def _left_out(series: pd.DataFrame) -> str:
    if series.empty:
        return ""
    names = (series["channel"] + " " + series["band"]).tolist()
    more = f" and {len(names) - _MOST_NAMED} more" if names[_MOST_NAMED:] else ""
    return f"Not tested, as a subject has no value there: {', '.join(names[:_MOST_NAMED])}{more}."


@dataclass(frozen=True, eq=False)
class SubjectCourses:
    """Arrays are (n_subjects, n_conditions, n_channels, n_bands, n_times), NaN without epochs."""

    subjects: Sequence[str]
    conditions: Sequence[str]
    channels: Sequence[str]
    bands: Sequence[str]
    times: Floats
    n_epochs: Ints
    """(n_subjects, n_conditions, n_channels)."""
    power: Floats
    change: Floats
    itc: Floats

    def rows(self) -> pa.Table:
        n_epochs = self.n_epochs[..., None, None]
        return rows_where(
            np.broadcast_to(n_epochs > 0, self.power.shape),
            subject=np.reshape(self.subjects, (-1, 1, 1, 1, 1)),
            condition=np.reshape(self.conditions, (-1, 1, 1, 1)),
            channel=np.reshape(self.channels, (-1, 1, 1)),
            band=np.reshape(self.bands, (-1, 1)),
            time=self.times,
            power=self.power,
            change=self.change,
            itc=self.itc,
            n_epochs=n_epochs,
        )

    def _compared(self, question: Question) -> tuple[Floats, np.ndarray | None]:
        """(n_subjects, n_series, n_times) of those with all conditions, and their groups."""
        contrast = question.contrast
        used = [self.conditions.index(name) for name in contrast.used_conditions]
        values = self.change[:, used[0]] - (self.change[:, used[1]] if used[1:] else 0)
        is_used = (self.n_epochs[:, used].max(axis=-1) > 0).all(axis=1)
        groups = np.array([question.covariate.get(subject, np.nan) for subject in self.subjects])
        if contrast.groups:
            is_used &= np.isfinite(groups)
        series = values.reshape(len(values), -1, len(self.times))[is_used]
        return series, groups[is_used] == 1 if contrast.groups else None

    def mean_differences(self, question: Question, clusters: pd.DataFrame) -> list[float]:
        """Between the two sides, in percentage points of `change`, over each cluster's times."""
        values, is_first = self._compared(question)
        differences = []
        for cluster in clusters.itertuples():
            channel, band = self.channels.index(cluster.channel), self.bands.index(cluster.band)
            times = within(self.times, (cluster.start, cluster.end))
            means = values[:, channel * len(self.bands) + band, times].mean(axis=-1)
            if is_first is None:
                differences.append(means.mean())
            else:
                differences.append(means[is_first].mean() - means[~is_first].mean())
        return differences

    def cluster_rows(self, question: Question, n_permutations: int) -> pd.DataFrame:
        """Each family is tested by itself. One with no cluster gets a row that says so."""
        values, is_first = self._compared(question)
        series = pd.MultiIndex.from_product([self.channels, self.bands], names=["channel", "band"])
        names = series.to_frame(index=False)
        names["family"] = [question.family(question.is_expected(*pair)) for pair in series]
        parts = []
        for family, own in names.groupby("family", sort=False):
            whole = own.index[np.isfinite(values[:, own.index]).all(axis=(0, 2))]
            is_testable = can_test(len(values), is_first) and len(whole)
            left_out = _left_out(own.drop(whole))
            left_out = f"{spread_caution(values[:, whole], is_first)} {left_out}".strip()
            found = pd.DataFrame()
            if is_testable:
                found = find_clusters(values[:, whole], is_first, n_permutations)
            if len(found):
                found = found.join(names.loc[whole].reset_index(drop=True), on="series")
                found = found.assign(
                    start=self.times[found["first"]], end=self.times[found["last"]]
                )
                parts.append(found.drop(columns=["series", "first", "last"]).assign(note=left_out))
                continue
            note = f"No cluster was found. {left_out}".strip() if is_testable else TOO_FEW
            if len(values) and not len(whole):
                note = "No series has a value for every subject."
            parts.append(pd.DataFrame({"family": [family], "note": [note]}))
        return pd.concat(parts).assign(contrast=question.name, n=len(values))
