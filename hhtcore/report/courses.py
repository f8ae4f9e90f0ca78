"""The part of a dataset's time courses that the report shows."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from hhtcore.core.arrays import Floats, ratio
from hhtcore.core.messages import listed
from hhtcore.recordings.names import find_channel
from hhtcore.report.answers import Answer, contrasts_of, tested_answers
from hhtcore.report.results import DatasetResults
from hhtcore.spectra.bands import named_bands
from hhtcore.statistics.cluster_support import window_change
from hhtcore.statistics.courses import change_from, times_within
from hhtcore.statistics.differences import P_LIMIT, holm
from hhtcore.statistics.settings import NO_DECOMPOSITION, TimeCourse
from hhtcore.storage import hdf5, paths
from hhtcore.storage.courses import axis_of

_USUAL_CHANNELS = ("Cz", "Pz", "C3")
_FAINT_SHARE = 1e-3
"""A frequency with less than this share of the strongest one's baseline holds only leakage."""


@dataclass(eq=False)
class ShownCourses:
    """The channels, bands and times (in seconds) that the figures and sentences show."""

    dataset: DatasetResults
    variants: list[str]
    conditions: list[str]
    channels: list[str]
    bands: list[str]
    baseline: tuple[float, float]
    window: tuple[float, float]

    @cached_property
    def drawn_variants(self) -> list[str]:
        """One variant of each method that has time courses."""
        names = self.dataset.representative_variants()
        return [name for name in names if name in self.variants] or self.variants[:1]

    @cached_property
    def rows(self) -> pd.DataFrame:
        """The variants' time courses at the shown channels and bands."""
        return self.dataset.table("time_courses", channel=self.channels, band=self.bands)

    @cached_property
    def spectrum_rows(self) -> pd.DataFrame:
        """Like `rows`, from the signal's own spectrum."""
        rows = self.dataset.table("spectrum_courses", channel=self.channels, band=self.bands)
        return rows.assign(variant=NO_DECOMPOSITION)

    @cached_property
    def clusters(self) -> pd.DataFrame:
        return self.dataset.in_variant_order(self.dataset.table("clusters"))

    @property
    def is_padded(self) -> bool:
        return bool(self.dataset.settings["epochs"].get("pad"))

    @cached_property
    def changes(self) -> pd.DataFrame:
        """The change in the window by variant, channel, band and condition, with its test."""
        keys = ["variant", "channel", "band", "condition"]
        groups = pd.concat([self.spectrum_rows, self.rows.assign(spill=0.0)]).groupby(keys)
        changes = []
        variants = [NO_DECOMPOSITION, *self.variants]
        for key in itertools.product(variants, self.channels, self.bands, self.conditions):
            if key in groups.indices:
                wide = groups.get_group(key).pivot(index="subject", columns="time")
                power, spill = wide["power"].to_numpy(float), wide["spill"].to_numpy(float)
                times = wide["power"].columns.to_numpy(float)
                change = window_change(power, spill, times, self.baseline, self.window)
                changes.append(dict(zip(keys, key, strict=True)) | change)
        rows = pd.DataFrame(changes, columns=[*keys, "change", "low", "high", "n", "p"])
        return rows.assign(is_significant=rows.groupby("variant")["p"].transform(holm) < P_LIMIT)

    def mean_map(self, variant: str, channel: str) -> tuple[Floats, Floats, Floats]:
        """Give times, frequencies and the change in per cent (n_conditions, n_freqs, n_times).

        A subject's maps are first scaled to a mean of one, so that every subject counts equally.
        """
        with hdf5.open_file(self.dataset.path(paths.TIME_FREQUENCY, "", variant)) as file:
            times, freqs = file["times"][()], file["freqs"][()]
            shown_conditions = [axis_of(file, "conditions").index(c) for c in self.conditions]
            channel_index = find_channel(channel, axis_of(file, "channels"))
            maps = file["density"][:, :, channel_index][:, shown_conditions]
        maps = np.nan_to_num(maps.astype(float))  # (n_subjects, n_conditions, n_freqs, n_times)
        n_maps = maps.any(axis=(2, 3)).sum(axis=1)
        levels = ratio(maps.sum(axis=(1, 2, 3)), n_maps, empty=0)
        weights = ratio(np.ones_like(levels), levels, empty=0)
        total = np.einsum("s,s...->...", weights, maps)
        baseline_power = total[..., times_within(times, self.baseline)].mean(axis=-1, keepdims=True)
        is_faint = baseline_power < _FAINT_SHARE * baseline_power.max(axis=1, keepdims=True)
        return times, freqs, np.where(is_faint, np.nan, change_from(self.baseline, total, times))


def unadjusted_cluster_sentences(dataset: DatasetResults, clusters: pd.DataFrame) -> Iterator[str]:
    """Warn of those `clusters` whose contrast has covariates, which a cluster test ignores."""
    for name, contrast in contrasts_of(dataset).items():
        if contrast.covariates and (clusters["contrast"] == name).any():
            yield f"The clusters of {name} are not adjusted for {listed(contrast.covariates)}."


def _shown_channels(settings: TimeCourse, answers: list[Answer], present: list[str]) -> list[str]:
    """Give the config's channels, or else one channel: a contrast's, a usual one, or the first."""
    wanted = settings.channels or [*(answer.main.channel for answer in answers), *_USUAL_CHANNELS]
    indices = [find_channel(name, present) for name in wanted]
    channels = [present[index] for index in dict.fromkeys(indices) if index is not None]
    if not channels:
        return present[:1]
    return channels if settings.channels else channels[:1]


def _shown_bands(settings: TimeCourse, answers: list[Answer], present: list[str]) -> list[str]:
    """Give the config's bands, or else one band: a contrast's, alpha, or the first."""
    if settings.bands:
        return list(settings.bands)
    if answers:
        return [answers[0].main.band]
    return ["alpha"] if "alpha" in present else present[:1]


def courses_of(dataset: DatasetResults) -> ShownCourses | None:
    """Choose what to show of a dataset's time courses. Return None if it has none."""
    if not dataset.settings.get("time_course"):
        return None
    present = dataset.totals("time_courses", ["method", "variant", "condition", "channel"])
    if present.empty:
        return None
    settings = TimeCourse.model_validate(dataset.settings["time_course"])
    tmin, tmax = dataset.settings["epochs"]["tmin"], dataset.settings["epochs"]["tmax"]
    answers = tested_answers(dataset)
    baseline = settings.baseline_within(tmin, tmax)
    window_start = baseline[1] if baseline[1] < tmax else tmin
    conditions = set(present["condition"])
    order = dict.fromkeys([*(dataset.settings["conditions"] or ()), *sorted(conditions)])
    return ShownCourses(
        dataset,
        variants=list(present["variant"].unique()),
        conditions=[name for name in order if name in conditions],
        channels=_shown_channels(settings, answers, list(present["channel"].unique())),
        bands=_shown_bands(settings, answers, list(named_bands(dataset.results.config["bands"]))),
        baseline=baseline,
        window=settings.window or (window_start, tmax),
    )
