"""The electrode that the amplifier measured against. Its signal in the file is zero by definition.

Most files lack that electrode, and some store it as zeros. A new reference gives it a signal.
"""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from hhtcore.core.arrays import Floats
from hhtcore.core.errors import InputError
from hhtcore.core.messages import listed
from hhtcore.recordings.channels.average_reference import averaged_channels
from hhtcore.recordings.channels.channel import Channel
from hhtcore.recordings.channels.kinds import ReadPieces
from hhtcore.recordings.channels.naming import montage_of, sites_of
from hhtcore.recordings.channels.positions import position_in, standard_position
from hhtcore.recordings.names import find_channel
from hhtcore.recordings.notes import WarningNote
from hhtcore.recordings.preprocessing.settings import Preprocessing

_NAMED_AS_REFERENCE = re.compile(r"(eeg[ _-]*)?(v|vertex ?)?ref(erence)?|.*\(ref\)", re.IGNORECASE)
_VERTEX_OF_EGI_NET = {"E33": "E34", "E65": "E66", "E129": "E130", "E257": "E258"}
"""EGI's reference is a net's last electrode. The values are what would follow in a larger net."""
_USUAL_SITES = ("Cz", "FCz", "CPz", "Fz", "Nz", "M1", "M2", "A1", "A2", "TP9", "TP10", "LM", "RM")
_SAME_SITE = {"A1": "M1", "A2": "M2"}
"""Labs often use the names of the earlobes for the mastoids."""
_LARGEST_ROUNDED_ZERO = 1.0
"""In µV. A file of whole numbers may have no value that is exactly zero."""
_COMMON_REFERENCE = re.compile(
    r".*[-_: ](?:(?P<ears>c?le|ler|[am]1\+?[am]2)|avg?|average|c?ar)", re.IGNORECASE
)
"""The end of a label that states linked ears or an average, as in ``O1-LE`` and ``O1-AVG``."""

ReadWhole = Callable[[int], Floats]
"""It takes the number of a channel, and returns all its samples in µV."""


def _is_zero(trace: Floats) -> bool:
    finite = trace[np.isfinite(trace)]
    return bool(finite.size and np.ptp(finite) == 0 and abs(finite[0]) < _LARGEST_ROUNDED_ZERO)


def _is_named_as_reference(name: str, names: Collection[str]) -> bool:
    if name in _VERTEX_OF_EGI_NET:
        return _VERTEX_OF_EGI_NET[name] not in names
    return bool(_NAMED_AS_REFERENCE.fullmatch(name))


def _as_reference(channel: Channel, reason: str, montage: str | None) -> Channel:
    position = channel.position
    if position is None and montage and channel.name.lower().startswith(("vref", "vertex")):
        position = position_in(montage, "Cz")
    return replace(
        channel,
        kind="eeg",
        reason=reason,
        is_assumed=False,
        is_online_reference=True,
        position=position,
    )


def _absent_reference(name: str, channels: Sequence[Channel], montage: str | None) -> Channel:
    eeg = [channel for channel in channels if channel.kind == "eeg"]
    position = None
    if montage:
        position = position_in(montage, name)
    elif montage_of([*(channel.name for channel in eeg), name]).is_10_05[-1]:
        position = standard_position(name)
    sfreq = max(channel.sfreq for channel in eeg or channels)
    added = Channel(name, sfreq, "uV", "eeg", reason="", position=position, is_in_file=False)
    return _as_reference(added, "the online reference, added by add_reference", montage)


def _states_other_reference(label: str, sites: set[str]) -> bool:
    if match := _COMMON_REFERENCE.fullmatch(label.strip()):
        return not (match["ears"] and sites == {"M1", "M2"})
    return any(_SAME_SITE.get(site, site) not in sites for site in sites_of(label)[1:])


