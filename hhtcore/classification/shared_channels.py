"""The channels that all recordings of a problem have. A missing one could give away a class."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from hhtcore.core.errors import InputError, unknown_name_message
from hhtcore.core.messages import counted, listed
from hhtcore.recordings.names import find_channel
from hhtcore.recordings.spellings import renamed, renamings

_MOST_NAMED = 10


class SharedChannels(NamedTuple):
    names: list[str]
    indices: dict[str, list[int]]
    """By recording: where it has each of the `names`."""
    note: str
    are_alike: bool
    """Whether all recordings have the same channels, including any that are not wanted."""


def _named(wanted: Sequence[str], by_recording: Mapping[str, list[str]]) -> list[str]:
    present = list(dict.fromkeys(name for names in by_recording.values() for name in names))
    chosen = []
    for name in wanted:
        index = find_channel(name, present)
        if index is None:
            raise InputError(f"channels: {unknown_name_message('channel', name, present)}")
        chosen.append(present[index])
        if lacking := [key for key, names in by_recording.items() if chosen[-1] not in names]:
            raise InputError(
                f"channels: {name} is missing in {listed(lacking, _MOST_NAMED)}. Remove it from "
                "the list, or exclude those recordings."
            )
    return list(dict.fromkeys(chosen))


def shared_channels(
    channels: Mapping[str, Sequence[str]], wanted: Sequence[str] | None = None
) -> SharedChannels:
    """Match the `channels` of each recording by name. T3 in one is T7 in another."""
    by_recording = {
        recording: renamed(names, renaming)
        for (recording, names), renaming in zip(
            channels.items(), renamings(list(channels.values())), strict=True
        )
    }
    present = dict.fromkeys(name for names in by_recording.values() for name in names)
    in_all = set(present).intersection(*by_recording.values())
    shared = (
        _named(wanted, by_recording) if wanted else [name for name in present if name in in_all]
    )
    if not shared:
        raise InputError(
            "no channel is in all recordings, so no model fits them all. Their channels are "
            f"{listed(present, _MOST_NAMED)}. Exclude the recordings that differ, or put them into "
            "a dataset of their own."
        )
    note = ""
    if not wanted and len(shared) < len(present):
        others = [name for name in present if name not in in_all]
        note = (
            f"The classifiers read only the {counted(len(shared), 'channel')} that all recordings "
            f"have. Left out: {listed(others, _MOST_NAMED)}."
        )
    indices = {key: [names.index(name) for name in shared] for key, names in by_recording.items()}
    return SharedChannels(shared, indices, note, are_alike=len(in_all) == len(present))
