"""From the codes of a trigger channel to events."""

from typing import NamedTuple

import numpy as np

from hhtcore.core.arrays import Bools, Floats, Ints
from hhtcore.core.messages import counted
from hhtcore.recordings.events.analogue import count_wandering_steps, switches_erratically
from hhtcore.recordings.events.event import Event
from hhtcore.recordings.events.settings import EventSettings
from hhtcore.recordings.events.trigger_codes import LOW_BYTE, codes_of, has_codes_in_millions
from hhtcore.recordings.notes import WarningNote

# A bit above the low byte floats if no device drives it. It then stays high, or flickers.
_MOST_SET_BETWEEN_CODES = 1 / 3
"""A bit that is set for more than this share of the time between codes is no button."""
_MOST_SET_OVERALL = 0.99
_MOST_RISES_PER_SECOND = 10
_FEWEST_SWITCHES_IN_STEP = 4
"""A bit must switch this often together with the low byte to count as a part of the codes."""
_HELD_SHARE = 0.9
"""If the low byte is set for more than this share of the time, codes are held until the next."""

_SWITCHING_SECONDS = 0.0005
"""How long a port's lines may take to switch. At least one sample is always allowed."""
_RESTING_SHARE = 0.75
"""A channel rests at a level that it holds for this share of the time."""
_MOST_RETURNS_IF_HELD = 0.1
"""If fewer than this share of the codes return to rest, codes are held until the next."""
_SURE_WANDERING_STEPS = 20
"""Codes would not take so many steps between neighbouring levels by chance."""


class _Plateaus(NamedTuple):
    """The consecutive parts of a channel in which its code is constant."""

    starts: Ints
    lengths: Ints
    codes: Ints

    @classmethod
    def of(cls, codes: Ints) -> "_Plateaus":
        starts = np.flatnonzero(np.diff(codes, prepend=codes[0] - 1))
        return cls(starts, np.diff(starts, append=len(codes)), codes[starts])


def _belongs_to_codes(is_set: Bools, low_byte: Ints, is_between_codes: Bools) -> bool:
    """Whether a high bit switches in step with the low byte, or is never set during its codes."""
    if is_between_codes.all() or not is_set[~is_between_codes].any():
        return True
    switches = np.flatnonzero(np.diff(is_set))
    if len(switches) < _FEWEST_SWITCHES_IN_STEP:
        return False
    codes_are_held = (
        np.mean(low_byte != 0) > _HELD_SHARE and is_between_codes.mean() < _RESTING_SHARE
    )
    if codes_are_held:  # the bit may then rise alone, but it falls together with the low byte
        switches = switches[~is_set[switches + 1]]
    return bool((np.diff(low_byte)[switches] != 0).all())


def _floating_bits(codes: Ints, sfreq: float) -> int:
    """Return the mask of the bits above the low byte that no device drives."""
    low_byte = codes & LOW_BYTE
    is_between_codes = low_byte == np.bincount(low_byte).argmax()
    most_switches = 2 * _MOST_RISES_PER_SECOND * len(codes) / sfreq
    floating = 0
    for place in range(LOW_BYTE.bit_length(), int(codes.max()).bit_length()):
        bit = 1 << place
        is_set = (codes & bit) > 0
        is_always_set = is_set.mean() > _MOST_SET_OVERALL
        flickers = np.count_nonzero(np.diff(is_set)) > most_switches
        is_often_set_between = is_set[is_between_codes].mean() > _MOST_SET_BETWEEN_CODES
        idles_high = is_often_set_between and not _belongs_to_codes(
            is_set, low_byte, is_between_codes
        )
        if is_always_set or flickers or idles_high:
            floating |= bit
    return floating


def _resting_code(plateaus: _Plateaus) -> int:
    """Return 0, unless the channel nearly always returns to another code and stays there."""
    codes = np.unique(plateaus.codes)
    samples_per_code = [plateaus.lengths[plateaus.codes == code].sum() for code in codes]
    commonest = codes[np.argmax(samples_per_code)]
    stays_there = max(samples_per_code) >= _RESTING_SHARE * plateaus.lengths.sum()
    n_returns_there = np.sum(plateaus.codes == commonest)
    n_returns_to_zero = np.sum(plateaus.codes == 0)
    if stays_there and n_returns_there > 2 * n_returns_to_zero:
        return int(commonest)
    return 0


def _without_blends(plateaus: _Plateaus, resting_code: int, sfreq: float) -> tuple[_Plateaus, int]:
    """Remove the brief blends of two codes that show while the lines switch. Also count them."""
    active_bits = plateaus.codes ^ resting_code
    is_active = active_bits != 0
    is_brief = plateaus.lengths <= max(_SWITCHING_SECONDS * sfreq, 1)

    padded_bits = np.pad(active_bits, 1)
    neighbours_bits = padded_bits[:-2] | padded_bits[2:]
    has_only_neighbours_bits = (active_bits & ~neighbours_bits) == 0
    padded_is_held = np.pad(is_active & ~is_brief, 1)
    has_held_neighbour = padded_is_held[:-2] | padded_is_held[2:]
    is_blend = is_brief & is_active & has_only_neighbours_bits & has_held_neighbour
    is_blend[0] = False

    # As in MNE, the code before a blend goes on through the blend.
    last_real_plateau = np.maximum.accumulate(np.where(is_blend, 0, np.arange(len(is_blend))))
    codes = np.repeat(plateaus.codes[last_real_plateau], plateaus.lengths)
    return _Plateaus.of(codes), int(is_blend.sum())


