"""Finding gaps in the signal: the parts that are not EEG, before a filter spreads them."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from hhtcore.core.arrays import Bools, Floats, Ints
from hhtcore.core.messages import listed
from hhtcore.core.sample_spans import mask_of, spans_of
from hhtcore.recordings.notes import WarningNote
from hhtcore.recordings.preprocessing.rhythms import Rhythms
from hhtcore.recordings.preprocessing.signal_settings import Gaps

_SHORTEST_STRETCH_SECONDS = 1.0
"""A shorter stretch between two gaps is too short to filter, and is left out with them."""

_FLAT_TOLERANCE = 5e-4
"""As a share of a channel's range in a typical second. In EEG, this is about 0.025 µV."""
_FEWEST_CONSTANT_SAMPLES = 8
"""Fewer equal samples in a row happen by chance."""
_DEAD_SHARE = 0.9
"""A channel that is flat for more than this share of the time is dead, and causes no gaps."""

# In a dropout, all channels are constant at once. That is rare in EEG, so a short one counts.
_DROPOUT_SECONDS = 0.05
_FEWEST_DROPOUT_SAMPLES = 4
_FEWEST_DROPOUT_VALUES = 24
"""Counted over all channels."""

# A rail is a channel's highest or lowest value, at which a saturated amplifier stays.
_FAR_RAIL_MICROVOLTS = 1000.0
"""A blink may briefly touch a rail that is nearer to the median than this. That is no gap."""
_NEAR_RAIL_SECONDS = 0.1
_FAR_RAIL_SECONDS = 0.01
_FEWEST_FAR_RAIL_SAMPLES = 3

_BLOCK_SECONDS = 0.1
_BURST_BLOCKS = 5
"""A burst is a swing within this many blocks."""
_BURST_OVER_TYPICAL = 10
"""A burst must also exceed this many typical ranges, or a file in a wrong unit is all bursts."""
_UNSETTLED_OVER_TYPICAL = 3
"""A block beside a gap joins the gap if it exceeds this many typical ranges."""


class Gap(NamedTuple):
    """Samples that are not EEG."""

    start: int
    stop: int
    """Equal to `start` for a pause or a join, which lies between two samples."""
    test: str
    """The key under `gaps` whose test found the gap."""
    channel: str = ""

    def rescaled(self, ratio: float | Fraction) -> "Gap":
        """Return the gap at a sampling rate that is `ratio` times as high."""
        return self._replace(start=round(self.start * ratio), stop=round(self.stop * ratio))


def _block_extremes(trace: Floats, block_size: int) -> tuple[Floats, Floats]:
    """Return each block's lowest and highest value.

    A block includes the sample before it, so that a step between two blocks is seen.
    """
    starts = np.arange(0, len(trace), block_size)
    before = trace[np.maximum(starts - 1, 0)]
    lowest = np.minimum(np.minimum.reduceat(trace, starts), before)
    highest = np.maximum(np.maximum.reduceat(trace, starts), before)
    return lowest, highest


def _typical_range(trace: Floats, sfreq: float) -> float:
    """Return the median peak-to-peak range of the seconds that are not flat."""
    lowest, highest = _block_extremes(trace, max(round(sfreq), 2))
    ranges = (highest - lowest)[highest > lowest]
    return float(np.median(ranges)) if ranges.size else 0.0


def _at_least(spans: Ints, n_samples: float) -> Ints:
    """Return the rows (start, stop) that are at least `n_samples` long."""
    return spans[spans[:, 1] - spans[:, 0] >= n_samples]


def _flat_spans(trace: Floats, tolerance: float, n_samples: int) -> Iterator[tuple[int, int]]:
    has_small_step = np.abs(np.diff(trace)) <= tolerance
    for start, stop in _at_least(spans_of(has_small_step), n_samples - 1):
        # Small steps can add up, so each window must also stay within the tolerance.
        part = trace[start : stop + 1]
        window_ranges = maximum_filter1d(part, n_samples) - minimum_filter1d(part, n_samples)
        window_starts = np.arange(len(part)) - n_samples // 2
        is_inside = (window_starts >= 0) & (window_starts + n_samples <= len(part))
        for first, end in spans_of(is_inside & (window_ranges <= 2 * tolerance)):
            yield start + window_starts[first], start + window_starts[end - 1] + n_samples


