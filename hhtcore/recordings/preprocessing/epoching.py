"""Where epochs lie in a continuous recording, and cutting them out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from hhtcore.core.arrays import Bools, Floats, Ints
from hhtcore.core.errors import InputError
from hhtcore.core.messages import listed
from hhtcore.recordings.epoched import Drop
from hhtcore.recordings.events.event import Event
from hhtcore.recordings.events.selection import select_events
from hhtcore.recordings.notes import WarningNote
from hhtcore.recordings.preprocessing.epoch_settings import Epochs
from hhtcore.recordings.preprocessing.gaps import Gap
from hhtcore.recordings.preprocessing.timeline import Timeline

_TIME_TOLERANCE = 1e-9
"""In seconds. It absorbs rounding errors when two times are compared."""
_MOST_EVENTS_PER_EPOCH = 20
"""A very long epoch that also spans more events than this was given in milliseconds."""


@dataclass(frozen=True, eq=False)
class Windows:
    """The places of a recording's epochs, in samples after resampling."""

    starts: Ints
    n_times: int
    sfreq: float
    tmin: float
    """The time of each epoch's first sample, in seconds from its event."""
    events: tuple[str, ...]
    onsets: Floats
    """Each epoch's time zero, in seconds from the start of the file."""
    drops: tuple[Drop, ...] = ()
    """The epochs that were left out so far."""

    @property
    def places(self) -> list[tuple[float, str]]:
        """The onset and the event of each epoch."""
        return list(zip(self.onsets.tolist(), self.events, strict=True))

    def select(self, is_kept: Bools, drops: Sequence[Drop]) -> "Windows":
        """Return the kept windows. `drops` say why the other windows are left out."""
        return replace(
            self,
            starts=self.starts[is_kept],
            events=tuple(compress(self.events, is_kept)),
            onsets=self.onsets[is_kept],
            drops=(*self.drops, *drops),
        )

    def drop_entry(
        self, index: int, reason: str, channel: str = "", peak_to_peak: float = np.nan
    ) -> Drop:
        """Return the row of the drop log for the epoch `index`."""
        return Drop(float(self.onsets[index]), self.events[index], reason, channel, peak_to_peak)


class _Period(NamedTuple):
    """The samples that one event covers, or several events of one name that touch."""

    start: int
    stop: int
    name: str


def _drop_epochs_outside(windows: Windows, timeline: Timeline) -> Windows:
    """Keep the windows that lie within the cropped recording.

    Their starts may come as floats, because an absurdly large time would overflow an integer.
    """
    stops = windows.starts + float(windows.n_times)
    fits = (windows.starts >= timeline.crop_start) & (stops <= timeline.crop_stop)
    drops = [windows.drop_entry(i, "outside") for i in np.flatnonzero(~fits).tolist()]
    inside = windows.select(fits, drops)
    return replace(inside, starts=inside.starts.astype(np.int64))


def _check_times_are_seconds(onsets: Floats, epochs: Epochs) -> None:
    if not epochs.may_be_milliseconds or np.ptp(onsets) == 0:
        return
    tmin, tmax = epochs.window
    spacing = np.median(np.diff(np.unique(onsets)))
    if tmax - tmin > _MOST_EVENTS_PER_EPOCH * spacing:
        raise epochs.does_not_fit(
            f"epochs run from {tmin:g} to {tmax:g} s, but their events are {spacing:.3g} s apart."
        )


def _place_around_events(timeline: Timeline, events: Sequence[Event], epochs: Epochs) -> Windows:
    sfreq = timeline.sfreq
    distinct_events = sorted({(event.onset, event.name) for event in events})
    onsets = np.array([onset for onset, _ in distinct_events])
    names = tuple(name for _, name in distinct_events)
    tmin, tmax = epochs.window
    offset = round(tmin * sfreq)
    n_times = round(tmax * sfreq) - offset + 1
    starts = np.rint((onsets - timeline.origin) * sfreq) + float(offset)

    # An epoch that ends with the file must not be lost by rounding onto a coarser grid.
    overhangs_by_one = starts + float(n_times) == timeline.crop_stop + 1
    ends_in_time = onsets + tmax <= timeline.last_time + _TIME_TOLERANCE
    starts[overhangs_by_one & ends_in_time] -= 1

    windows = Windows(
        starts=starts,
        n_times=n_times,
        sfreq=sfreq,
        tmin=offset / sfreq,
        events=names,
        onsets=onsets,
    )
    windows = _drop_epochs_outside(windows, timeline)
    if not windows.events:
        if onsets.min() > timeline.last_time:
            raise InputError(
                f"none of the {len(names)} epochs fits inside the recording, which is used up to "
                f"{timeline.last_time:.6g} s. Their onsets run from {onsets.min():.6g} to "
                f"{onsets.max():.6g}, and must be in seconds, not in milliseconds or samples."
            )
        raise epochs.does_not_fit(
            f"none of the {len(names)} epochs from {tmin:g} to {tmax:g} s fits inside the "
            f"recording, of which {timeline.n_cropped / sfreq:g} s are used."
        )
    _check_times_are_seconds(onsets, epochs)
    return windows


