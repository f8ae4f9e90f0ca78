"""Where epochs lie in a continuous recording, and cutting them out."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from hhtcore.core.arrays import Floats, Ints
from hhtcore.core.errors import InputError
from hhtcore.recordings.formats.events import Marker
from hhtcore.recordings.names import is_stimulus, natural_key, same_event
from hhtcore.recordings.preprocessing.settings import Epochs
from hhtcore.recordings.preprocessing.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Windows:
    starts: Ints
    n_times: int
    tmin: float
    events: tuple[str, ...]
    onsets: Floats
    n_outside: int = 0
    n_in_gaps: int = 0


def count_events(markers: Sequence[Marker]) -> dict[str, int]:
    counts = Counter(name for *_, name in markers)
    return {name: counts[name] for name in sorted(counts, key=natural_key)}


def _chosen(markers: Sequence[Marker], wanted: Sequence[str] | None, notes: list[str]) -> set[str]:
    present = count_events(markers)
    names = set() if wanted else set(filter(is_stimulus, present))
    absent = []
    for event in wanted or ():
        matches = {event} & set(present) or {name for name in present if same_event(event, name)}
        names |= matches
        absent += [] if matches else [event]
    if not names:
        listed = ", ".join(f"{name} ({n})" for name, n in list(present.items())[:40]) or "none"
        sought = f"matches {', '.join(wanted)}" if wanted else "is a stimulus"
        raise InputError(f"no event {sought}. Events present: {listed}.")
    if absent:
        notes.append(f"These events do not occur: {', '.join(absent)}.")
    return names


def _around_events(
    timeline: Timeline, markers: Sequence[Marker], epochs: Epochs, notes: list[str]
) -> Windows:
    names = _chosen(markers, epochs.events, notes)
    sfreq = timeline.sfreq
    marks = sorted({(onset, name) for onset, _, name in markers if name in names})
    onsets = np.array([onset for onset, _ in marks])
    tmin, tmax = epochs.tmin or 0.0, epochs.tmax or 0.0
    before = round(tmin * sfreq)
    n_times = round(tmax * sfreq) - round(tmin * sfreq) + 1
    starts = np.rint((onsets - timeline.origin) * sfreq) + float(before)
    # An epoch that ends with the file must not be lost to rounding onto a coarser grid.
    starts -= (starts + float(n_times) == timeline.stop + 1) & (
        onsets + tmax <= timeline.end + 1e-9
    )
    inside = (starts >= timeline.first) & (starts + float(n_times) <= timeline.stop)
    if not inside.any():
        raise InputError(
            f"none of the {len(marks)} epochs from {tmin:g} to {tmax:g} s fits inside the "
            f"recording, of which {(timeline.stop - timeline.first) / sfreq:g} s are used."
        )
    events = tuple(name for (_, name), fits in zip(marks, inside, strict=True) if fits)
    n_outside = len(marks) - len(events)
    kept = starts[inside].astype(np.int64)
    return Windows(kept, n_times, before / sfreq, events, onsets[inside], n_outside)


def _of_fixed_length(timeline: Timeline, length: float, overlap: float) -> Windows:
    sfreq = timeline.sfreq
    available = timeline.stop - timeline.first
    n_times = round(length * sfreq)
    step = (length - overlap) * sfreq
    if n_times > available or step < 1:
        raise InputError(
            f"epochs of length {length:g} s and overlap {overlap:g} s cannot be "
            f"cut from {available / sfreq:g} s at {sfreq:g} Hz."
        )
    starts = timeline.first + np.rint(np.arange(0, available - n_times + 0.5, step)).astype(
        np.int64
    )
    return Windows(starts, n_times, 0.0, ("",) * len(starts), timeline.origin + starts / sfreq)


def _clear_of_gaps(windows: Windows, timeline: Timeline) -> Windows:
    first, stop = timeline.good.T
    own = np.searchsorted(first, windows.starts, side="right") - 1
    is_clear = (own >= 0) & (windows.starts + windows.n_times <= stop[own])
    if not is_clear.any():
        raise InputError(
            f"all {len(is_clear)} epochs touch one of its {timeline.n_gaps} gaps. `hht inspect` "
            "lists them, and the keys under `gaps` turn their tests off."
        )
    return replace(
        windows,
        starts=windows.starts[is_clear],
        events=tuple(compress(windows.events, is_clear)),
        onsets=windows.onsets[is_clear],
        n_in_gaps=int((~is_clear).sum()),
    )


def place_epochs(
    timeline: Timeline, markers: Sequence[Marker], epochs: Epochs | None, notes: list[str]
) -> Windows:
    """A whole recording runs from its first good sample to its last, across any gaps between."""
    if epochs is None:
        starts = timeline.good[:1, 0]
        n_times = int(timeline.good[-1, 1] - starts[0])
        return Windows(starts, n_times, 0.0, ("",), timeline.origin + starts / timeline.sfreq)
    if epochs.length is None:
        return _clear_of_gaps(_around_events(timeline, markers, epochs, notes), timeline)
    return _clear_of_gaps(_of_fixed_length(timeline, epochs.length, epochs.overlap), timeline)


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
