"""Events from a trigger channel."""

from typing import NamedTuple

import numpy as np

from hhtcore.core.arrays import Bools, Floats, Ints
from hhtcore.core.messages import counted
from hhtcore.recordings.events.event import PAUSE_MARKER, Event, Marker
from hhtcore.recordings.preprocessing.settings import EventSettings

_LOW_BYTE = 0xFF
_WORD = 0xFFFF
_FLOATING_SHARE = 1 / 3
"""A high bit that is set for more of the time between codes than this is no button."""
_FLICKER = 10
"""Nor is one that rises more often than this in a second."""
_SETTLING = 0.0005
"""Seconds that a port's lines may take to switch; at least one sample."""
_RESTING_SHARE = 0.75
_MOST_LEVELS = 32


class _Runs(NamedTuple):
    """Stretches of one value."""

    starts: Ints
    lengths: Ints
    values: Ints

    @classmethod
    def of(cls, codes: Ints) -> "_Runs":
        starts = np.flatnonzero(np.diff(codes, prepend=codes[0] - 1))
        return cls(starts, np.diff(starts, append=len(codes)), codes[starts])


def _stands_still(codes: Floats) -> bool:
    """The low byte of a fast channel mostly does. A slow one has few codes."""
    return np.mean(np.diff(codes) % 256 != 0) < 0.5 or len(np.unique(codes)) <= _MOST_LEVELS


def _whole_codes(trace: Floats) -> Ints | None:
    """To the precision of a scaled channel, which may hold them as thousandths or millionths."""
    for scale in 1, 1e3, 1e6:
        codes = np.rint(scale * trace)
        if codes.any() or not trace.any():
            is_whole = np.abs(scale * trace - codes).max() < 0.3 and _stands_still(codes)
            return codes.astype(np.int64) if is_whole else None
    return None


def _is_two_level(trace: Floats) -> bool:
    """As a pulse on an analogue input is."""
    low, high = trace.min(), trace.max()
    between = np.abs(trace - (low + high) / 2) < 0.35 * (high - low)
    crossings = np.diff(trace > (low + high) / 2)
    return bool(high > low and between.mean() < 0.02 and crossings.mean() < 0.2)


def is_trigger_like(trace: Floats) -> bool:
    trace = np.nan_to_num(trace)
    has_few_levels = len(np.unique(trace)) <= _MOST_LEVELS
    return has_few_levels or _whole_codes(trace) is not None or _is_two_level(trace)


def _codes(trace: Floats, name: str, notes: list[str]) -> Ints:
    trace = np.nan_to_num(trace)
    if (codes := _whole_codes(trace)) is not None:
        return codes & _WORD if codes.min() < 0 else codes  # a signed word wraps around
    levels, numbers = np.unique(trace, return_inverse=True)
    if 2 < len(levels) <= _MOST_LEVELS and np.mean(np.diff(numbers) != 0) < 0.2:
        notes.append(
            f"Warning: {name} holds no whole codes, so its levels were numbered from 0: "
            f"{', '.join(f'{level:.4g}' for level in levels)}."
        )
        return numbers
    middle = (levels[0] + levels[-1]) / 2
    notes.append(f"{name} holds no whole codes, so each pulse past {middle:.3g} is the event 1.")
    is_high = trace > middle
    return (is_high if is_high.mean() <= 0.5 else ~is_high).astype(np.int64)


def _floating_bits(codes: Ints, sfreq: float) -> int:
    """The bits above the low byte that no device drives."""
    low = codes & _LOW_BYTE
    is_between = low == np.bincount(low).argmax()
    floating = 0
    for bit in (1 << place for place in range(8, int(codes.max()).bit_length())):
        is_set = codes & bit > 0
        switches = np.flatnonzero(np.diff(is_set))
        # A bit of a code switches with the rest of it, or never meets another code. Where codes
        # are held until the next, it may rise alone, but then falls with the rest.
        with_low = np.diff(low)[switches] != 0
        is_held = np.mean(low != 0) > 0.9 and is_between.mean() < _RESTING_SHARE
        is_in_step = len(switches) > 3 and with_low[~is_set[switches + 1] | ~is_held].all()
        is_apart = is_between.all() or not is_set[~is_between].any()
        is_high = is_set[is_between].mean() > _FLOATING_SHARE and not (is_in_step or is_apart)
        if is_high or is_set.mean() > 0.99 or len(switches) > 2 * _FLICKER * len(codes) / sfreq:
            floating |= bit
    return floating


