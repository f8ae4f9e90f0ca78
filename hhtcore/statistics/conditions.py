"""Which conditions an epoch belongs to."""

from collections.abc import Container, Iterable, Mapping, Sequence

from hhtcore.core.errors import InputError
from hhtcore.recordings.names import same_event

Membership = Mapping[str, tuple[str, ...] | None]
"""The conditions that take epochs from one recording, each with its events. None is every event."""


def conditions_of(
    event: str, membership: Membership, excluded_from: Container[str] = ()
) -> list[str]:
    """The names of the conditions that an epoch with this event belongs to.

    `excluded_from` are the conditions whose `where` or `followed_by` the epoch does not fit. For
    the epochs of a file, `storage.epoch_conditions` looks them up.
    """
    return [
        name
        for name, events in membership.items()
        if name not in excluded_from
        and (events is None or any(same_event(event, wanted) for wanted in events))
    ]


def check_no_shared_epochs(
    contrast: str, compared: Sequence[str], recording: str, by_epoch: Iterable[Container[str]]
) -> None:
    """Raise an `InputError` if an epoch is in several `compared` conditions.

    `by_epoch` has the conditions of each epoch of the `recording`.
    """
    for conditions in by_epoch:
        sides = [name for name in compared if name in conditions]
        if len(sides) > 1:
            raise InputError(
                f"contrasts.{contrast}: the conditions {sides[0]} and {sides[1]} share epochs, as "
                f"in {recording}. An epoch may be on only one side of a contrast. Narrow `where`, "
                "or list the other side's response under followed_by.before."
            )


def check_one_class_each(recording: str, by_epoch: Iterable[Sequence[str]]) -> None:
    """Like `check_no_shared_epochs`, where `by_epoch` has only the conditions of one problem."""
    for conditions in by_epoch:
        if len(conditions) > 1:
            raise InputError(
                f"the conditions {conditions[0]} and {conditions[1]} share epochs, as in "
                f"{recording}. An epoch may be in only one class. Narrow `where`, or list the "
                "other class's response under followed_by.before."
            )


def check_conditions(conditions: Sequence[str], with_epochs: Container[str]) -> None:
    """Raise an `InputError` for the first of the `conditions` that has no epochs."""
    for name in conditions:
        if name not in with_epochs:
            raise InputError(
                f"no epoch is in the condition {name}. `hht check` lists the epochs' events."
            )
