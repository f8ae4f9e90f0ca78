"""Which of a file's channels the settings use, and for what."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from hhtcore.core.errors import InputError
from hhtcore.core.messages import listed
from hhtcore.recordings.channels.channel import Channel, find_channels
from hhtcore.recordings.channels.interpolation import FEWEST_DONORS
from hhtcore.recordings.channels.naming import is_off_the_scalp, sites_of
from hhtcore.recordings.epoched import ChannelUse
from hhtcore.recordings.preprocessing.settings import BlinkRemoval, Preprocessing

_FOREHEAD = ("Fp1", "Fp2", "Fpz")


@dataclass(frozen=True)
class Choice:
    """Each list holds numbers of the file's channels."""

    analysed: list[int]
    reference: list[int]
    eyes: list[int]
    helpers: list[int]
    """What only the removal of blinks needs."""
    interpolated: list[int]
    donors: list[int]

    @property
    def picks(self) -> list[int]:
        """All that are read: the analysed, the helpers, and then the rest."""
        return list(dict.fromkeys(self.analysed + self.helpers + self.reference + self.donors))


def _eyes(path: Path, channels: Sequence[Channel], settings: BlinkRemoval | None) -> list[int]:
    if settings is None or settings.method == "modes":
        return []
    names = [channel.name for channel in channels]
    if settings.eye_channels:
        return find_channels(settings.eye_channels, names, f"{path}: remove_blinks.eye_channels")
    eyes = [i for i, channel in enumerate(channels) if channel.kind == "eog"]
    if settings.method == "ica":  # the forehead often shows blinks better than the eye channels do
        eyes += [i for i, name in enumerate(names) if name in _FOREHEAD and i not in eyes]
    eyes = [i for i in eyes if not channels[i].marked_bad_by]
    if not eyes:
        raise InputError(
            f"{path}: remove_blinks: {settings.method} needs eye channels. Name them in "
            f"remove_blinks.eye_channels, or use modes. Channels present: {', '.join(names)}."
        )
    return eyes


def _named_reference(
    path: Path, channels: Sequence[Channel], wanted: Sequence[str], notes: list[str]
) -> list[int]:
    picks = find_channels(wanted, [channel.name for channel in channels], f"{path}: reference")
    good = [i for i in picks if not channels[i].marked_bad_by]
    if bad := listed(channels[i].name for i in picks if i not in good):
        if not good:
            raise InputError(f"{path}: reference: {bad} is marked bad. Choose another reference.")
        kept = listed(channels[i].name for i in good)
        notes.append(f"Warning: {bad} is marked bad, so the reference is {kept} alone.")
    return good


def _left_out(channels: Sequence[Channel], used: Sequence[int]) -> Iterator[str]:
    """The notes for settings that take all EEG channels."""
    by_reason: dict[str, list[str]] = {}
    unused = [channel for i, channel in enumerate(channels) if i not in used]
    for channel in unused:
        if channel.kind != "eeg":
            by_reason.setdefault(channel.reason, []).append(channel.name)
    if by_reason:
        parts = "; ".join(f"{', '.join(names)} ({reason})" for reason, names in by_reason.items())
        yield f"Left out as not EEG: {parts}. The key channel_types changes this."
    if bad := [
        f"{c.name} (by {c.marked_bad_by})" for c in unused if c.kind == "eeg" and c.marked_bad_by
    ]:
        yield f"Left out as marked bad: {', '.join(bad)}. The key interpolate_bads keeps them."
    if assumed := [c.name for c in channels if c.is_good_eeg and c.reason == "assumed"]:
        yield (
            f"Taken as EEG, though named after no known montage: {listed(assumed, 6)}. The key "
            "channel_types changes this."
        )


def _interpolable(
    channels: Sequence[Channel], bad: list[int], notes: list[str]
) -> tuple[list[int], list[int]]:
    """The bad channels that can be interpolated, and the channels to do it from."""
    donors = [i for i, channel in enumerate(channels) if channel.is_good_eeg and channel.position]
    possible = []
    for i in bad:
        channel = channels[i]
        if channel.kind != "eeg":
            obstacle = "it is not EEG"
        elif not channel.position:
            obstacle = "it has no position, which the key montage can give"
        elif len(donors) < FEWEST_DONORS:
            obstacle = f"fewer than {FEWEST_DONORS} good channels have positions"
        else:
            possible.append(i)
            continue
        notes.append(
            f"Warning: {channel.name} is marked bad by {channel.marked_bad_by}, but was used as it "
            f"is. It cannot be interpolated, as {obstacle}."
        )
    if possible:
        names = ", ".join(channels[i].name for i in possible)
        notes.append(f"Marked bad, and interpolated from {len(donors)} good channels: {names}.")
    return possible, donors if possible else []


def choose_channels(
    path: Path, channels: Sequence[Channel], settings: Preprocessing, notes: list[str]
) -> Choice:
    names = [channel.name for channel in channels]
    good = [i for i, channel in enumerate(channels) if channel.is_good_eeg]
    if settings.channels:
        analysed = find_channels(settings.channels, names, f"{path}: channels")
    elif settings.interpolate_bads:
        analysed = [i for i, channel in enumerate(channels) if channel.kind == "eeg"]
    else:
        analysed = good
    is_average = settings.reference == ("average",)
    if not analysed or (is_average and len(good) < 2):
        raise InputError(
            " ".join(
                [
                    f"{path}: too few EEG channels ({len(good)}); name them in `channels` and "
                    f"`reference`. Channels present: {', '.join(names)}.",
                    *_left_out(channels, good),
                ]
            )
        )
    reference = good
    if not is_average:
        reference = _named_reference(path, channels, settings.reference or (), notes)
    elif (
        len({own[1:] for i in good if (own := sites_of(names[i])) and not is_off_the_scalp(own[0])})
        > 1
    ):
        notes.append(
            "Warning: the average mixes derivations with different references, and so is no "
            "average reference. Name the channels under `reference`, or leave it out."
        )
    eyes = _eyes(path, channels, settings.remove_blinks)
    by_ica = settings.remove_blinks and settings.remove_blinks.method == "ica"
    helpers = [i for i in dict.fromkeys(eyes + (good if by_ica else [])) if i not in analysed]
    if not settings.channels or is_average or by_ica:
        notes += _left_out(channels, analysed)
    bad = [i for i in analysed + helpers if channels[i].marked_bad_by]
    return Choice(analysed, reference, eyes, helpers, *_interpolable(channels, bad, notes))


def channel_uses(channels: Sequence[Channel], choice: Choice) -> tuple[ChannelUse, ...]:
    """The rows of the table `channels`."""
    uses = []
    for i, channel in enumerate(channels):
        use = (
            "analysed" if i in choice.analysed else "auxiliary" if i in choice.picks else "left out"
        )
        use = "interpolated" if i in choice.interpolated else use
        uses.append(
            ChannelUse(channel.name, channel.kind, channel.reason, channel.marked_bad_by, use)
        )
    return tuple(uses)