def _saturated_spans(trace: Floats, sfreq: float) -> Iterator[tuple[int, int]]:
    shortest_at_far_rail = max(_FAR_RAIL_SECONDS * sfreq, _FEWEST_FAR_RAIL_SAMPLES)
    shortest_at_near_rail = max(_NEAR_RAIL_SECONDS * sfreq, _FEWEST_CONSTANT_SAMPLES)
    for rail in trace.min(), trace.max():
        spans = _at_least(spans_of(trace == rail), shortest_at_far_rail)
        if len(spans) and abs(rail - np.median(trace)) < _FAR_RAIL_MICROVOLTS:
            spans = _at_least(spans, shortest_at_near_rail)
        yield from spans


def _block_size(sfreq: float) -> int:
    return max(round(_BLOCK_SECONDS * sfreq), 2)


def _burst_spans(rhythms: Rhythms, limit: float) -> tuple[Ints, bool]:
    """Return the bursts, and whether any swing over the limit was spared as part of a rhythm."""
    trace, block_size = rhythms.trace, _block_size(rhythms.sfreq)
    lowest, highest = _block_extremes(trace, block_size)
    swings = maximum_filter1d(highest, _BURST_BLOCKS) - minimum_filter1d(lowest, _BURST_BLOCKS)
    is_burst = swings > limit
    blocks = np.flatnonzero(is_burst).tolist()
    spared = [block for block in blocks if rhythms.is_rhythmic_at(block * block_size)]
    is_burst[spared] = False
    is_near_burst = maximum_filter1d(is_burst, _BURST_BLOCKS)
    takes_part = highest - lowest > limit / _BURST_BLOCKS
    return np.minimum(block_size * spans_of(is_near_burst & takes_part), len(trace)), bool(spared)


def _widen_until_settled(rhythms: Rhythms, start: int, stop: int) -> tuple[int, int]:
    """Widen a gap over the swing that leads into it, and over the recovery after it."""
    trace, block_size = rhythms.trace, _block_size(rhythms.sfreq)
    limit = _UNSETTLED_OVER_TYPICAL * rhythms.typical_range

    def is_unsettled(first: int, end: int) -> bool:
        return bool(np.ptp(trace[first:end]) > limit) and not rhythms.is_rhythmic_at(first)

    while start > 0 and is_unsettled(max(start - block_size, 0), start):
        start = max(start - block_size, 0)
    while stop < len(trace) and is_unsettled(stop, stop + block_size):
        stop = min(stop + block_size, len(trace))
    return start, stop


class _ChannelGaps(NamedTuple):
    gaps: list[Gap]
    has_large_rhythm: bool


def _with_bursts_and_widened(
    gaps: list[Gap], epochs: Floats, name: str, sfreq: float, typical_range: float, limit: float
) -> _ChannelGaps:
    """Add the swings over `limit` to a channel's gaps, and widen all gaps.

    `epochs` is (n_epochs, n_times), with one row for a continuous recording. Epochs are not
    neighbours in time, so a step between two is no burst, and no gap spreads into the next.
    """
    length = epochs.shape[1]

    @cache
    def rhythms_in(epoch: int) -> Rhythms:
        return Rhythms(epochs[epoch], sfreq, typical_range, largest_jump=limit)

    bursts, has_large_rhythm = [], False
    for epoch in np.flatnonzero(np.ptp(epochs, axis=1) > limit).tolist():
        spans, has_spared = _burst_spans(rhythms_in(epoch), limit)
        bursts += [Gap(start, stop, "bursts", name) for start, stop in spans + epoch * length]
        has_large_rhythm |= has_spared

    widened = []
    for gap in gaps + bursts:
        first_epoch, start = divmod(int(gap.start), length)
        last_epoch, last_sample = divmod(int(gap.stop) - 1, length)
        start, _ = _widen_until_settled(rhythms_in(first_epoch), start, length)
        _, stop = _widen_until_settled(rhythms_in(last_epoch), 0, last_sample + 1)
        widened.append(
            gap._replace(start=first_epoch * length + start, stop=last_epoch * length + stop)
        )
    return _ChannelGaps(widened, has_large_rhythm)


