"""Regions: groups of channels that the comparisons average, and then treat as one channel."""

from collections.abc import Collection, Mapping, Sequence

from hhtcore.core.errors import InputError, unknown_name_message
from hhtcore.core.messages import counted, listed
from hhtcore.recordings.names import find_channel, modern_name

Regions = Mapping[str, tuple[str, ...]]
"""Each region's channels, as the config spells them."""

_MOST_NAMED = 5
_REMEDY = (
    "Take such a channel out of the region or, if it is a bad channel, set interpolate_bads: true."
)


def check_region_names(regions: Regions, channels: Sequence[str]) -> None:
    """Refuse a region whose name could also mean one of the `channels`."""
    for region in regions:
        for channel in channels:
            if find_channel(region, [channel]) is not None:
                raise InputError(
                    f"regions.{region}: the channel {channel} has this name. Choose another name."
                )


def region_members(regions: Regions, channels: Sequence[str]) -> dict[str, list[int]]:
    """For each region, the indices of its channels among one recording's `channels`.

    The indices are in the config's order. A region that lacks a channel is left out, as a mean of
    other electrodes is another measure.
    """
    members = {}
    for region, names in regions.items():
        indices = [find_channel(name, channels) for name in names]
        if None not in indices:
            members[region] = [index for index in indices if index is not None]
    return members


def channels_behind(name: str, regions: Regions, channels: Collection[str]) -> tuple[str, ...]:
    """Those of a recording's `channels` that a tested channel or region stands for.

    The `channels` have their modern names. The result is empty if the recording gives no value.
    """
    if name not in regions:
        return (modern_name(name),) if modern_name(name) in channels else ()
    present = list(channels)
    members = region_members({name: regions[name]}, present)
    return tuple(present[index] for index in members.get(name, ()))


def check_regions(regions: Regions, channels: Sequence[str]) -> None:
    """Raise an `InputError` unless the regions fit the `channels` of all recordings together."""
    check_region_names(regions, channels)
    for region, names in regions.items():
        for name in names:
            # One by one, as the recordings may spell a channel in several ways.
            if all(find_channel(name, [channel]) is None for channel in channels):
                message = unknown_name_message("channel", name, channels)
                raise InputError(
                    f"regions.{region}: {message} Bad channels count only with "
                    "interpolate_bads: true."
                )


def check_regions_have_values(regions: Regions, with_values: Sequence[str]) -> None:
    """Refuse a region that is not among the channels and regions that any recording gave."""
    channels = [name for name in with_values if name not in regions]
    for region, names in regions.items():
        if region not in with_values:
            check_regions({region: names}, channels)
            raise InputError(f"regions.{region}: no recording has all of its channels. {_REMEDY}")


def incomplete_region_notes(
    regions: Regions, channels: Mapping[str, Sequence[str]]
) -> dict[str, str]:
    """For each region that some recordings lack, a note. `channels` are those of each recording."""
    notes = {}
    for region, names in regions.items():
        lacking = []
        for recording, present in channels.items():
            if absent := [name for name in names if find_channel(name, present) is None]:
                lacking.append(f"{recording} (no {' or '.join(absent)})")
        if lacking:
            notes[region] = (
                f"The region {region} leaves out {counted(len(lacking), 'recording')} without all "
                f"of its channels: {listed(lacking, _MOST_NAMED)}. {_REMEDY}"
            )
    return notes
