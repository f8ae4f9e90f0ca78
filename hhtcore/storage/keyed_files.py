"""Descriptions of jobs' files, for the steps that join many such files into tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from hhtcore.statistics.conditions import Membership


@dataclass(frozen=True)
class KeyedFile:
    path: str
    keys: Mapping[str, Any]
    """The values of the key columns that all rows in the file share."""


@dataclass(frozen=True)
class ConfigColumns:
    """The tables' columns that follow from the config: options, participants and conditions."""

    types: Mapping[str, str]
    """The type of each option's column."""
    values: Mapping[str, Mapping[str, Any]]
    """By variant: its options, its method and its `parameters`."""
    participant_types: Mapping[str, str] = field(default_factory=dict)
    participants: Mapping[str, Mapping[str, Mapping[str, Any]]] = field(default_factory=dict)
    """By dataset and subject: the values of the columns that the config names."""
    conditions: Mapping[str, Mapping[str, Membership]] = field(default_factory=dict)
    """By dataset and recording: the conditions that the recording's epochs can belong to."""
    selecting: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """By dataset and recording, if a condition selects trials: the epochs' path in the study."""

    def added_to(self, keys: Mapping[str, Any]) -> dict[str, Any]:
        """Add the variant's method and options to `keys`.

        The variants `best` and `none` have no options, and their method has the same name.
        """
        variant = keys.get("variant")
        return {"method": variant, **self.values.get(str(variant), {}), **keys}


@dataclass(frozen=True)
class ClassFiles:
    """One recording of a two-class design."""

    keys: Mapping[str, str]
    trials: str
    averages: str
    target: tuple[str, ...]
    nontarget: tuple[str, ...] | None
    """The events of the non-targets. None means every event that is not a target."""