def _windows_from_starts(
    timeline: Timeline, starts: Ints, n_times: int, names: Sequence[str]
) -> Windows:
    """Return windows whose time zero is their first sample."""
    return Windows(
        starts=starts,
        n_times=n_times,
        sfreq=timeline.sfreq,
        tmin=0.0,
        events=tuple(names),
        onsets=timeline.origin + starts / timeline.sfreq,
    )


def _fixed_length_samples(epochs: Epochs, sfreq: float) -> int:
    assert epochs.length is not None
    return round(epochs.length * sfreq)


def _fixed_length_starts(n_available: int, epochs: Epochs, sfreq: float) -> Ints:
    """Return where epochs of a fixed length start within `n_available` samples."""
    assert epochs.length is not None
    last_start = n_available - _fixed_length_samples(epochs, sfreq)
    step = (epochs.length - epochs.overlap) * sfreq
    if last_start < 0 or step < 1:
        return np.empty(0, np.int64)
    return np.rint(np.arange(0, last_start + 0.5, step)).astype(np.int64)


def _cannot_cut(epochs: Epochs, source: str) -> InputError:
    return epochs.does_not_fit(
        f"epochs of length {epochs.length:g} s and overlap {epochs.overlap:g} s cannot be cut from "
        f"{source}."
    )


def _place_fixed_length(timeline: Timeline, epochs: Epochs) -> Windows:
    sfreq = timeline.sfreq
    starts = timeline.crop_start + _fixed_length_starts(timeline.n_cropped, epochs, sfreq)
    if not len(starts):
        raise _cannot_cut(epochs, f"{timeline.n_cropped / sfreq:g} s at {sfreq:g} Hz")
    n_times = _fixed_length_samples(epochs, sfreq)
    return _windows_from_starts(timeline, starts, n_times, names=[""] * len(starts))


def _periods(events: Sequence[Event], timeline: Timeline) -> list[_Period]:
    periods: list[_Period] = []
    for event in sorted(events, key=lambda event: (event.name, event.onset)):
        start = round((event.onset - timeline.origin) * timeline.sfreq)
        stop = round((event.onset + event.duration - timeline.origin) * timeline.sfreq)
        # A hypnogram's last stage often goes on for hours after the recording.
        stop = min(stop, timeline.n_times)
        if periods and periods[-1].name == event.name and start <= periods[-1].stop:
            earlier = periods.pop()
            start, stop = earlier.start, max(stop, earlier.stop)
        periods.append(_Period(start, stop, event.name))
    return periods


def _place_within_events(
    timeline: Timeline, events: Sequence[Event], epochs: Epochs, notes: list[str]
) -> Windows:
    starts_and_names = []
    n_short_periods = 0
    for period in _periods(events, timeline):
        offsets = _fixed_length_starts(period.stop - period.start, epochs, timeline.sfreq)
        starts_and_names += [(period.start + offset, period.name) for offset in offsets.tolist()]
        if not len(offsets):
            n_short_periods += 1
    starts_and_names.sort()
    starts = np.array([start for start, _ in starts_and_names], np.int64)
    names = [name for _, name in starts_and_names]
    n_times = _fixed_length_samples(epochs, timeline.sfreq)
    windows = _windows_from_starts(timeline, starts, n_times, names)
    windows = _drop_epochs_outside(windows, timeline)
    if not windows.events:
        longest = max(event.duration for event in events)
        raise _cannot_cut(epochs, f"its events, of which the longest lasts {longest:g} s")

    name_changes = np.array(names[1:]) != np.array(names[:-1])
    n_overlaps = int(np.sum(name_changes & (np.diff(starts) < n_times)))
    if n_overlaps:
        notes.append(
            WarningNote(
                f"events of different names overlap, and so do {n_overlaps} pairs of epochs."
            )
        )
    if n_short_periods:
        notes.append(
            f"Some events last less than epochs.length, and give no epoch: {n_short_periods}."
        )
    return windows


