"""What the steps that join many jobs' files are told about those files."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class KeyedFile:
    path: str
    keys: Mapping[str, Any]
    """The key columns that all its rows share."""


@dataclass(frozen=True)
class OptionColumns:
    """The tables' columns for the options that a config names."""

    types: Mapping[str, str]
    values: Mapping[str, Mapping[str, Any]]
    """By variant: its options, its method and its `parameters`."""

    def added_to(self, keys: Mapping[str, Any]) -> dict[str, Any]:
        """Add the columns of the variant in `keys`. `best` and `none` are their own method."""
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
    """None stands for all other events."""
