"""A problem of `classify`, with its classes resolved."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class ProblemQuestion:
    """Which epochs a problem takes, and the class of each. No classifier changes this."""

    name: str
    classes: tuple[str, ...]
    conditions: tuple[str, ...]
    """The conditions that are the classes or, with `by`, the one condition whose epochs count."""
    by: str | None = None
    class_of_subject: Mapping[str, str] = field(default_factory=dict)
    """With `by`: the class of each subject who takes part."""
    channels: tuple[str, ...] | None = None
    notes: tuple[str, ...] = ()
    """What the config alone shows about the problem, for the column `note`."""

    def takes(self, subject: str) -> bool:
        return not self.by or subject in self.class_of_subject

    def class_of(self, subject: str, condition: str) -> str:
        return self.class_of_subject[subject] if self.by else condition
