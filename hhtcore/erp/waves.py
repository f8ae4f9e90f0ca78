"""The subjects' ERPs over time: their grand averages, difference waves and cluster tests."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa

from hhtcore.core.arrays import Floats, Ints
from hhtcore.erp.subject_erps import SubjectErp, at_times, shared_times
from hhtcore.measures.rows import rows_where
from hhtcore.statistics.contrast_question import ContrastQuestion
from hhtcore.statistics.contrasts import run_tests
from hhtcore.statistics.courses import SubjectCourses
from hhtcore.statistics.differences import mean_interval

N_PERMUTATIONS = 1024


@dataclass(frozen=True, eq=False)
class Waves:
    """Each subject's average of each condition, on one grid of times."""

    subjects: Sequence[str]
    conditions: Sequence[str]
    channels: Sequence[str]
    times: Floats
    n_epochs: Ints
    """(n_subjects, n_conditions, n_channels)."""
    amplitude: Floats
    """(n_subjects, n_conditions, n_channels, n_times) in µV. NaN where there are no epochs."""

    @classmethod
    def of(
        cls,
        erps: Mapping[tuple[str, str], SubjectErp],
        subjects: Sequence[str],
        conditions: Sequence[str],
    ) -> Self:
        """`erps` are by subject and condition."""
        times = shared_times([erp.times for erp in erps.values()])
        channels = list(dict.fromkeys(name for erp in erps.values() for name in erp.channels))
        n_epochs = np.zeros((len(subjects), len(conditions), len(channels)), int)
        amplitude = np.full((*n_epochs.shape, len(times)), np.nan)
        for (subject, condition), erp in erps.items():
            indices = [channels.index(name) for name in erp.channels]
            place = subjects.index(subject), conditions.index(condition), indices
            n_epochs[place] = [trials.shape[-1] for trials in erp.amplitudes]
            # All components of the plain average are measured from the same wave.
            amplitude[place] = at_times(erp.waves[0], erp.times, times)
        return cls(subjects, conditions, channels, times, n_epochs, amplitude)

    def subject_rows(self) -> pa.Table:
        """Return the rows of the table `subject_waves`."""
        return rows_where(
            np.isfinite(self.amplitude),
            subject=np.reshape(self.subjects, (-1, 1, 1, 1)),
            condition=np.reshape(self.conditions, (-1, 1, 1)),
            channel=np.reshape(self.channels, (-1, 1)),
            time=self.times,
            amplitude=self.amplitude,
            n_epochs=self.n_epochs[..., None],
        )

    def condition_rows(self) -> pa.Table:
        """Return the rows of the table `condition_waves`."""
        mean, low, high, n_subjects = mean_interval(self.amplitude)
        return rows_where(
            n_subjects > 0,
            condition=np.reshape(self.conditions, (-1, 1, 1)),
            channel=np.reshape(self.channels, (-1, 1)),
            time=self.times,
            n=n_subjects,
            amplitude=mean,
            amplitude_low=low,
            amplitude_high=high,
        )

    def difference_rows(self, pair: ContrastQuestion) -> pd.DataFrame:
        """Return the rows of the table `difference_waves` for a contrast of two sides."""
        first, *second = (self.conditions.index(name) for name in pair.contrast.used_conditions)
        values = self.amplitude[:, first]
        if second:
            values = values - self.amplitude[:, second[0]]
        by_subject = pd.DataFrame(values.reshape(len(values), -1), self.subjects)
        tests = run_tests(by_subject.loc[pair.subjects_among(self.subjects)], pair)
        return tests[["n", "difference", "difference_low", "difference_high"]].assign(
            channel=np.repeat(self.channels, len(self.times)),
            time=np.tile(self.times, len(self.channels)),
        )

    def cluster_rows(self, pair: ContrastQuestion) -> pd.DataFrame:
        """Return the rows of the table `wave_clusters` for a contrast of two sides."""
        series = self.amplitude[..., None, :]
        courses = SubjectCourses(
            self.subjects,
            self.conditions,
            self.channels,
            [""],
            self.times,
            self.n_epochs,
            power=series,
            change=series,
            itc=series,
        )
        return courses.cluster_rows(pair, N_PERMUTATIONS).drop(columns="band", errors="ignore")