def _resting_level(runs: _Runs) -> int:
    """Zero, unless the channel nearly always returns to another value and stays there."""
    values, counts = np.unique(runs.values, return_counts=True)
    level = values[np.argmax([runs.lengths[runs.values == value].sum() for value in values])]
    is_level = runs.values == level
    stays = runs.lengths[is_level].sum() >= _RESTING_SHARE * runs.lengths.sum()
    return int(level) if stays and is_level.sum() > 2 * counts[values == 0].sum() else 0


def _settled(runs: _Runs, rest: int, sfreq: float) -> tuple[_Runs, int]:
    """Without the blends of two codes that show while the lines switch, and their number."""
    active = runs.values ^ rest
    is_brief = runs.lengths <= max(_SETTLING * sfreq, 1)
    is_held = np.pad((active != 0) & ~is_brief, 1)
    neighbours = np.pad(active, 1)
    is_blend = (active != 0) & (active & ~(neighbours[:-2] | neighbours[2:]) == 0)
    passing = is_brief & is_blend & (is_held[:-2] | is_held[2:])
    passing[0] = False
    # As in MNE, the code before goes on through the blend.
    kept = np.maximum.accumulate(np.where(passing, 0, np.arange(len(passing))))
    return _Runs.of(np.repeat(runs.values[kept], runs.lengths)), int(passing.sum())


def _begins_event(runs: _Runs, rest: int, consecutive: bool | str | None) -> Bools:
    """For each run but the first. A code that is already there at the start has no known onset."""
    before, after = runs.values[:-1] ^ rest, runs.values[1:] ^ rest
    if consecutive is True:
        return after != 0
    if consecutive is False:
        return (after != 0) & (before == 0)
    if consecutive == "increasing":
        return after > before
    released = before & ~after
    sets_a_bit = after & ~before != 0
    if np.sum(after == 0) < 0.1 * np.sum(after != 0) - 0.1:  # each code is held until the next
        return sets_a_bit | ((after != 0) & (released & _LOW_BYTE != 0))
    return sets_a_bit


def _note_overlaps(name: str, runs: _Runs, rest: int, begins: Bools, notes: list[str]) -> None:
    before, after = runs.values[:-1] ^ rest, runs.values[1:] ^ rest
    n_added = int(np.sum(begins & (before != 0) & (before & ~after == 0)))
    n_released = int(np.sum(~begins & (after != 0)))
    if n_released:
        notes.append(
            f"On {name}, {counted(n_added, 'code')} began while another was held and so have the "
            f"bits of both, and {counted(n_released, 'step')} to another code made no event. The "
            "keys events.mask and events.consecutive change this."
        )


def trigger_events(
    trace: Floats, sfreq: float, name: str, settings: EventSettings, notes: list[str]
) -> list[Event]:
    """An event is named by its code, and lasts as long as that is held."""
    stored = _codes(trace, name, notes)
    floating = 0 if settings.mask else _floating_bits(stored, sfreq)
    if floating:
        notes.append(
            f"On {name}, the bits {floating:#x} float or idle high, and were ignored. The key "
            "events.mask chooses the bits."
        )
    runs = _Runs.of(stored & (settings.mask or ~floating))
    rest = _resting_level(runs)
    runs, n_blends = _settled(runs, rest, sfreq)
    if rest and len(runs.values) > 1:
        notes.append(f"{name} rests at {rest}, which is no event.")
    if n_blends:
        notes.append(
            f"On {name}, {counted(n_blends, 'blend')} of two codes lasted one sample, and made no "
            "event."
        )
    if runs.values[0] != rest:
        notes.append(
            f"{name} starts at the code {runs.values[0]}, which has no onset and is no event."
        )
    begins = _begins_event(runs, rest, settings.consecutive)
    if settings.consecutive is None:
        _note_overlaps(name, runs, rest, begins, notes)
    events = []
    for start, length, code in np.column_stack(runs)[1:][begins].tolist():
        unmasked = (str(stored[start]),) if floating and stored[start] != code else ()
        events.append(Event(start / sfreq, length / sfreq, str(code), unmasked))
    return events


def pause_markers(status: Floats, sfreq: float) -> list[Marker]:
    """BioSemi raises bit 16 of its status channel whenever the recording starts or resumes."""
    is_new = np.rint(status).astype(np.int64) >> 16 & 1
    return [((at + 1) / sfreq, 0.0, PAUSE_MARKER) for at in np.flatnonzero(np.diff(is_new) > 0)]
