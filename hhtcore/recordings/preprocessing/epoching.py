"""Where epochs lie in a continuous recording, and cutting them out."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hhtcore.core.arrays import Floats, Ints
from hhtcore.core.errors import InputError
from hhtcore.recordings.formats.events import Marker
from hhtcore.recordings.names import is_stimulus, natural_key, same_event
from hhtcore.recordings.preprocessing.settings import Epochs


@dataclass(frozen=True)
class Stretch:
    """The samples that epochs may use."""

    sfreq: float
    origin: float
    """Time of sample 0, in seconds from the start of the file."""
    first: int
    stop: int
    end: float
    """Time of the last usable sample before resampling."""


@dataclass(frozen=True, eq=False)
class Windows:
    starts: Ints
    n_times: int
    tmin: float
    events: tuple[str, ...]
    onsets: Floats
    n_outside: int = 0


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
    stretch: Stretch, markers: Sequence[Marker], epochs: Epochs, notes: list[str]
) -> Windows:
    names = _chosen(markers, epochs.events, notes)
    sfreq = stretch.sfreq
    marks = sorted({(onset, name) for onset, _, name in markers if name in names})
    onsets = np.array([onset for onset, _ in marks])
    tmin, tmax = epochs.tmin or 0.0, epochs.tmax or 0.0
    before = round(tmin * sfreq)
    n_times = round(tmax * sfreq) - round(tmin * sfreq) + 1
    starts = np.rint((onsets - stretch.origin) * sfreq) + float(before)
    # An epoch that ends with the file must not be lost to rounding onto a coarser grid.
    starts -= (starts + float(n_times) == stretch.stop + 1) & (onsets + tmax <= stretch.end + 1e-9)
    inside = (starts >= stretch.first) & (starts + float(n_times) <= stretch.stop)
    if not inside.any():
        raise InputError(
            f"none of the {len(marks)} epochs from {tmin:g} to {tmax:g} s fits inside the "
            f"recording, of which {(stretch.stop - stretch.first) / sfreq:g} s are used."
        )
    events = tuple(name for (_, name), fits in zip(marks, inside, strict=True) if fits)
    n_outside = len(marks) - len(events)
    kept = starts[inside].astype(np.int64)
    return Windows(kept, n_times, before / sfreq, events, onsets[inside], n_outside)


def place_epochs(
    stretch: Stretch, markers: Sequence[Marker], epochs: Epochs | None, notes: list[str]
) -> Windows:
    sfreq = stretch.sfreq
    available = stretch.stop - stretch.first
    if epochs is None:
        starts = np.array([stretch.first])
        n_times = available
    elif epochs.length is None:
        return _around_events(stretch, markers, epochs, notes)
    else:
        n_times = round(epochs.length * sfreq)
        step = (epochs.length - epochs.overlap) * sfreq
        if n_times > available or step < 1:
            raise InputError(
                f"epochs of length {epochs.length:g} s and overlap {epochs.overlap:g} s cannot be "
                f"cut from {available / sfreq:g} s at {sfreq:g} Hz."
            )
        offsets = np.rint(np.arange(0, available - n_times + 0.5, step)).astype(np.int64)
        starts = stretch.first + offsets
    return Windows(starts, n_times, 0.0, ("",) * len(starts), stretch.origin + starts / sfreq)


def cut(data: Floats, windows: Windows, sfreq: float, epochs: Epochs | None) -> Floats:
    """Return (n_epochs, n_channels, n_times), less the baseline."""
    cuts = np.stack([data[:, start : start + windows.n_times] for start in windows.starts])
    if epochs and epochs.baseline:
        first, last = (
            edge if time is None else min(round((time - windows.tmin) * sfreq), windows.n_times - 1)
            for time, edge in zip(epochs.baseline, (0, windows.n_times - 1), strict=True)
        )
        cuts -= cuts[..., max(first, 0) : max(last, 0) + 1].mean(axis=-1, keepdims=True)
    return cuts
