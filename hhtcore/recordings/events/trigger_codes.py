"""From the samples of a trigger channel to whole codes."""

import numpy as np

from hhtcore.core.arrays import Bools, Floats, Ints
from hhtcore.core.messages import counted
from hhtcore.recordings.events.analogue import (
    changes_fast,
    find_pulses,
    has_slopes,
    is_pulse_train,
    jitters,
)
from hhtcore.recordings.events.event import PAUSE_MARKER, Marker
from hhtcore.recordings.notes import WarningNote

LOW_BYTE = 0xFF
_CODE_BITS = 16
"""BioSemi keeps the state of the amplifier in the bits above these."""
_SCALES = (1, 1e3, 1e6)
"""A channel with a unit of voltage may hold its codes as thousandths or millionths."""
_LARGEST_ROUNDING_ERROR = 0.3
_MOST_LEVELS = 32
_MOST_CODE_CHANGES = 0.5
"""The share of samples at which the low byte of a channel with many codes may change."""
_FLICKER_SECONDS = 0.022
"""Pulses that begin closer together than this may be the frames of one stimulus."""
_MICROVOLTS_PER_VOLT = 1e6
_LARGEST_EXPORT_ERROR = 0.01
"""In codes. A file that stores millions as 32-bit floats or 16-bit steps rounds them a little."""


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


def has_codes_in_millions(trace: Floats) -> bool:
    """Whether an exporter took the codes for volts and wrote them in µV, as MNE does."""
    volts = trace / _MICROVOLTS_PER_VOLT
    codes = np.rint(volts)
    return bool(codes.any() and np.abs(volts - codes).max() < _LARGEST_EXPORT_ERROR)


def _from_idle_level(codes: Ints) -> Ints:
    """Count from the level at which a port's lowest eight lines are all off, or all on."""
    if codes.min() & LOW_BYTE == 0:
        return codes - codes.min()
    if codes.max() & LOW_BYTE == LOW_BYTE:
        return codes.max() - codes
    return codes


def _is_noisy(trace: Floats, codes: Ints | None, sfreq: float) -> bool:
    levels = trace if codes is None else _from_idle_level(codes)
    # The higher bits may flicker beside good codes.
    is_fast = changes_fast(trace if codes is None else codes & LOW_BYTE, sfreq)
    if is_fast and not is_pulse_train(levels):
        return True
    return jitters(levels, sfreq, is_whole=codes is not None)


def _note_pulses(
    is_on: Bools, threshold: float, sfreq: float, channel: str, notes: list[str]
) -> None:
    notes.append(
        f"{channel} holds no whole codes, so each pulse past {threshold:.3g} is the event 1."
    )
    onsets = np.flatnonzero(is_on[1:] & ~is_on[:-1])
    follows_closely = np.diff(onsets) < _FLICKER_SECONDS * sfreq
    if follows_closely.any() and not follows_closely.all():
        notes.append(
            WarningNote(
                f"{follows_closely.sum()} of the {len(onsets)} pulses on {channel} begin within "
                f"{1000 * _FLICKER_SECONDS:g} ms of the pulse before. If the screen flickers or a "
                "contact bounces, one stimulus gives several events."
            )
        )


def _level_codes(trace: Floats, sfreq: float, channel: str, notes: list[str]) -> Ints:
    levels, level_numbers = np.unique(trace, return_inverse=True)
    if len(levels) > 2:
        listed_levels = ", ".join(f"{level:.4g}" for level in levels)
        notes.append(
            WarningNote(
                f"{channel} holds no whole codes, so its levels were numbered from 0: "
                f"{listed_levels}."
            )
        )
        return level_numbers
    pulses_go_up = level_numbers.mean() <= 0.5
    codes = level_numbers if pulses_go_up else 1 - level_numbers
    _note_pulses(codes > 0, levels.mean(), sfreq, channel, notes)
    return codes


def _pulse_codes(trace: Floats, sfreq: float, channel: str, notes: list[str]) -> Ints | None:
    pulses = find_pulses(trace, sfreq)
    if pulses is None:
        return None
    _note_pulses(pulses.is_on, pulses.threshold, sfreq, channel, notes)
    if pulses.n_smaller:
        notes.append(
            WarningNote(
                f"{channel} also has {counted(pulses.n_smaller, 'smaller pulse')}, which did not "
                f"reach {pulses.threshold:.3g} and gave no event."
            )
        )
    return pulses.is_on.astype(np.int64)


def codes_of(
    trace: Floats, sfreq: float, channel: str, notes: list[str], *, is_digital: bool
) -> Ints | None:
    """Return a code for each sample: its whole value, its level's number, or 1 within a pulse.

    Return None if the trace is only noise. With `is_digital`, whole values are never noise.
    """
    if has_codes_in_millions(trace):
        notes.append(f"{channel} holds its codes as volts in µV, so they were divided by 1000000.")
        trace = trace / _MICROVOLTS_PER_VOLT
    codes = _whole_codes(trace)
    if codes is not None and (is_digital or not _is_noisy(trace, codes, sfreq)):
        if codes.min() < 0:  # an unsigned code was stored in a signed word
            return codes % 2**_CODE_BITS
        return codes
    has_few_levels = codes is None and len(np.unique(trace)) <= _MOST_LEVELS
    if has_few_levels and not (_is_noisy(trace, None, sfreq) or has_slopes(trace, sfreq)):
        return _level_codes(trace, sfreq, channel, notes)
    return _pulse_codes(trace, sfreq, channel, notes)


def biosemi_codes(status: Floats) -> Floats:
    """Return BioSemi's status channel without the bits that hold the amplifier's state."""
    return np.rint(status) % 2**_CODE_BITS


def pause_markers(status: Floats, sfreq: float) -> list[Marker]:
    """Mark each rise of bit 16 of BioSemi's status channel, which means that recording resumed."""
    resumed_bit = (np.rint(status).astype(np.int64) >> _CODE_BITS) & 1
    rises = np.flatnonzero(np.diff(resumed_bit) > 0) + 1
    return [(sample / sfreq, 0.0, PAUSE_MARKER) for sample in rises]