def _nearest_gap(gaps: Sequence[Gap], start: int, stop: int) -> Gap:
    """Return the gap that overlaps the samples most, or else the gap that is nearest to them.

    An epoch can be dropped without touching a gap, if it lies in a short stretch between two gaps.
    """
    return max(gaps, key=lambda gap: min(gap.stop, stop) - max(gap.start, start))


def drop_epochs_in_gaps(windows: Windows, is_clear: Bools, gaps: Sequence[Gap]) -> Windows:
    """Keep the windows that are clear of gaps, and log the gap behind each of the others."""
    drops = []
    for i in np.flatnonzero(~is_clear).tolist():
        gap = _nearest_gap(gaps, windows.starts[i], windows.starts[i] + windows.n_times)
        drops.append(windows.drop_entry(i, gap.test, gap.channel))
    if not is_clear.any():
        channels = listed(dict.fromkeys(drop.channel for drop in drops if drop.channel), limit=5)
        where = f", found in {channels}" if channels else ""
        raise InputError(
            f"all {len(is_clear)} epochs touch one of its gaps{where}. "
            "`hht inspect` lists the gaps, and the keys under `gaps` turn their tests off."
        )
    return windows.select(is_clear, drops)


def _lies_within_one_stretch(windows: Windows, stretches: Ints) -> Bools:
    stretch_starts, stretch_stops = stretches.T
    stretch_numbers = np.searchsorted(stretch_starts, windows.starts, side="right") - 1
    ends_within = windows.starts + windows.n_times <= stretch_stops[stretch_numbers]
    return (stretch_numbers >= 0) & ends_within


def place_epochs(
    timeline: Timeline,
    events: Sequence[Event] | None,
    epochs: Epochs | None,
    classes: Sequence[str],
    notes: list[str],
) -> Windows:
    """Return the windows of the epochs that lie within the recording and touch no gap.

    Without `epochs`, one window runs from the first good sample to the last, across any gaps.
    """
    if epochs is None:
        starts = timeline.stretches[:1, 0]
        n_times = int(timeline.stretches[-1, 1] - starts[0])
        return _windows_from_starts(timeline, starts, n_times, names=[""])
    if not epochs.by_event:
        windows = _place_fixed_length(timeline, epochs)
    elif events is None:
        raise InputError("its marker file (.vmrk) is missing or unusable, and epochs need events.")
    else:
        labels = select_events(events, epochs.events, classes, notes)
        labelled = [events[i]._replace(name=label) for i, label in labels.items()]
        if epochs.length:
            windows = _place_within_events(timeline, labelled, epochs, notes)
        else:
            windows = _place_around_events(timeline, labelled, epochs)
    is_clear = _lies_within_one_stretch(windows, timeline.stretches)
    return drop_epochs_in_gaps(windows, is_clear, timeline.gaps)


def _baseline_samples(baseline: tuple[float | None, float | None], windows: Windows) -> slice:
    last_sample = windows.n_times - 1

    def sample_at(time: float) -> int:
        return min(max(round((time - windows.tmin) * windows.sfreq), 0), last_sample)

    start_time, end_time = baseline
    first = 0 if start_time is None else sample_at(start_time)
    last = last_sample if end_time is None else sample_at(end_time)
    return slice(first, last + 1)


def cut_epochs(data: Floats, windows: Windows, epochs: Epochs | None) -> tuple[Floats, Floats]:
    """Cut (n_channels, n_times) into epochs, and subtract their baselines.

    Return the epochs (n_epochs, n_channels, n_times) and the baselines (n_epochs, n_channels).
    """
    epoch_data = np.stack([data[:, start : start + windows.n_times] for start in windows.starts])
    if epochs is None or epochs.baseline is None:
        return epoch_data, np.zeros(epoch_data.shape[:2])
    baselines = epoch_data[..., _baseline_samples(epochs.baseline, windows)].mean(axis=-1)
    epoch_data -= baselines[..., None]
    return epoch_data, baselines
