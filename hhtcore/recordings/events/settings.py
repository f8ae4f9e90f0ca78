"""The config section `events`."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from hhtcore.core.errors import InputError
from hhtcore.core.option_types import Number, as_number
from hhtcore.core.settings import Settings
from hhtcore.recordings.fields import Text, Texts

_LARGEST_SHIFT = 1.0
"""In seconds. No screen, speaker or wireless link is later than this."""


class EventSettings(Settings):
    """Where events come from, and what they are called."""

    column: Text | None = None
    """The column of the events table that holds the events' names.

    Default: `trial_type`, or `value` in rows that have no `trial_type`.
    """
    file: Text | None = None
    """The events table or hypnogram beside each recording, such as `{stem}_log.csv`.

    `{stem}` is the recording's file name without its suffix, and `*` matches any text. Default:
    BIDS's `events.tsv`, or else `{stem}-Hypnogram.edf`.
    """
    channel: Texts | None = None
    """The trigger channels to read events from, such as `Status`. An events table is then not used.

    Default: all trigger channels of the file.
    """
    mask: Annotated[int, Field(gt=0, lt=2**32)] | None = None
    """The bits of a trigger channel that form the event code: `255` or `0xFF` keeps the lowest 8.

    Default: all bits, except those above the lowest 8 that flicker or stay high between events.
    """
    consecutive: bool | Literal["increasing"] | None = None
    """Whether a trigger code that directly follows another code is an event.

    As in MNE's `find_events`: `true` (always), `false` (never) or `increasing` (if the new code is
    higher). Default: if the new code sets a new bit. In a file that holds each code until the next
    code, the default counts the other changes too.
    """
    rename: dict[Text, Text] | None = None
    """New names for events, such as `{S11: rare, S12: frequent}`. Events may share a new name."""
    shift: Number = 0.0
    """Seconds to add to every event's onset, from -1 to 1: `0.03` if the screen is 30 ms late.

    `BAD` annotations, boundaries and other marks of gaps are not moved. A file that holds epochs is
    refused.
    """

    @classmethod
    def expand_short_form(cls, value: Any) -> Any:
        if isinstance(value, list | str | int):
            raise InputError("the events to cut around are listed under epochs.events.")
        return {} if value is None else value

    @field_validator("mask", mode="before")
    @classmethod
    def _read_hexadecimal_or_binary(cls, mask: Any) -> Any:
        if isinstance(mask, str) and re.fullmatch(r"0x[\da-f]+|0b[01]+", mask.lower()):
            return int(mask, 0)
        return as_number(mask)

    @field_validator("shift")
    @classmethod
    def _check_shift_is_seconds(cls, shift: float) -> float:
        if abs(shift) > _LARGEST_SHIFT:
            raise InputError(
                f"must be in seconds, from {-_LARGEST_SHIFT:g} to {_LARGEST_SHIFT:g}, got "
                f"{shift:g}. For {shift:g} milliseconds, write {shift / 1000:g}."
            )
        return shift

    @model_validator(mode="after")
    def _check_single_source(self) -> Self:
        if self.channel and (self.column or self.file):
            raise InputError("give either channel, or the column or file of a table, not both.")
        return self
