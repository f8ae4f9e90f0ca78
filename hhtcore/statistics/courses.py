"""The rows of the tables `time_courses` and `clusters`, from the subjects' mean courses."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from hhtcore.core.arrays import Bools, Floats, Ints, ratio
from hhtcore.core.messages import listed
from hhtcore.measures.rows import rows_where
from hhtcore.statistics.clusters import can_test, find_clusters, spread_caution
from hhtcore.statistics.contrast_question import ContrastQuestion
from hhtcore.statistics.differences import TOO_FEW
from hhtcore.statistics.notes import with_caution

_NO_BASELINE = 1e-6
"""A baseline below this share of the course's peak holds only rounding, or an atom's far tail."""
_MOST_NAMED = 5
_ROUNDING = 1e-9  # seconds
_FEWEST_PERMUTATIONS_PER_PAIR = 200
"""The correction over pairs multiplies the smallest possible p, so many pairs need more."""


def times_within(times: Floats, interval: Sequence[float]) -> np.ndarray:
    """Whether each time lies in the interval, including its ends."""
    return (times >= interval[0] - _ROUNDING) & (times <= interval[1] + _ROUNDING)


def baseline_level(baseline: Sequence[float], power: Floats, times: Floats) -> Floats:
    """The mean of `power` over the baseline. The last axis, of times, keeps a length of one."""
    # A value covers half a step after its time, so the value at the event holds some response.
    half_step = (times[1] - times[0]) / 2
    is_before = times_within(times, (baseline[0], baseline[1] - half_step))
    used = is_before if is_before.any() else times_within(times, baseline)
    return power[..., used].mean(axis=-1, keepdims=True)


def change_from(baseline: Sequence[float], power: Floats, times: Floats) -> Floats:
    """The change of `power` from its mean in the baseline, in per cent. NaN if that mean is 0."""
    level = baseline_level(baseline, power, times)
    level = np.where(level > _NO_BASELINE * power.max(axis=-1, keepdims=True), level, 0)
    return 100 * (ratio(power, np.broadcast_to(level, power.shape)) - 1)


def _left_out_note(series: pd.DataFrame) -> str:
    """A note that names the channels and bands that could not be tested, or '' for none."""
    if series.empty:
        return ""
    names = (series["channel"] + " " + series["band"]).str.strip().tolist()
    text = ", ".join(names[:_MOST_NAMED])
    if len(names) > _MOST_NAMED:
        text += f" and {len(names) - _MOST_NAMED} more"
    return f"Not tested, as a subject has no value there: {text}."


@dataclass(frozen=True, eq=False)
class SubjectCourses:
    """Each subject's mean time courses. They are NaN where a subject has no epochs.

    `power`, `change` and `itc` are (n_subjects, n_conditions, n_channels, n_bands, n_times).
    """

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
        """Return the rows of the table `time_courses`."""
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

    def _compared(self, question: ContrastQuestion) -> tuple[Floats, Bools | None]:
        """Return the values to test, (n_subjects, n_series, n_times), and who is in group one.

        A subject who lacks a condition or a group is left out. Without groups, the second result
        is None.
        """
        contrast = question.contrast
        conditions = [self.conditions.index(name) for name in contrast.used_conditions]
        values = self.change[:, conditions[0]]
        if len(conditions) == 2:
            values = values - self.change[:, conditions[1]]
        series = values.reshape(len(values), -1, len(self.times))
        is_used = (self.n_epochs[:, conditions].max(axis=-1) > 0).all(axis=1)
        if not contrast.groups:
            return series[is_used], None
        groups = np.array([question.covariate.get(subject, np.nan) for subject in self.subjects])
        is_used &= np.isfinite(groups)
        return series[is_used], groups[is_used] == 1

    def mean_differences(self, question: ContrastQuestion, clusters: pd.DataFrame) -> list[float]:
        """Each cluster's mean difference between the two sides, in percentage points."""
        values, is_first = self._compared(question)
        differences = []
        for cluster in clusters.itertuples():
            channel, band = self.channels.index(cluster.channel), self.bands.index(cluster.band)
            times = times_within(self.times, (cluster.start, cluster.end))
            means = values[:, channel * len(self.bands) + band, times].mean(axis=-1)
            if is_first is None:
                differences.append(means.mean())
            else:
                differences.append(means[is_first].mean() - means[~is_first].mean())
        return differences

    def cluster_rows(self, question: ContrastQuestion, n_permutations: int) -> pd.DataFrame:
        """Return the rows of the table `clusters` for a question of two sides.

        Each family is tested separately. If the question is one of several pairs, p is corrected
        over them by Bonferroni's method.
        """
        if question.n_pairs > 1:
            n_permutations = max(n_permutations, _FEWEST_PERMUTATIONS_PER_PAIR * question.n_pairs)
        values, is_first = self._compared(question)
        index = pd.MultiIndex.from_product([self.channels, self.bands], names=["channel", "band"])
        series = index.to_frame(index=False)
        series["family"] = question.families(series["channel"], series["band"])
        by_family = [
            self._family_rows(family_series, values, is_first, n_permutations, question.n_pairs)
            for _, family_series in series.groupby("family", sort=False)
        ]
        rows = pd.concat(by_family)
        if covariates := question.contrast.covariates:
            caution = (
                f"The cluster test is not adjusted for {listed(covariates)}, so a cluster may come "
                "from a covariate."
            )
            rows = with_caution(rows, caution)
        return rows.assign(contrast=question.name, pair=question.pair, n=len(values))

    def _family_rows(
        self,
        series: pd.DataFrame,
        values: Floats,
        is_first: Bools | None,
        n_permutations: int,
        n_pairs: int,
    ) -> pd.DataFrame:
        """The clusters of one family. If there are none, a single row's note says why.

        `series` has the channel, band and family of each of the family's series. Its index gives
        their positions along the second axis of `values`.
        """

        def without_clusters(note: str) -> pd.DataFrame:
            return pd.DataFrame({"family": [series["family"].iloc[0]], "note": [note]})

        is_complete = np.isfinite(values[:, series.index]).all(axis=(0, 2))
        if not is_complete.any():
            return without_clusters("No series has a value for every subject.")
        if not can_test(len(values), is_first, n_pairs):
            return without_clusters(TOO_FEW)
        tested = series[is_complete]
        values = values[:, tested.index]
        note = f"{spread_caution(values, is_first)} {_left_out_note(series[~is_complete])}".strip()
        clusters = find_clusters(values, is_first, n_permutations)
        if clusters.empty:
            return without_clusters(f"No cluster was found. {note}".strip())
        clusters = clusters.join(tested.reset_index(drop=True), on="series")
        clusters["p"] = np.minimum(n_pairs * clusters["p"], 1)
        clusters = clusters.assign(
            start=self.times[clusters["first"]], end=self.times[clusters["last"]], note=note
        )
        return clusters.drop(columns=["series", "first", "last"])
