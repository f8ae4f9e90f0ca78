"""Finding the stretches of a recording that are not EEG, before a filter spreads them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from hhtcore.core.arrays import Bools, Floats, Ints
from hhtcore.core.sample_spans import mask_of, runs_of
from hhtcore.recordings.preprocessing.settings import Gaps

SHORTEST_STRETCH = 1.0
"""Seconds. Less than this between gaps is too little to filter, and joins them."""

_FLAT = 5e-4
"""Of a typical second's span: about 0.025 µV in EEG."""
_DEAD = 0.9
"""A channel that is flat for more than this share of the time is dead, and makes no gaps."""
_DROPOUT_SECONDS = 0.05
_DROPOUT_VALUES = 24
"""All channels still at once need only last so long, and for so many values."""
_RAIL_SECONDS = 0.1
_FAR_RAIL_SECONDS = 0.01
_FAR_RAIL = 1000.0
"""µV from the median. A blink may touch a nearer rail for a moment, and stays."""
_BLOCK_SECONDS = 0.1
_BURST_BLOCKS = 5
_BURST_OVER_TYPICAL = 10
"""Keeps a recording in the wrong unit from being one long burst."""
_UNSETTLED = 3
"""Typical seconds' spans that a block beside a gap must stay under, or it joins the gap."""


class Gap(NamedTuple):
    start: int
    stop: int
    """Equal to `start` for a pause or a join, which lies between two samples."""
    test: str
    """The key under `gaps` that found it."""
    channel: str = ""


def _blocks(trace: Floats, size: int) -> tuple[Floats, Floats]:
    """Each block's lowest and highest value, with the sample before it, so that no step hides."""
    starts = np.arange(0, len(trace), size)
    before = trace[np.maximum(starts - 1, 0)]
    low = np.minimum(np.minimum.reduceat(trace, starts), before)
    return low, np.maximum(np.maximum.reduceat(trace, starts), before)


def typical_span(trace: Floats, sfreq: float) -> float:
    """Peak to peak in a typical second that is not flat."""
    low, high = _blocks(trace, max(round(sfreq), 2))
    spans = (high - low)[high > low]
    return float(np.median(spans)) if spans.size else 0.0


def _long(runs: Ints, n_samples: float) -> Ints:
    return runs[runs[:, 1] - runs[:, 0] >= n_samples]


def _flat(trace: Floats, tolerance: float, n_samples: int) -> Iterator[tuple[int, int]]:
    for start, stop in _long(runs_of(np.abs(np.diff(trace)) <= tolerance), n_samples - 1):
        # Small steps can add up, so each window must also stay within the tolerance.
        part = trace[start : stop + 1]
        spans = maximum_filter1d(part, n_samples) - minimum_filter1d(part, n_samples)
        centres = np.arange(len(part)) - n_samples // 2
        fits = (spans <= 2 * tolerance) & (centres >= 0) & (centres + n_samples <= len(part))
        for first, end in runs_of(fits):
            yield start + centres[first], start + centres[end - 1] + n_samples


def _saturated(trace: Floats, sfreq: float) -> Iterator[tuple[int, int]]:
    for rail in trace.min(), trace.max():
        runs = _long(runs_of(trace == rail), max(_FAR_RAIL_SECONDS * sfreq, 3))
        if len(runs) and abs(rail - np.median(trace)) < _FAR_RAIL:
            runs = _long(runs, max(_RAIL_SECONDS * sfreq, 8))
        yield from runs


def _bursts(trace: Floats, size: int, limit: float) -> Ints:
    low, high = _blocks(trace, size)
    spans = maximum_filter1d(high, _BURST_BLOCKS) - minimum_filter1d(low, _BURST_BLOCKS)
    is_near = maximum_filter1d(spans > limit, _BURST_BLOCKS)
    runs = size * runs_of(is_near & (high - low > limit / _BURST_BLOCKS))
    return np.minimum(runs, len(trace))


def _settled(trace: Floats, start: int, stop: int, size: int, limit: float) -> tuple[int, int]:
    """Widen a gap over the swing into it and the recovery from it."""
    while start > 0 and np.ptp(trace[max(start - size, 0) : start]) > limit:
        start = max(start - size, 0)
    while stop < len(trace) and np.ptp(trace[stop : stop + size]) > limit:
        stop = min(stop + size, len(trace))
    return start, stop


def _of_channel(
    trace: Floats, name: str, sfreq: float, settings: Gaps, may_be_dead: bool
) -> list[Gap] | None:
    """None if the channel is dead."""
    typical = typical_span(trace, sfreq)
    size = max(round(_BLOCK_SECONDS * sfreq), 2)
    flat = list(_flat(trace, _FLAT * typical, max(round(settings.flat_seconds * sfreq), 8)))
    if may_be_dead and sum(stop - start for start, stop in flat) > _DEAD * len(trace):
        return None
    found: list[tuple[int, int, str]] = []
    if settings.saturation:
        found += [(start, stop, "saturation") for start, stop in _saturated(trace, sfreq)]
    if settings.flat:
        found += [(start, stop, "flat") for start, stop in flat]
    if settings.bursts:
        limit = max(settings.burst_microvolts, _BURST_OVER_TYPICAL * typical)
        found += [(start, stop, "bursts") for start, stop in _bursts(trace, size, limit)]
    return [
        Gap(*_settled(trace, int(start), int(stop), size, _UNSETTLED * typical), test, name)
        for start, stop, test in found
    ]


def _dropouts(data: Sequence[Floats], sfreq: float) -> list[Gap]:
    is_still = np.ones(len(data[0]) - 1, bool)
    for trace in data:
        is_still &= np.diff(trace) == 0
    runs = _long(runs_of(is_still), max(_DROPOUT_SECONDS * sfreq, _DROPOUT_VALUES / len(data), 4))
    return [Gap(start, stop + 1, "flat") for start, stop in runs.tolist()]


def gaps_in_signal(
    data: Sequence[Floats], names: Sequence[str], sfreq: float, settings: Gaps, notes: list[str]
) -> list[Gap]:
    """Test each trace, in µV. A gap in any of them is a gap in all."""
    gaps, alive = [], []
    varying = [(trace, name) for trace, name in zip(data, names, strict=True) if np.ptp(trace)]
    for trace, name in varying:
        own = _of_channel(trace, name, sfreq, settings, may_be_dead=len(varying) > 1)
        if own is None:
            notes.append(f"{name} is flat nearly throughout. Leave it out with `channels`.")
        else:
            gaps += own
            alive.append(trace)
    if settings.flat and varying and not alive:
        return [Gap(0, len(data[0]), "flat")]
    return gaps + (_dropouts(alive, sfreq) if settings.flat and len(alive) > 1 else [])


def gap_mask(gaps: Sequence[Gap], n_times: int) -> Bools:
    return mask_of(np.array([gap[:2] for gap in gaps], np.int64).reshape(-1, 2), n_times)


def good_stretches(gaps: Sequence[Gap], n_times: int, sfreq: float) -> Ints:
    if not gaps:
        return np.array([[0, n_times]])
    is_good = ~gap_mask(gaps, n_times)
    cuts = np.unique([0, n_times, *(edge for gap in gaps for edge in gap[:2])]).clip(0, n_times)
    stretches = _long(np.column_stack([cuts[:-1], cuts[1:]]), SHORTEST_STRETCH * sfreq)
    return stretches[is_good[stretches[:, 0]]]