def _begins_event(before: Ints, after: Ints, consecutive: bool | str | None) -> Bools:
    """Decide for each change of the active bits, from `before` to `after`, if it is an event."""
    if consecutive is True:
        return after != 0
    if consecutive is False:
        return (after != 0) & (before == 0)
    if consecutive == "increasing":
        return after > before
    sets_a_bit = (after & ~before) != 0
    n_returns, n_codes = np.sum(after == 0), np.sum(after != 0)
    codes_are_held = n_returns < _MOST_RETURNS_IF_HELD * n_codes - _MOST_RETURNS_IF_HELD
    if codes_are_held:
        clears_a_low_bit = (before & ~after & LOW_BYTE) != 0
        return sets_a_bit | ((after != 0) & clears_a_low_bit)
    return sets_a_bit


def _note_overlaps(
    channel: str, before: Ints, after: Ints, begins: Bools, notes: list[str]
) -> None:
    keeps_earlier_code = (before != 0) & ((before & ~after) == 0)
    n_added = int(np.sum(begins & keeps_earlier_code))
    n_ignored = int(np.sum(~begins & (after != 0)))
    if n_ignored:
        notes.append(
            f"On {channel}, {counted(n_added, 'code')} began while another was held and so have "
            f"the bits of both, and {counted(n_ignored, 'step')} to another code made no event. "
            "The keys events.mask and events.consecutive change this."
        )


def _noise_note(channel: str, settings: EventSettings) -> str:
    text = f"{channel} holds noise or a signal without clear pulses, and gave no events."
    if not settings.channel:  # an input that is not plugged in is ordinary
        return text
    return WarningNote(f"{text} If some of its bits hold codes, choose them with events.mask.")


def _is_slow_noise(
    trace: Floats, codes: Ints, channel: str, settings: EventSettings, notes: list[str]
) -> bool:
    """Whether a channel must give no events. If it only may be noise, warn."""
    if len(np.unique(codes)) < len(np.unique(trace)):  # pulses were found on top of the noise
        return False
    n_steps = count_wandering_steps(trace)
    if not (n_steps or switches_erratically(trace)):
        return False
    text = f"{channel} wanders between neighbouring levels, like an input that is not plugged in."
    if n_steps >= _SURE_WANDERING_STEPS and not settings.channel:
        notes.append(f"{text} It gave no events. If it holds codes, name it under events.channel.")
        return True
    notes.append(WarningNote(f"{text} Its events may be noise."))
    return False


def trigger_events(
    trace: Floats, sfreq: float, channel: str, settings: EventSettings, notes: list[str]
) -> list[Event]:
    """Return a channel's events. Each is named by its code, and lasts while the code is held."""
    trace = np.nan_to_num(trace)
    is_digital = bool(settings.channel and settings.mask)
    unmasked = codes_of(trace, sfreq, channel, notes, is_digital=is_digital)
    if unmasked is None:
        notes.append(_noise_note(channel, settings))
        return []
    if not is_digital and _is_slow_noise(trace, unmasked, channel, settings, notes):
        return []
    floating = 0 if settings.mask else _floating_bits(unmasked, sfreq)
    if floating:
        notes.append(
            f"On {channel}, the bits {floating:#x} float or idle high, and were ignored. The key "
            "events.mask chooses the bits."
        )
    plateaus = _Plateaus.of(unmasked & (settings.mask or ~floating))
    resting_code = _resting_code(plateaus)
    plateaus, n_blends = _without_blends(plateaus, resting_code, sfreq)
    if resting_code and len(plateaus.codes) > 1:
        notes.append(f"{channel} rests at {resting_code}, which is no event.")
    if n_blends:
        notes.append(
            f"On {channel}, {counted(n_blends, 'blend')} of two codes lasted one sample, and made "
            "no event."
        )
    if plateaus.codes[0] != resting_code:
        notes.append(
            f"{channel} starts at the code {plateaus.codes[0]}, which has no onset and is no event."
        )

    active_bits = plateaus.codes ^ resting_code
    before, after = active_bits[:-1], active_bits[1:]
    begins = _begins_event(before, after, settings.consecutive)
    if settings.consecutive is None:
        _note_overlaps(channel, before, after, begins, notes)
    events = []
    is_in_millions = has_codes_in_millions(trace)
    after_changes = np.column_stack(plateaus)[1:]
    for start, length, code in after_changes[begins].tolist():
        aliases: tuple[str, ...] = ()
        if floating and unmasked[start] != code:  # other programs show the code with these bits
            aliases = (str(unmasked[start]),)
        if is_in_millions:  # configs may name the number that the file holds
            aliases += (str(round(trace[start])),)
        events.append(Event(start / sfreq, length / sfreq, str(code), aliases))
    return events