def _gaps_in_channel(
    trace: Floats, name: str, sfreq: float, settings: Gaps, *, epoch_length: int, may_be_dead: bool
) -> _ChannelGaps | None:
    """Return the gaps in one channel, or None if the channel is dead."""
    typical_range = _typical_range(trace, sfreq)
    shortest_flat = max(round(settings.flat_seconds * sfreq), _FEWEST_CONSTANT_SAMPLES)
    flat_spans = list(_flat_spans(trace, _FLAT_TOLERANCE * typical_range, shortest_flat))
    n_flat = sum(stop - start for start, stop in flat_spans)
    if may_be_dead and n_flat > _DEAD_SHARE * len(trace):
        return None

    gaps = []
    if settings.saturation:
        saturated_spans = _saturated_spans(trace, sfreq)
        gaps += [Gap(start, stop, "saturation", name) for start, stop in saturated_spans]
    if settings.flat:
        gaps += [Gap(start, stop, "flat", name) for start, stop in flat_spans]
    burst_limit = np.inf
    if settings.bursts:
        burst_limit = max(settings.burst_microvolts, _BURST_OVER_TYPICAL * typical_range)
    epochs = trace.reshape(-1, epoch_length)
    return _with_bursts_and_widened(gaps, epochs, name, sfreq, typical_range, burst_limit)


def _dropouts(traces: Sequence[Floats], sfreq: float) -> list[Gap]:
    is_constant = np.ones(len(traces[0]) - 1, bool)
    for trace in traces:
        is_constant &= np.diff(trace) == 0
    shortest = max(
        _DROPOUT_SECONDS * sfreq, _FEWEST_DROPOUT_VALUES / len(traces), _FEWEST_DROPOUT_SAMPLES
    )
    spans = _at_least(spans_of(is_constant), shortest)
    return [Gap(start, stop + 1, "flat") for start, stop in spans.tolist()]


def gaps_in_signal(
    traces: Sequence[Floats],
    names: Sequence[str],
    sfreq: float,
    settings: Gaps,
    notes: list[str],
    epoch_length: int | None = None,
) -> list[Gap]:
    """Test each trace, which is in µV. A gap in one channel is a gap in the whole recording.

    `epoch_length` is for traces that hold a file's epochs end to end.
    """
    gaps, live_traces, with_rhythm = [], [], []
    varying = [(trace, name) for trace, name in zip(traces, names, strict=True) if np.ptp(trace)]
    for trace, name in varying:
        found = _gaps_in_channel(
            trace,
            name,
            sfreq,
            settings,
            epoch_length=epoch_length or len(trace),
            may_be_dead=len(varying) > 1,
        )
        if found is None:
            notes.append(f"{name} is flat nearly throughout. Leave it out with `channels`.")
            continue
        gaps += found.gaps
        live_traces.append(trace)
        if found.has_large_rhythm:
            with_rhythm.append(name)
    if with_rhythm:
        notes.append(
            WarningNote(
                f"swings of over {settings.burst_microvolts:g} µV in {listed(with_rhythm, 3)} were "
                "kept, because they seem rhythmic, as a seizure is. If they are an artefact, "
                "annotate them as BAD or set epochs.reject."
            )
        )
    if settings.flat and varying and not live_traces:
        return [Gap(0, len(traces[0]), "flat")]
    if settings.flat and len(live_traces) > 1:
        gaps += _dropouts(live_traces, sfreq)
    return gaps


def _gap_spans(gaps: Sequence[Gap]) -> Ints:
    return np.array([(gap.start, gap.stop) for gap in gaps], np.int64).reshape(-1, 2)


def gap_mask(gaps: Sequence[Gap], n_times: int) -> Bools:
    """Return for each sample whether it lies in a gap."""
    return mask_of(_gap_spans(gaps), n_times)


def stretches_between(gaps: Sequence[Gap], n_times: int, sfreq: float) -> Ints:
    """Return the (start, stop) of each stretch between gaps that is long enough to use."""
    if not gaps:
        return np.array([[0, n_times]])
    edges = np.unique([0, n_times, *_gap_spans(gaps).ravel()]).clip(0, n_times)
    parts = np.column_stack([edges[:-1], edges[1:]])
    long_parts = _at_least(parts, _SHORTEST_STRETCH_SECONDS * sfreq)
    is_gap = gap_mask(gaps, n_times)[long_parts[:, 0]]
    return long_parts[~is_gap]
