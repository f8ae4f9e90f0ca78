"""The keys of a condition that choose among the trials of its events."""

from typing import Annotated, Any

from pydantic import BeforeValidator, field_validator

from hhtcore.core.errors import InputError
from hhtcore.core.option_types import Positive
from hhtcore.core.settings import Settings
from hhtcore.recordings.fields import Events, Text, as_list

_LONGEST_WAIT = 100.0
"""In seconds. A longer wait for a response was given in milliseconds."""


def _as_cell(value: Any) -> Any:
    """Turn what YAML has read as a truth value, or as nothing, back into the text of a cell."""
    if isinstance(value, bool):
        return str(value).lower()
    return "n/a" if value in (None, "") else value


_Cell = Annotated[Text, BeforeValidator(_as_cell)]
Where = dict[Text, Annotated[tuple[_Cell, ...], BeforeValidator(as_list)]]


class FollowedBy(Settings):
    """An event that must follow. `followed_by: [201]` gives just its `events`."""

    events: Events
    """One of these events must come after the epoch's event, and before the next stimulus. These
    events need no epochs of their own."""
    within: Positive | None = None
    """The longest time from the epoch's event to the following event, in seconds. Default: any
    time until the next stimulus."""
    before: Events | None = None
    """More events that end the wait, such as a wrong response, or a stimulus that gets no epoch."""

    @classmethod
    def expand_short_form(cls, section: Any) -> Any:
        return {"events": section} if isinstance(section, list | str | int) else section

    @field_validator("within")
    @classmethod
    def _check_is_seconds(cls, within: float | None) -> float | None:
        if within and within >= _LONGEST_WAIT:
            raise InputError(
                f"must be in seconds, and under {_LONGEST_WAIT:g}, got {within:g}. For "
                f"{within:g} milliseconds, write {within / 1000:g}."
            )
        return within


class TrialFilter(Settings):
    """What preprocessing needs to know of a condition that has `where` or `followed_by`."""

    events: tuple[str, ...] | None = None
    """The condition's events, as the recording may spell them. None is every event."""
    where: Where | None = None
    followed_by: FollowedBy | None = None
