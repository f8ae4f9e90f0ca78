"""Which conditions an epoch belongs to."""

from collections.abc import Container, Mapping, Sequence

from hhtcore.core.errors import InputError
from hhtcore.recordings.names import same_event

Membership = Mapping[str, tuple[str, ...] | None]
"""The conditions that take epochs from one recording, each with its events. None is every event."""


def conditions_of(event: str, membership: Membership) -> list[str]:
    """The names of the conditions that an epoch with this event belongs to."""
    return [
        name
        for name, events in membership.items()
        if events is None or any(same_event(event, wanted) for wanted in events)
    ]


def check_conditions(conditions: Sequence[str], with_epochs: Container[str]) -> None:
    """Raise an `InputError` for the first of the `conditions` that has no epochs."""
    for name in conditions:
        if name not in with_epochs:
            raise InputError(
                f"no epoch is in the condition {name}. `hht check` lists the epochs' events."
            )
