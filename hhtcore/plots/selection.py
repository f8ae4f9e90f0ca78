"""Choosing one signal of a result by its epoch and channel."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from hhtcore.config.titles import variant_title
from hhtcore.core.errors import InputError, unknown


class Selection(NamedTuple):
    at: tuple[int, ...]
    """The signal's index in the result's leading axes."""
    title: str
    start: float
    """Time of the first sample, in seconds."""


def _within(name: str, index: int, size: int) -> int:
    if not isinstance(index, int | np.integer) or not -size <= index < size:
        raise InputError(f"{name} must be a whole number from 0 to {size - 1}, got {index!r}.")
    return int(index) % size


def select(
    shape: tuple[int, ...], info: Mapping[str, Any], epoch: int, channel: int | str
) -> Selection:
    """Read the leading axes `shape` as (), (n_channels,) or (n_epochs, n_channels)."""
    if len(shape) > 2:
        raise InputError(f"a plot takes at most (n_epochs, n_channels) signals, got {shape}.")
    n_epochs, n_channels = (1, 1, *shape)[-2:]
    names = list(info.get("channels", ()))
    if isinstance(channel, str):
        if not names:
            raise InputError(f"this result has no channel names, so give a number for '{channel}'.")
        matches = [i for i, name in enumerate(names) if name.lower() == channel.lower()]
        if not matches:
            raise InputError(unknown("channel", channel, names))
        channel = matches[0]
    epoch, channel = _within("epoch", epoch, n_epochs), _within("channel", channel, n_channels)
    parts = [variant_title(info.get("variant", ""))]
    if names:
        parts.append(names[channel])
    elif n_channels > 1:
        parts.append(f"channel {channel}")
    if n_epochs > 1:
        parts.append(f"epoch {epoch}")
    start = float(info["times"][0]) if "times" in info else 0.0
    return Selection((epoch, channel)[2 - len(shape) :], ", ".join(filter(None, parts)), start)
