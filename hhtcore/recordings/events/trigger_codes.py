"""From the samples of a trigger channel to whole codes."""

import numpy as np

from hhtcore.core.arrays import Floats, Ints
from hhtcore.recordings.events.event import PAUSE_MARKER, Marker
from hhtcore.recordings.notes import WarningNote

_CODE_BITS = 16
"""BioSemi keeps the state of the amplifier in the bits above these."""
_SCALES = (1, 1e3, 1e6)
"""A channel with a unit of voltage may hold its codes as thousandths or millionths."""
_LARGEST_ROUNDING_ERROR = 0.3
_MOST_LEVELS = 32
_MOST_CODE_CHANGES = 0.5
"""The share of samples at which the low byte of a channel with many codes may change."""
_MOST_LEVEL_CHANGES = 0.2
"""The share of samples at which a channel without whole codes may change its level."""
_MIDDLE_ZONE = 0.35
"""How far the zone between two levels reaches from its middle, as a share of their distance."""
_MOST_IN_MIDDLE_ZONE = 0.02


def _changes_rarely(codes: Floats) -> bool:
    """Whether codes look like triggers. A slowly sampled channel changes often, but has few."""
    low_byte_changes = np.diff(codes) % 256 != 0
    return np.mean(low_byte_changes) < _MOST_CODE_CHANGES or len(np.unique(codes)) <= _MOST_LEVELS


def _whole_codes(trace: Floats) -> Ints | None:
    """Return the trace as whole numbers, or None if it does not hold whole codes."""
    for scale in _SCALES:
        codes = np.rint(scale * trace)
        if trace.any() and not codes.any():
            continue  # everything rounds to zero, so the scale is too small
        is_whole = np.abs(scale * trace - codes).max() < _LARGEST_ROUNDING_ERROR
        return codes.astype(np.int64) if is_whole and _changes_rarely(codes) else None
    return None


def _has_two_levels(trace: Floats) -> bool:
    """Whether a trace looks like pulses on an analogue input."""
    low, high = trace.min(), trace.max()
    middle = (low + high) / 2
    is_in_middle_zone = np.abs(trace - middle) < _MIDDLE_ZONE * (high - low)
    crosses_middle = np.diff(trace > middle)
    return bool(
        high > low
        and is_in_middle_zone.mean() < _MOST_IN_MIDDLE_ZONE
        and crosses_middle.mean() < _MOST_LEVEL_CHANGES
    )


def is_trigger_like(trace: Floats) -> bool:
    """Whether a trace holds a few levels, whole codes, or pulses."""
    trace = np.nan_to_num(trace)
    has_few_levels = len(np.unique(trace)) <= _MOST_LEVELS
    return has_few_levels or _whole_codes(trace) is not None or _has_two_levels(trace)


def codes_of(trace: Floats, channel: str, notes: list[str]) -> Ints:
    """Return a code for each sample: its whole value, its level's number, or 1 within a pulse."""
    trace = np.nan_to_num(trace)
    codes = _whole_codes(trace)
    if codes is not None:
        if codes.min() < 0:  # an unsigned code was stored in a signed word
            return codes % 2**_CODE_BITS
        return codes

    levels, level_numbers = np.unique(trace, return_inverse=True)
    level_changes = np.diff(level_numbers) != 0
    if 2 < len(levels) <= _MOST_LEVELS and np.mean(level_changes) < _MOST_LEVEL_CHANGES:
        listed_levels = ", ".join(f"{level:.4g}" for level in levels)
        notes.append(
            WarningNote(
                f"{channel} holds no whole codes, so its levels were numbered from 0: "
                f"{listed_levels}."
            )
        )
        return level_numbers

    middle = (levels[0] + levels[-1]) / 2
    notes.append(f"{channel} holds no whole codes, so each pulse past {middle:.3g} is the event 1.")
    is_high = trace > middle
    pulses_go_up = is_high.mean() <= 0.5
    return (is_high if pulses_go_up else ~is_high).astype(np.int64)


def biosemi_codes(status: Floats) -> Floats:
    """Return BioSemi's status channel without the bits that hold the amplifier's state."""
    return np.rint(status) % 2**_CODE_BITS


def pause_markers(status: Floats, sfreq: float) -> list[Marker]:
    """Mark each rise of bit 16 of BioSemi's status channel, which means that recording resumed."""
    resumed_bit = (np.rint(status).astype(np.int64) >> _CODE_BITS) & 1
    rises = np.flatnonzero(np.diff(resumed_bit) > 0) + 1
    return [(sample / sfreq, 0.0, PAUSE_MARKER) for sample in rises]
