"""Giving an electrode one name where recordings mix its old and new names, such as T3 and T7."""

from collections.abc import Collection, Mapping, Sequence

from hhtcore.core.messages import listed
from hhtcore.recordings.names import modern_name

Renaming = dict[str, str]
"""The new name of each channel of a recording that must be renamed."""


def renamings(channel_lists: Sequence[Collection[str]]) -> list[Renaming]:
    """For each list of channels, the old names to replace so that it fits the other lists.

    An old name is replaced only if another list has the new name in its place. A list that has
    both names keeps both.
    """
    only_new: set[str] = set()
    for channels in channel_lists:
        with_old_name = {modern_name(name) for name in channels if modern_name(name) != name}
        only_new |= set(channels) - with_old_name
    return [
        {
            name: modern_name(name)
            for name in channels
            if modern_name(name) in only_new and modern_name(name) not in channels
        }
        for channels in channel_lists
    ]


def renamed(channels: Collection[str], renaming: Renaming) -> list[str]:
    return [renaming.get(name, name) for name in channels]


def renamings_by_recording(
    by_subject: Mapping[str, Mapping[str, Collection[str]]], reference: Collection[str] = ()
) -> dict[str, Renaming]:
    """The `renamings` of a dataset, from each subject's recordings and their channels.

    Names are matched within each subject and then between subjects, because some jobs see only one
    subject. `reference` has the channels of other results that these must fit.
    """
    within: dict[str, Renaming] = {}
    subjects_channels = []
    for recordings in by_subject.values():
        within.update(zip(recordings, renamings(list(recordings.values())), strict=True))
        lists = [renamed(channels, within[name]) for name, channels in recordings.items()]
        subjects_channels.append(dict.fromkeys(name for channels in lists for name in channels))
    *between, _ = renamings([*subjects_channels, reference])
    result = {}
    for recordings, of_subject in zip(by_subject.values(), between, strict=True):
        for name, channels in recordings.items():
            result[name] = within[name] | {
                old: new for old, new in of_subject.items() if old in channels
            }
    return result


def renaming_note(renaming: Renaming) -> str:
    old, new = listed(renaming), listed(renaming.values())
    if len(renaming) == 1:
        return f"Some recordings use the older name {old}. It is compared as {new}."
    return f"Some recordings use the older names {old}. These are compared as {new}."
