"""Where epochs lie in a continuous recording, and cutting them out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from hhtcore.core.arrays import Bools, Floats, Ints
from hhtcore.core.errors import InputError
from hhtcore.core.messages import listed
from hhtcore.recordings.epoched import Drop
from hhtcore.recordings.events.event import Event, Marker
from hhtcore.recordings.events.selection import select_events
from hhtcore.recordings.preprocessing.gaps import Gap
from hhtcore.recordings.preprocessing.settings import IN_SECONDS, Epochs
from hhtcore.recordings.preprocessing.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Windows:
    starts: Ints
    n_times: int
    tmin: float
    events: tuple[str, ...]
    onsets: Floats
    drops: tuple[Drop, ...] = ()

    def only(self, keep: Bools, drops: Sequence[Drop]) -> "Windows":
        return replace(
            self,
            starts=self.starts[keep],
            events=tuple(compress(self.events, keep)),
            onsets=self.onsets[keep],
            drops=(*self.drops, *drops),
        )

    def drop(self, index: int, reason: str, channel: str = "", span: float = np.nan) -> Drop:
        return Drop(float(self.onsets[index]), self.events[index], reason, channel, span)


def _inside(windows: Windows, timeline: Timeline) -> Windows:
    """`starts` may come as floats, which times far outside the recording cannot overflow."""
    starts = windows.starts
    fits = (starts >= timeline.first) & (starts + float(windows.n_times) <= timeline.stop)
    inside = windows.only(
        fits, [windows.drop(i, "outside") for i in np.flatnonzero(~fits).tolist()]
    )
    return replace(inside, starts=inside.starts.astype(np.int64))


def _around_events(timeline: Timeline, markers: Sequence[Marker], epochs: Epochs) -> Windows:
    sfreq = timeline.sfreq
    marks = sorted({(onset, name) for onset, _, name in markers})
    onsets = np.array([onset for onset, _ in marks])
    tmin, tmax = epochs.tmin or 0.0, epochs.tmax or 0.0
    before = round(tmin * sfreq)
    n_times = round(tmax * sfreq) - before + 1
    starts = np.rint((onsets - timeline.origin) * sfreq) + float(before)
    # An epoch that ends with the file must not be lost to rounding onto a coarser grid.
    starts -= (starts + float(n_times) == timeline.stop + 1) & (
        onsets + tmax <= timeline.end + 1e-9
    )
    names = tuple(name for _, name in marks)
    windows = _inside(Windows(starts, n_times, before / sfreq, names, onsets), timeline)
    if not windows.events:
        raise InputError(
            f"none of the {len(marks)} epochs from {tmin:g} to {tmax:g} s fits inside the "
            f"recording, of which {(timeline.stop - timeline.first) / sfreq:g} s are used."
            + f" {IN_SECONDS}"
            * epochs.may_be_milliseconds
        )
    spacing = np.median(np.diff(np.unique(onsets))) if np.ptp(onsets) else np.inf
    if epochs.may_be_milliseconds and tmax - tmin > 20 * spacing:
        raise InputError(
            f"epochs run from {tmin:g} to {tmax:g} s, but their events are {spacing:.3g} s apart. "
            + IN_SECONDS
        )
    return windows


def _starts_within(available: int, epochs: Epochs, sfreq: float) -> tuple[Ints, int]:
    """Where epochs of a fixed length start in so many samples, and how many each has."""
    length = epochs.length or 0.0
    n_times = round(length * sfreq)
    step = (length - epochs.overlap) * sfreq
    if n_times > available or step < 1:
        return np.empty(0, np.int64), n_times
    return np.rint(np.arange(0, available - n_times + 0.5, step)).astype(np.int64), n_times


def _cannot_cut(epochs: Epochs, source: str) -> InputError:
    return InputError(
        f"epochs of length {epochs.length:g} s and overlap {epochs.overlap:g} s cannot be cut from "
        f"{source}." + f" {IN_SECONDS}" * epochs.may_be_milliseconds
    )


def _of_fixed_length(timeline: Timeline, epochs: Epochs) -> Windows:
    sfreq = timeline.sfreq
    available = timeline.stop - timeline.first
    starts, n_times = _starts_within(available, epochs, sfreq)
    if not len(starts):
        raise _cannot_cut(epochs, f"{available / sfreq:g} s at {sfreq:g} Hz")
    starts += timeline.first
    return Windows(starts, n_times, 0.0, ("",) * len(starts), timeline.origin + starts / sfreq)


def _periods(markers: Sequence[Marker], timeline: Timeline) -> list[tuple[int, int, str]]:
    """First sample, stop and name. Events of one name that touch are one period."""
    periods: list[tuple[int, int, str]] = []
    for onset, duration, name in sorted(markers, key=lambda marker: (marker[2], marker[0])):
        first = round((onset - timeline.origin) * timeline.sfreq)
        # A hypnogram's last stage often runs on for hours after the recording.
        stop = min(round((onset + duration - timeline.origin) * timeline.sfreq), timeline.n_times)
        if periods and periods[-1][2] == name and first <= periods[-1][1]:
            first, earlier_stop, _ = periods.pop()
            stop = max(stop, earlier_stop)
        periods.append((first, stop, name))
    return periods


def _within_events(
    timeline: Timeline, markers: Sequence[Marker], epochs: Epochs, notes: list[str]
) -> Windows:
    placed = []
    n_short = 0
    for first, stop, name in _periods(markers, timeline):
        starts, n_times = _starts_within(stop - first, epochs, timeline.sfreq)
        placed += [(first + start, name) for start in starts.tolist()]
        n_short += not len(starts)
    placed.sort()
    starts = np.array([start for start, _ in placed], np.int64)
    names = tuple(name for _, name in placed)
    onsets = timeline.origin + starts / timeline.sfreq
    windows = _inside(Windows(starts, n_times, 0.0, names, onsets), timeline)
    if not windows.events:
        longest = max(duration for _, duration, _ in markers)
        raise _cannot_cut(epochs, f"its events, of which the longest lasts {longest:g} s")
    is_other = np.array(names[1:]) != np.array(names[:-1])
    if n_shared := int(np.sum(is_other & (np.diff(starts) < n_times))):
        notes.append(
            f"Warning: events of different names overlap, and so do {n_shared} pairs of epochs."
        )
    if n_short:
        notes.append(f"Some events last less than epochs.length, and give no epoch: {n_short}.")
    return windows


def _nearest_gap(gaps: Sequence[Gap], start: int, stop: int) -> Gap:
    """The one that overlaps most, as a short stretch between two gaps is left out with them."""
    return min(gaps, key=lambda gap: max(gap.start, start) - min(gap.stop, stop))


def without_gaps(windows: Windows, is_clear: Bools, gaps: Sequence[Gap]) -> Windows:
    drops = []
    for i in np.flatnonzero(~is_clear).tolist():
        gap = _nearest_gap(gaps, windows.starts[i], windows.starts[i] + windows.n_times)
        drops.append(windows.drop(i, gap.test, gap.channel))
    if not is_clear.any():
        channels = listed(dict.fromkeys(drop.channel for drop in drops if drop.channel), 5)
        where = f", found in {channels}" if channels else ""
        raise InputError(
            f"all {len(is_clear)} epochs touch one of its gaps{where}. "
            "`hht inspect` lists them, and the keys under `gaps` turn their tests off."
        )
    return windows.only(is_clear, drops)


def place_epochs(
    timeline: Timeline,
    events: Sequence[Event] | None,
    epochs: Epochs | None,
    classes: Sequence[str],
    notes: list[str],
) -> Windows:
    """A whole recording runs from its first good sample to its last, across any gaps between."""
    if epochs is None:
        starts = timeline.good[:1, 0]
        n_times = int(timeline.good[-1, 1] - starts[0])
        return Windows(starts, n_times, 0.0, ("",), timeline.origin + starts / timeline.sfreq)
    if not epochs.by_event:
        windows = _of_fixed_length(timeline, epochs)
    elif events is None:
        raise InputError("its marker file (.vmrk) is missing or unusable, and epochs need events.")
    else:
        chosen = select_events(events, epochs.events, classes, notes)
        markers = [(events[i].onset, events[i].duration, name) for i, name in chosen.items()]
        if epochs.length:
            windows = _within_events(timeline, markers, epochs, notes)
        else:
            windows = _around_events(timeline, markers, epochs)
    first, stop = timeline.good.T
    own = np.searchsorted(first, windows.starts, side="right") - 1
    is_clear = (own >= 0) & (windows.starts + windows.n_times <= stop[own])
    return without_gaps(windows, is_clear, timeline.gaps)


def cut(
    data: Floats, windows: Windows, sfreq: float, epochs: Epochs | None
) -> tuple[Floats, Floats]:
    """Return (n_epochs, n_channels, n_times) less the baselines, and the baselines."""
    cuts = np.stack([data[:, start : start + windows.n_times] for start in windows.starts])
    if not (epochs and epochs.baseline):
        return cuts, np.zeros(cuts.shape[:2])
    first, last = (
        edge if time is None else min(round((time - windows.tmin) * sfreq), windows.n_times - 1)
        for time, edge in zip(epochs.baseline, (0, windows.n_times - 1), strict=True)
    )
    baselines = cuts[..., max(first, 0) : max(last, 0) + 1].mean(axis=-1)
    cuts -= baselines[..., None]
    return cuts, baselines
