"""One channel of a file."""

from collections.abc import Sequence
from dataclasses import dataclass

from hhtcore.core.errors import InputError, did_you_mean
from hhtcore.recordings.names import find_channel

Position = tuple[float, float, float]
"""A unit vector from the centre of the head. Its axes point right, to the nose, and up."""

BY_SIGNAL = "its signal"
"""The value of `marked_bad_by` for an electrode whose signal cannot be EEG."""


@dataclass(frozen=True)
class Channel:
    name: str
    sfreq: float
    unit: str
    """As the file states it, or else as `channels.tsv` states it."""
    kind: str
    """``eeg``, ``eog``, ``ecg``, ``emg``, ``trigger`` or ``other``."""
    reason: str
    """What decided the kind, in words for the user."""
    is_assumed: bool = False
    """Whether the channel counts as EEG only because nothing speaks against that."""
    marked_bad_by: str = ""
    """Where the channel is marked as bad. It is empty for a good channel."""
    position: Position | None = None
    fault: str = ""
    """For a channel that its signal shows to be bad: words such as ``is flat``."""
    is_online_reference: bool = False
    """Whether the other channels were measured against this electrode, which is therefore zero."""
    is_in_file: bool = True
    """False for an online reference that was added. It comes after the file's channels."""

    @property
    def is_good_eeg(self) -> bool:
        return self.kind == "eeg" and not self.marked_bad_by

    @property
    def why_bad(self) -> str:
        """What marks the channel as bad, in words for the user."""
        if self.marked_bad_by == BY_SIGNAL:
            return f"by its signal, which {self.fault}"
        if self.fault:
            return f"by {self.marked_bad_by}, as its signal {self.fault}"
        return f"by {self.marked_bad_by}"


def find_channels(wanted: Sequence[str], names: Sequence[str], where: str) -> list[int]:
    """Return the places of the `wanted` channels among `names`, without repeats.

    `where` names the file and the config key, for the error about a missing channel.
    """
    picks = []
    for name in wanted:
        index = find_channel(name, names)
        if index is None:
            raise InputError(
                f"{where}: there is no channel '{name}'.{did_you_mean(name, names)} "
                f"Channels present: {', '.join(names)}."
            )
        picks.append(index)
    return list(dict.fromkeys(picks))
