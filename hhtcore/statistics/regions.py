"""Regions: groups of channels that the comparisons average, and then treat as one channel."""

from collections.abc import Mapping, Sequence

from hhtcore.core.errors import InputError, unknown_name_message
from hhtcore.recordings.names import find_channel

Regions = Mapping[str, tuple[str, ...]]
"""Each region's channels, as the config spells them."""


def region_members(regions: Regions, channels: Sequence[str]) -> dict[str, list[int]]:
    """For each region, the indices of its channels among one recording's `channels`.

    A region that lacks a channel is left out, as a mean of other electrodes is another measure.
    """
    members = {}
    for region, names in regions.items():
        indices = [find_channel(name, channels) for name in names]
        if None not in indices:
            members[region] = sorted({index for index in indices if index is not None})
    return members


def check_regions(regions: Regions, channels: Sequence[str]) -> None:
    """Raise an `InputError` unless the regions fit the `channels` of all recordings together."""
    for region, names in regions.items():
        if find_channel(region, channels) is not None:
            raise InputError(f"regions.{region}: a channel has this name. Choose another name.")
        for name in names:
            if find_channel(name, channels) is None:
                message = unknown_name_message("channel", name, channels)
                raise InputError(f"regions.{region}: {message}")
