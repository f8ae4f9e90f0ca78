"""Which samples of a recording are used: what the gaps and the crop leave."""

import math
from dataclasses import dataclass

import numpy as np

from hhtcore.core.arrays import Ints
from hhtcore.core.errors import InputError
from hhtcore.recordings.formats.reading import OpenFile
from hhtcore.recordings.preprocessing.filters import resampling_ratio
from hhtcore.recordings.preprocessing.gap_marks import describe_gaps, gaps_in_markers
from hhtcore.recordings.preprocessing.gaps import Gap, gaps_in_signal, good_stretches
from hhtcore.recordings.preprocessing.settings import Preprocessing
from hhtcore.recordings.preprocessing.traces import Traces


@dataclass(frozen=True, eq=False)
class Timeline:
    """Samples are counted after resampling, but for those of `stored`."""

    sfreq: float
    origin: float
    """Time of sample 0, in seconds from the start of the file."""
    n_times: int
    first: int
    stop: int
    """The cropped part runs from `first` to `stop`."""
    end: float
    """Time of its last sample before resampling."""
    stored: Ints
    """The stretches between gaps, at the file's rate."""
    resampled: Ints
    good: Ints
    """Those stretches' parts within the crop."""

    @property
    def n_gaps(self) -> int:
        at_ends = int(self.good[0, 0] > self.first) + int(self.good[-1, 1] < self.stop)
        return len(self.good) - 1 + at_ends

    @property
    def gap_seconds(self) -> float:
        return float(self.stop - self.first - np.diff(self.good).sum()) / self.sfreq


def find_gaps(
    file: OpenFile, traces: Traces, settings: Preprocessing, notes: list[str]
) -> list[Gap]:
    origin = traces.span.start / traces.sfreq
    tested = [traces.data[row] for row in traces.tested]
    names = [file.channels[traces.picks[row]].name for row in traces.tested]
    marked = gaps_in_markers(file.marks, origin, traces.data.shape[1], traces.sfreq, settings.gaps)
    return marked + gaps_in_signal(tested, names, traces.sfreq, settings.gaps, notes)


def timeline_of(
    file: OpenFile, traces: Traces, settings: Preprocessing, notes: list[str]
) -> Timeline:
    sfreq = settings.resample or traces.sfreq
    ratio = resampling_ratio(traces.sfreq, sfreq)
    n_stored = traces.data.shape[1]
    n_times = math.ceil(n_stored * ratio)
    crop = settings.crop
    origin = traces.span.start / traces.sfreq
    end = (traces.span.stop - 1) / traces.sfreq
    first = round((crop.tmin - origin) * sfreq)
    stop = n_times
    if crop.tmax is not None and crop.tmax <= end:
        stop = min(round((crop.tmax - origin) * sfreq), n_times)
        end = origin + (stop - 1) / sfreq
    if stop - first < 2:
        raise InputError(f"fewer than two samples at {sfreq:g} Hz are left after cropping.")
    first = max(first, 0)

    gaps = find_gaps(file, traces, settings, notes)
    stored = good_stretches(gaps, n_stored, traces.sfreq)
    resampled = -(-stored * ratio.numerator // ratio.denominator)
    cropped = resampled.clip(first, stop)
    good = cropped[cropped[:, 1] - cropped[:, 0] >= 2]
    within = [gap for gap in gaps if gap.start * ratio < stop and gap.stop * ratio > first]
    said = list(describe_gaps(within, origin, n_stored, traces.sfreq))
    if not len(good):
        raise InputError(" ".join(["no usable stretch is left between its gaps.", *said]))
    notes += said
    return Timeline(sfreq, origin, n_times, first, stop, end, stored, resampled, good)
