"""The part of a dataset's time courses that the report shows."""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from hhtcore.core.arrays import Floats, ratio
from hhtcore.recordings.names import find_channel
from hhtcore.report.answers import answers_of
from hhtcore.report.results import DatasetResults
from hhtcore.spectra.bands import named_bands
from hhtcore.statistics.course_referee import window_change
from hhtcore.statistics.courses import change_from, within
from hhtcore.statistics.differences import ALPHA, holm
from hhtcore.statistics.settings import NO_DECOMPOSITION, TimeCourse
from hhtcore.storage import hdf5, paths
from hhtcore.storage.courses import axis_of

_USUAL = ("Cz", "Pz", "C3")
_FAINT = 1e-3
"""A frequency with less than this share of the strongest one's baseline holds only leakage."""


@dataclass(eq=False)
class ShownCourses:
    data: DatasetResults
    variants: list[str]
    conditions: list[str]
    channels: list[str]
    bands: list[str]
    baseline: tuple[float, float]
    window: tuple[float, float]

    @cached_property
    def leads(self) -> list[str]:
        return [name for name in self.data.leads() if name in self.variants] or self.variants[:1]

    @cached_property
    def rows(self) -> pd.DataFrame:
        return self.data.table("time_courses", channel=self.channels, band=self.bands)

    @cached_property
    def clusters(self) -> pd.DataFrame:
        return self.data.in_variant_order(self.data.table("clusters"))

    @property
    def is_padded(self) -> bool:
        return bool(self.data.settings["epochs"].get("pad"))

    @cached_property
    def spectrum_rows(self) -> pd.DataFrame:
        """Like `rows`, from the signal's own spectrum."""
        rows = self.data.table("spectrum_courses", channel=self.channels, band=self.bands)
        return rows.assign(variant=NO_DECOMPOSITION)

    @cached_property
    def changes(self) -> pd.DataFrame:
        """The change in the window, by variant, channel, band and condition, with `is_found`."""
        keys = ["variant", "channel", "band", "condition"]
        groups = pd.concat([self.spectrum_rows, self.rows.assign(spill=0.0)]).groupby(keys)
        changes = []
        variants = [NO_DECOMPOSITION, *self.variants]
        for key in itertools.product(variants, self.channels, self.bands, self.conditions):
            if key in groups.indices:
                wide = groups.get_group(key).pivot(index="subject", columns="time")
                power, spill = (wide[name].to_numpy(float) for name in ("power", "spill"))
                times = wide["power"].columns.to_numpy(float)
                change = window_change(power, spill, times, self.baseline, self.window)
                changes.append(dict(zip(keys, key, strict=True)) | change)
        rows = pd.DataFrame(changes, columns=[*keys, "change", "low", "high", "n", "p"])
        return rows.assign(is_found=rows.groupby("variant")["p"].transform(holm) < ALPHA)

    def mean_map(self, variant: str, channel: str) -> tuple[Floats, Floats, Floats]:
        """Times, frequencies and the change (n_conditions, n_freqs, n_times), in per cent.

        A subject's maps are first scaled to a mean of one, so that every subject counts alike.
        """
        with hdf5.open_file(self.data.path(paths.TIME_FREQUENCY, "", variant)) as file:
            times, freqs = file["times"][()], file["freqs"][()]
            own = [axis_of(file, "conditions").index(name) for name in self.conditions]
            maps = file["density"][:, :, axis_of(file, "channels").index(channel)][:, own]
        maps = np.nan_to_num(maps.astype(float))
        level = ratio(maps.sum(axis=(1, 2, 3)), maps.any(axis=(2, 3)).sum(axis=1), empty=0)
        total = np.einsum("s,s...->...", ratio(np.ones_like(level), level, empty=0), maps)
        before = total[..., within(times, self.baseline)].mean(axis=-1, keepdims=True)
        is_faint = before < _FAINT * before.max(axis=1, keepdims=True)
        return times, freqs, np.where(is_faint, np.nan, change_from(self.baseline, total, times))


def courses_of(data: DatasetResults) -> ShownCourses | None:
    """None if the dataset has no time course."""
    if not data.settings.get("time_course"):
        return None
    present = data.totals("time_courses", ["method", "variant", "condition", "channel"])
    if present.empty:
        return None
    asked, epochs = TimeCourse.model_validate(data.settings["time_course"]), data.settings["epochs"]
    answered = [answer.place for answer in answers_of(data) if len(answer.candidates)]
    names = list(present["channel"].unique())
    wanted = asked.channels or [*(channel for channel, _ in answered), *_USUAL]
    found = [names[i] for name in wanted if (i := find_channel(name, names)) is not None]
    bands = list(named_bands(data.results.config["bands"]))
    usual_band = answered[0][1] if answered else "alpha" if "alpha" in bands else bands[0]
    baseline = asked.baseline_within(epochs["tmin"], epochs["tmax"])
    after = baseline[1] if baseline[1] < epochs["tmax"] else epochs["tmin"]
    order = [*(data.settings["conditions"] or ()), *sorted(set(present["condition"]))]
    return ShownCourses(
        data,
        variants=list(present["variant"].unique()),
        conditions=[name for name in dict.fromkeys(order) if name in set(present["condition"])],
        channels=(found if asked.channels else found[:1]) or names[:1],
        bands=list(asked.bands or [usual_band]),
        baseline=baseline,
        window=asked.window or (after, epochs["tmax"]),
    )
