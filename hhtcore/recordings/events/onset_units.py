"""Noticing that the onsets of an events table are not in seconds."""

from collections.abc import Sequence

from hhtcore.recordings.events.event import Event
from hhtcore.recordings.notes import WarningNote

_FEWEST_ONSETS = 4
"""A few markers at the start of a resting recording say nothing about the unit."""
_SLACK = 1.05
"""The last event may come a little after the recording has stopped."""


def _fitting_units(last_onset: float, duration: float, sfreq: float) -> list[str]:
    """Return the units that are shorter than a second, and that put all onsets in the recording."""
    per_second = {"samples": sfreq, "milliseconds": 1000.0}
    return [
        unit
        for unit, factor in per_second.items()
        if duration / 10 < last_onset / factor <= _SLACK * duration
    ]


def unit_warning(events: Sequence[Event], duration: float, sfreq: float) -> WarningNote | None:
    """Warn if most events lie past the recording's end, or all within its first sixtieth."""
    onsets = {event.onset for event in events}
    last = max(onsets)
    span = (
        f"the onsets of the events table run from {min(onsets):.6g} to {last:.6g}, but the "
        f"recording lasts {duration:.6g} s. Onsets must be in seconds from its start."
    )
    if sum(onset > duration for onset in onsets) > len(onsets) / 2:
        if units := _fitting_units(last, duration, sfreq):
            return WarningNote(f"{span} These may be in {' or '.join(units)}.")
        return WarningNote(f"{span} These may have another unit, or be for another recording.")
    if len(onsets) >= _FEWEST_ONSETS and 0 < 60 * last <= _SLACK * duration:
        return WarningNote(f"{span} These may be in minutes.")
    return None
