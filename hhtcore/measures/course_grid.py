"""The times and frequencies at which time courses are given.

The config and the plan import this module, so it must import no slow library.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hhtcore.core.arrays import Floats, Ints
from hhtcore.core.errors import InputError


class CourseFrames(NamedTuple):
    """The *frames* of an epoch: for each time of a grid, the samples that are nearest to it."""

    centres: Ints
    """The sample at each time of the grid."""
    limits: Ints
    """The first sample of each frame, followed by the sample after the last frame."""
    seconds: Floats
    """The length of each frame."""


@dataclass(frozen=True)
class CourseGrid:
    times: tuple[float, ...]
    """Evenly spaced seconds from the event. A time's value is the mean over its frame."""
    fmax: float
    """The top of the time-frequency maps in Hz. The maps have cells of 1 Hz."""

    @property
    def edges(self) -> Floats:
        return np.arange(math.ceil(self.fmax) + 1.0)

    def frames(self, n_times: int, sfreq: float, tmin: float) -> CourseFrames:
        """The frames of an epoch of `n_times` samples that starts `tmin` seconds from the event."""
        times = np.array(self.times)
        step = times[1] - times[0]
        limits = (np.append(times, times[-1] + step) - step / 2 - tmin) * sfreq
        limits = np.ceil(limits - 1e-6).clip(0, n_times).astype(np.int64)
        limits[-2] = min(limits[-2], n_times - 1)  # a stored epoch may lack its last sample
        if (np.diff(limits) < 1).any():
            raise InputError(f"time_course.step ({step:g} s) is too short for {sfreq:g} Hz.")
        centres = np.rint((times - tmin) * sfreq).clip(0, n_times - 1)
        return CourseFrames(centres.astype(np.int64), limits, np.diff(limits) / sfreq)
