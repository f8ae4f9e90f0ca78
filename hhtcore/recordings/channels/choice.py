"""Which of a file's channels the settings use, and for what."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from hhtcore.core.errors import InputError
from hhtcore.core.messages import listed
from hhtcore.recordings.channels.channel import BY_SIGNAL, Channel, find_channels
from hhtcore.recordings.channels.interpolation import FEWEST_DONORS
from hhtcore.recordings.channels.naming import is_off_the_scalp, sites_of
from hhtcore.recordings.epoched import ChannelUse
from hhtcore.recordings.notes import WarningNote
from hhtcore.recordings.preprocessing.settings import Preprocessing
from hhtcore.recordings.preprocessing.signal_settings import BlinkRemoval

_FOREHEAD = ("Fp1", "Fp2", "Fpz")


@dataclass(frozen=True)
class ChannelChoice:
    """The channels in each role, by their numbers in the file."""

    analysed: list[int]
    reference: list[int]
    eyes: list[int]
    """The channels that show the blinks."""
    helpers: list[int]
    """The channels that only the removal of blinks needs."""
    interpolated: list[int]
    donors: list[int]
    """The good channels that the bad channels are interpolated from."""

    @cached_property
    def picks(self) -> list[int]:
        """All channels that are read: the analysed channels, the helpers, and then the others."""
        return list(dict.fromkeys(self.analysed + self.helpers + self.reference + self.donors))

    def rows_of(self, channels: Sequence[int]) -> list[int]:
        """Return the rows that these channels have in the data that is read."""
        return [self.picks.index(channel) for channel in channels]


def _eye_channels(
    path: Path, channels: Sequence[Channel], settings: BlinkRemoval | None
) -> list[int]:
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
    try:
        picks = find_channels(wanted, [channel.name for channel in channels], f"{path}: reference")
    except InputError as error:
        raise InputError(
            f"{error} If the channel is the online reference, name it under `add_reference` too."
        ) from error
    good = [i for i in picks if not channels[i].marked_bad_by]
    bad_names = listed(channels[i].name for i in picks if i not in good)
    if not good and picks and all(channels[i].marked_bad_by == BY_SIGNAL for i in picks):
        faults = listed(_name_with_fault(channels[i]) for i in picks)
        notes.append(WarningNote(f"the reference was used, but is marked bad: {faults}."))
        return picks
    if bad_names and not good:
        raise InputError(f"{path}: reference: {bad_names} is marked bad. Choose another reference.")
    if bad_names:
        good_names = listed(channels[i].name for i in good)
        notes.append(
            WarningNote(f"{bad_names} is marked bad, so the reference is {good_names} alone.")
        )
    return good


def _warn_of_mixed_references(names: Sequence[str], notes: list[str]) -> None:
    """Warn if the channels of an average are derivations such as ``F3-M2`` and ``C4-M1``."""
    references = set()
    for name in names:
        sites = sites_of(name)
        if sites and not is_off_the_scalp(sites[0]):
            references.add(sites[1:])
    if len(references) > 1:
        notes.append(
            WarningNote(
                "the average mixes derivations with different references, and so is no "
                "average reference. Name the channels under `reference`, or leave it out."
            )
        )


def _notes_on_eeg_choice(channels: Sequence[Channel], used: Sequence[int]) -> Iterator[str]:
    """For settings that take all EEG channels: say what was left out, and what was assumed."""
    unused = [channel for i, channel in enumerate(channels) if i not in used]
    not_eeg_by_reason: dict[str, list[str]] = {}
    bad = []
    for channel in unused:
        if channel.kind != "eeg":
            not_eeg_by_reason.setdefault(channel.reason, []).append(channel.name)
        elif channel.marked_bad_by:
            bad.append(f"{channel.name} ({channel.why_bad})")
    if not_eeg_by_reason:
        groups = [f"{', '.join(names)} ({reason})" for reason, names in not_eeg_by_reason.items()]
        yield f"Left out as not EEG: {'; '.join(groups)}. The key channel_types changes this."
    if bad:
        advice = "The key interpolate_bads keeps them."
        if not any(channel.position for channel in unused if channel.marked_bad_by):
            advice = "The key interpolate_bads keeps them, if the key montage gives positions."
        yield f"Left out as marked bad: {', '.join(bad)}. {advice}"
    assumed = [channel.name for channel in channels if channel.is_good_eeg and channel.is_assumed]
    if assumed:
        yield (
            f"Taken as EEG, though named after no known montage: {listed(assumed, limit=6)}. The "
            "key channel_types changes this."
        )


def _interpolation_obstacle(channel: Channel, n_donors: int) -> str | None:
    """Return why a bad channel cannot be interpolated, or None if it can."""
    if channel.kind != "eeg":
        return "it is not EEG"
    if not channel.position:
        return "it has no position, which the key montage can give"
    if n_donors < FEWEST_DONORS:
        return f"fewer than {FEWEST_DONORS} good channels have positions"
    return None


def _name_with_fault(channel: Channel) -> str:
    return f"{channel.name} ({channel.why_bad})" if channel.fault else channel.name


def _donors(channels: Sequence[Channel]) -> list[int]:
    return [i for i, channel in enumerate(channels) if channel.is_good_eeg and channel.position]


def _good_and_bad_eeg(channels: Sequence[Channel]) -> list[int]:
    """Return the EEG channels, except those that hold no EEG and cannot be interpolated."""
    n_donors = len(_donors(channels))
    return [
        i
        for i, channel in enumerate(channels)
        if channel.kind == "eeg"
        and not (channel.marked_bad_by == BY_SIGNAL and _interpolation_obstacle(channel, n_donors))
    ]


def _plan_interpolation(
    channels: Sequence[Channel], bad: list[int], notes: list[str]
) -> tuple[list[int], list[int]]:
    """Return the bad channels that can be interpolated, and the good channels to do that from."""
    donors = _donors(channels)
    interpolated = []
    for i in bad:
        channel = channels[i]
        obstacle = _interpolation_obstacle(channel, len(donors))
        if obstacle is None:
            interpolated.append(i)
        else:
            notes.append(
                WarningNote(
                    f"{channel.name} is marked bad {channel.why_bad}, but was used as it "
                    f"is. It cannot be interpolated, as {obstacle}."
                )
            )
    if not interpolated:
        return [], []
    names = ", ".join(_name_with_fault(channels[i]) for i in interpolated)
    notes.append(f"Marked bad, and interpolated from {len(donors)} good channels: {names}.")
    return interpolated, donors


def choose_channels(
    path: Path, channels: Sequence[Channel], settings: Preprocessing, notes: list[str]
) -> ChannelChoice:
    names = [channel.name for channel in channels]
    good_eeg = [i for i, channel in enumerate(channels) if channel.is_good_eeg]
    if settings.channels:
        analysed = find_channels(settings.channels, names, f"{path}: channels")
    elif settings.interpolate_bads:
        analysed = _good_and_bad_eeg(channels)
    else:
        analysed = good_eeg
    if not analysed or (settings.has_average_reference and len(good_eeg) < 2):
        problem = (
            f"{path}: too few EEG channels ({len(good_eeg)}); name them in `channels` and "
            f"`reference`. Channels present: {', '.join(names)}."
        )
        raise InputError(" ".join([problem, *_notes_on_eeg_choice(channels, good_eeg)]))

    if settings.has_average_reference:
        reference = good_eeg
        measured = [names[i] for i in good_eeg if not channels[i].is_online_reference]
        _warn_of_mixed_references(measured, notes)
    else:
        reference = _named_reference(path, channels, settings.reference or (), notes)

    eyes = _eye_channels(path, channels, settings.remove_blinks)
    needed_for_blinks = eyes + good_eeg if settings.uses_ica else eyes
    helpers = [i for i in dict.fromkeys(needed_for_blinks) if i not in analysed]
    if not settings.channels or settings.has_average_reference or settings.uses_ica:
        notes += _notes_on_eeg_choice(channels, analysed)

    bad = [i for i in analysed + helpers if channels[i].marked_bad_by]
    interpolated, donors = _plan_interpolation(channels, bad, notes)
    return ChannelChoice(
        analysed=analysed,
        reference=reference,
        eyes=eyes,
        helpers=helpers,
        interpolated=interpolated,
        donors=donors,
    )


def _use_of(channel: int, choice: ChannelChoice) -> str:
    if channel in choice.interpolated:
        return "interpolated"
    if channel in choice.analysed:
        return "analysed"
    if channel in choice.picks:
        return "auxiliary"
    return "left out"


def channel_uses(channels: Sequence[Channel], choice: ChannelChoice) -> tuple[ChannelUse, ...]:
    """Return the recording's rows of the table `channels`."""
    return tuple(
        ChannelUse(
            channel=channel.name,
            type=channel.kind,
            reason=f"{channel.reason}; bad {channel.why_bad}" if channel.fault else channel.reason,
            marked_bad_by=channel.marked_bad_by,
            use=_use_of(i, choice),
        )
        for i, channel in enumerate(channels)
    )