def _warn_of_other_reference(
    channels: Sequence[Channel],
    labels: Sequence[str],
    added: Sequence[str],
    read_pieces: ReadPieces,
    notes: list[str],
) -> None:
    """Warn if the file's labels or signals contradict the key `add_reference`."""
    sites = {_SAME_SITE.get(name, name) for name in added}
    others = [
        label
        for channel, label in zip(channels, labels, strict=True)
        if channel.is_good_eeg and _states_other_reference(label, sites)
    ]
    if others:
        cause = f"the names of {listed(others, limit=3)} give another reference"
    elif averaged_channels(channels, read_pieces):
        cause = "the file's EEG channels sum to zero, as they do with an average reference"
    else:
        return
    notes.append(
        WarningNote(
            f"add_reference takes {listed(added)} as the file's reference, but {cause}. That is "
            "right only if the key names the reference that the file has now."
        )
    )


def _with_named_reference(
    path: Path,
    channels: list[Channel],
    settings: Preprocessing,
    read_whole: ReadWhole,
    notes: list[str],
) -> list[Channel]:
    result = list(channels)
    for name in settings.add_reference or ():
        index = find_channel(name, [channel.name for channel in channels])
        if index is None:
            result.append(_absent_reference(name, channels, settings.montage))
            notes.append(f"The online reference {name} was added, as a channel of zeros.")
        elif _is_zero(read_whole(index)):
            reason = "the online reference, named by add_reference"
            result[index] = _as_reference(channels[index], reason, settings.montage)
        else:
            raise InputError(
                f"{path}: add_reference: the file has a channel {channels[index].name} that is "
                "not zero, so that is not the file's reference. To subtract that channel, name it "
                "under `reference`."
            )
    return result


def _with_stored_reference(
    channels: list[Channel],
    settings: Preprocessing,
    read_pieces: ReadPieces,
    read_whole: ReadWhole,
    notes: list[str],
) -> list[Channel]:
    """Find a reference that is stored as zeros. Only its name tells it from a dead electrode."""
    names = [channel.name for channel in channels]
    retyped = {find_channel(name, names) for name in settings.channel_types or {}}
    by_name, by_site = [], []
    for i, channel in enumerate(channels):
        may_be_eeg = channel.kind == "eeg" or (channel.kind == "other" and i not in retyped)
        if channel.marked_bad_by or not may_be_eeg:
            continue
        site, *_ = sites_of(channel.name) or (channel.name,)
        if _is_named_as_reference(channel.name, names):
            by_name.append(i)
        elif channel.kind == "eeg" and site in _USUAL_SITES:
            by_site.append(i)
    candidates = by_name + by_site
    pieces = zip(candidates, read_pieces(candidates), strict=True)
    zeros = [i for i, piece in pieces if _is_zero(piece) and _is_zero(read_whole(i))]
    found = [i for i in zeros if i in by_name] or zeros
    if len(found) != 1 or averaged_channels(channels, read_pieces):
        return channels

    (index,) = found
    name = names[index]
    finding = f"{name} is zero throughout, and was taken as the online reference."
    if index in by_name:
        notes.append(finding)
    else:
        notes.append(
            WarningNote(
                f"{finding} If that is right, set `add_reference: {name}`. If {name} is a dead "
                "electrode, list it under `bads`."
            )
        )
    reason = "zero throughout, so taken as the online reference"
    reference = _as_reference(channels[index], reason, settings.montage)
    return [*channels[:index], reference, *channels[index + 1 :]]


def with_online_reference(
    path: Path,
    channels: list[Channel],
    labels: Sequence[str],
    settings: Preprocessing,
    read_pieces: ReadPieces,
    read_whole: ReadWhole,
    notes: list[str],
) -> list[Channel]:
    """Mark the online reference among the channels, or add it after them.

    `labels` are the channels' names as the file spells them.
    """
    if settings.add_reference:
        _warn_of_other_reference(channels, labels, settings.add_reference, read_pieces, notes)
        if not settings.reference:
            notes.append(
                WarningNote(
                    f"add_reference leaves {listed(settings.add_reference)} at zero, because "
                    "`reference` is not set."
                )
            )
        return _with_named_reference(path, channels, settings, read_whole, notes)
    if settings.reference:
        return _with_stored_reference(channels, settings, read_pieces, read_whole, notes)
    return channels
