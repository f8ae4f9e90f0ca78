"""Choosing one signal of a result by its epoch and channel."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from hhtcore.config.titles import variant_title
from hhtcore.core.arrays import Bools, Floats
from hhtcore.core.errors import InputError, unknown_name_message


class Selection(NamedTuple):
    """One signal of a result, and what a plot needs to label it."""

    position: tuple[int, ...]
    """The signal's index in the result's leading axes."""
    title: str
    start: float
    """Time of the first sample, in seconds."""
    unit: str | None


def _checked_index(name: str, index: int, size: int) -> int:
    """Check the option `name`, and count a negative index from the end."""
    if not isinstance(index, int | np.integer) or not -size <= index < size:
        raise InputError(f"{name} must be a whole number from 0 to {size - 1}, got {index!r}.")
    return int(index) % size


def _channel_index(channel: int | str, names: list[str], n_channels: int) -> int:
    if not isinstance(channel, str):
        return _checked_index("channel", channel, n_channels)
    if not names:
        raise InputError(f"this result has no channel names, so give a number for '{channel}'.")
    for index, name in enumerate(names):
        if name.lower() == channel.lower():
            return index
    raise InputError(unknown_name_message("channel", channel, names))


def select(
    shape: tuple[int, ...],
    info: Mapping[str, Any],
    epoch: int,
    channel: int | str,
    unit: str | None = None,
) -> Selection:
    """Choose a signal. Its result's `shape` is (), (n_channels,) or (n_epochs, n_channels)."""
    if len(shape) > 2:
        raise InputError(f"a plot takes at most (n_epochs, n_channels) signals, got {shape}.")
    n_epochs, n_channels = (1, 1, *shape)[-2:]
    names = list(info.get("channels", ()))
    if len(names) != n_channels:  # then the last axis does not count these channels
        names = []
    channel = _channel_index(channel, names, n_channels)
    epoch = _checked_index("epoch", epoch, n_epochs)
    parts = []
    if info.get("variant"):
        parts.append(variant_title(info["variant"]))
    if names:
        parts.append(names[channel])
    elif n_channels > 1:
        parts.append(f"channel {channel}")
    if n_epochs > 1:
        parts.append(f"epoch {epoch}")
    start = float(info["times"][0]) if "times" in info else 0.0
    result_unit = info["units"][channel] if names and "units" in info else info.get("unit")
    if unit and result_unit and unit != result_unit:
        raise InputError(f"unit is {unit!r}, but the result is in {result_unit}. Leave it out.")
    n_absent_axes = 2 - len(shape)
    position = (epoch, channel)[n_absent_axes:]
    return Selection(position, ", ".join(parts), start, unit or result_unit)


def time_axis(
    n_times: int, sfreq: float | None, start: float, tmin: float | None, tmax: float | None
) -> tuple[Floats, Bools, str]:
    """Give the samples' times, a mask of the samples to show, and the axis label.

    Without a sampling rate, the samples' numbers stand in for times.
    """
    if sfreq is None:
        if tmin is not None or tmax is not None:
            raise InputError("tmin and tmax are in seconds, and this result has no sfreq.")
        return np.arange(float(n_times)), np.ones(n_times, bool), "Sample"
    times = start + np.arange(n_times) / sfreq
    shown = np.ones(n_times, bool)
    if tmin is not None:
        shown &= times >= tmin
    if tmax is not None:
        shown &= times <= tmax
    if not shown.any():
        raise InputError(f"tmin to tmax misses the signal ({times[0]:g} to {times[-1]:g} s).")
    return times, shown, "Time (s)"
