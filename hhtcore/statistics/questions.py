"""A contrast once the subjects' groups are known, and which epochs a condition holds."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from statistics import pstdev

from hhtcore.core.errors import InputError, unknown
from hhtcore.recordings.names import find_channel, same_event
from hhtcore.statistics.settings import Contrast

Membership = Mapping[str, tuple[str, ...] | None]
"""The conditions that one recording has a part in, each with its events; None for all of them."""


def conditions_of(event: str, membership: Membership) -> list[str]:
    return [
        name
        for name, events in membership.items()
        if events is None or any(same_event(event, wanted) for wanted in events)
    ]


def check_conditions(conditions: Sequence[str], with_epochs: Container[str]) -> None:
    if empty := [name for name in conditions if name not in with_epochs]:
        raise InputError(
            f"no epoch is in the condition {empty[0]}. `hht check` lists the epochs' events."
        )


@dataclass(frozen=True)
class Question:
    name: str
    contrast: Contrast
    covariate: Mapping[str, float]
    """With `by`, by subject: the column's value, or 1 for the first group and 0 for the second."""
    others: tuple[str, ...] = ()
    """The subjects who are in neither group because they are in another."""

    @property
    def has_two_sides(self) -> bool:
        """False for a correlation."""
        return bool(self.contrast.groups or not self.contrast.by)

    @property
    def span(self) -> float:
        """What turns `difference` into the distance of two sides. A slope is taken over 2 SD."""
        if self.has_two_sides or not self.covariate:
            return 1.0
        return 2 * pstdev(self.covariate.values())

    def check_channels(self, present: list[str]) -> None:
        for name in self.contrast.channels or ():
            if find_channel(name, present) is None:
                raise InputError(
                    f"contrasts.{self.name}.channels: {unknown('channel', name, present)}"
                )

    def is_expected(self, channel: str, band: str) -> bool:
        """Whether the contrast names this test. A measure of no band goes by its channel."""
        channels, bands = self.contrast.channels, self.contrast.bands
        is_there = not channels or find_channel(channel, channels) is not None
        return is_there and (not bands or not band or band in bands)

    def family(self, is_expected: bool) -> str:
        if not (self.contrast.channels or self.contrast.bands):
            return "all channels and bands"
        return f"the {'named' if is_expected else 'other'} channels and bands"

    def subjects_among(self, subjects: Sequence[str]) -> list[str]:
        return [subject for subject in subjects if subject not in self.others]
