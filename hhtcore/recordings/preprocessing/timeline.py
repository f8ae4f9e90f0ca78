"""Which samples of a recording are used: those that the gaps and the crop leave."""

from dataclasses import dataclass

import numpy as np

from hhtcore.core.arrays import Ints
from hhtcore.core.errors import InputError
from hhtcore.recordings.formats.reading import OpenFile
from hhtcore.recordings.preprocessing.filters import resampled_index, resampling_ratio
from hhtcore.recordings.preprocessing.gap_marks import describe_gaps, gaps_in_markers
from hhtcore.recordings.preprocessing.gaps import Gap, gaps_in_signal, stretches_between
from hhtcore.recordings.preprocessing.missing import without_bridges
from hhtcore.recordings.preprocessing.settings import Preprocessing
from hhtcore.recordings.preprocessing.signal_settings import Gaps
from hhtcore.recordings.preprocessing.traces import FileSpan, Traces, nothing_left_message

_FEWEST_SAMPLES = 2


@dataclass(frozen=True, eq=False)
class Timeline:
    """The usable parts of a recording. Samples are counted after resampling, unless stated."""

    sfreq: float
    origin: float
    """The time of sample 0, in seconds from the start of the file."""
    n_times: int
    crop_start: int
    crop_stop: int
    last_time: float
    """The time of the last sample that the crop keeps, before resampling."""
    stretches_in_file: Ints
    """The stretches between gaps, at the file's rate and before cropping."""
    stretches: Ints
    """The stretches between gaps, after resampling and cropping."""
    gaps: list[Gap]

    @property
    def n_cropped(self) -> int:
        """The number of samples that the crop keeps."""
        return self.crop_stop - self.crop_start

    @property
    def n_gaps(self) -> int:
        """The number of gaps within the crop. Gaps that touch count as one."""
        n_gaps = len(self.stretches) - 1
        if self.stretches[0, 0] > self.crop_start:
            n_gaps += 1
        if self.stretches[-1, 1] < self.crop_stop:
            n_gaps += 1
        return n_gaps

    @property
    def gap_seconds(self) -> float:
        return float(self.n_cropped - np.diff(self.stretches).sum()) / self.sfreq


def find_gaps(file: OpenFile, traces: Traces, settings: Gaps, notes: list[str]) -> list[Gap]:
    """Return the gaps that markers declare, then missing samples, then what the signal shows."""
    tested = [traces.data[row] for row in traces.gap_test_rows]
    names = [file.channels[traces.picks[row]].name for row in traces.gap_test_rows]
    declared = gaps_in_markers(file.marks, traces.span, settings)
    epoch_length = file.stored.epochs.n_times if file.stored.epochs else None
    found = gaps_in_signal(tested, names, traces.span.sfreq, settings, notes, epoch_length)
    return declared + traces.missing + without_bridges(found, traces.missing, traces.span.n_times)


def timeline_of(
    span: FileSpan, gaps: list[Gap], settings: Preprocessing, notes: list[str]
) -> Timeline:
    """Apply resampling and cropping to the samples that were read, and to their gaps."""
    sfreq = settings.resample or span.sfreq
    ratio = resampling_ratio(span.sfreq, sfreq)
    n_times = resampled_index(span.n_times, ratio)

    crop = settings.crop
    last_time = (span.stop - 1) / span.sfreq
    if crop.tmin >= last_time:
        raise InputError(nothing_left_message(crop, span.stop / span.sfreq))
    crop_start = round((crop.tmin - span.origin) * sfreq)
    crop_stop = n_times
    if crop.tmax is not None and crop.tmax <= last_time:
        crop_stop = min(round((crop.tmax - span.origin) * sfreq), n_times)
        last_time = span.origin + (crop_stop - 1) / sfreq
    if crop_stop - crop_start < _FEWEST_SAMPLES:
        raise InputError(f"fewer than two samples at {sfreq:g} Hz are left after cropping.")
    crop_start = max(crop_start, 0)

    stretches_in_file = stretches_between(gaps, span.n_times, span.sfreq)
    cropped = resampled_index(stretches_in_file, ratio).clip(crop_start, crop_stop)
    stretches = cropped[cropped[:, 1] - cropped[:, 0] >= _FEWEST_SAMPLES]
    gaps_in_crop = [
        gap for gap in gaps if gap.start * ratio < crop_stop and gap.stop * ratio > crop_start
    ]
    gap_notes = list(describe_gaps(gaps_in_crop, span))
    if not len(stretches):
        raise InputError(" ".join(["no usable stretch is left between its gaps.", *gap_notes]))
    notes += gap_notes
    return Timeline(
        sfreq=sfreq,
        origin=span.origin,
        n_times=n_times,
        crop_start=crop_start,
        crop_stop=crop_stop,
        last_time=last_time,
        stretches_in_file=stretches_in_file,
        stretches=stretches,
        gaps=[gap.rescaled(ratio) for gap in gaps],
    )
