"""A recording after preprocessing, as plain arrays. This module does not import MNE."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hhtcore.core.arrays import Floats, Ints
from hhtcore.recordings.padding import EpochPadding
from hhtcore.recordings.setups import Setup


class Drop(NamedTuple):
    """A row of the table `drop_log`."""

    onset: float
    event: str
    reason: str
    channel: str = ""
    peak_to_peak: float = math.nan


class Exclusion(NamedTuple):
    """An epoch that has a condition's event, but does not fit its `where` or `followed_by`."""

    onset: float
    event: str
    condition: str


class EpochLabel(NamedTuple):
    """Epochs of one recording that have the same label are in the same conditions."""

    event: str
    excluded_from: tuple[str, ...] = ()


def label_epochs(
    places: Iterable[tuple[float, str]], exclusions: Iterable[Exclusion]
) -> list[EpochLabel]:
    """Label the epochs whose onsets and events are `places`."""
    by_place: dict[tuple[float, str], tuple[str, ...]] = {}
    for onset, event, condition in exclusions:
        by_place[onset, event] = (*by_place.get((onset, event), ()), condition)
    return [EpochLabel(event, by_place.get((onset, event), ())) for onset, event in places]


class ChannelUse(NamedTuple):
    """A row of the table `channels`."""

    channel: str
    type: str
    reason: str
    marked_bad_by: str
    use: str


class BandChange(NamedTuple):
    """A row of the table `band_changes`."""

    step: str
    band: str
    change: float
    largest_change: float
    most_changed_channel: str


@dataclass(frozen=True, eq=False)
class Epoched:
    """The epochs of one recording. A recording that is not cut is a single epoch."""

    data: Floats
    """(n_epochs, n_channels, n_times), in µV."""
    sfreq: float
    tmin: float
    """Time of each epoch's first sample, in seconds from its event."""
    channels: tuple[str, ...]
    events: tuple[str, ...]
    """Each epoch's event. It is empty text for an epoch that belongs to no event."""
    onsets: Floats
    """(n_epochs,): each epoch's time zero, in seconds from the start of the file."""
    positions: Floats
    """(n_channels, 2): places on a flat head of radius 1 with the nose up, or NaN if unknown."""
    annotations: tuple[tuple[float, float, str], ...] = ()
    """Every marker of the file, as its onset and duration in seconds, and its text."""
    counts: Mapping[str, float] = field(default_factory=dict)
    """How much was left out, by the column of the table `recordings` that holds the number."""
    notes: tuple[str, ...] = ()
    """What a user should know about this recording, the warnings included."""
    warnings: tuple[str, ...] = ()
    """The messages of those notes that are warnings."""
    sources: Mapping[str, Floats] = field(default_factory=dict)
    """Simulated data only: each planted source, preprocessed like `data` and of its shape."""
    stretches: Ints | None = None
    """For an uncut recording with gaps: the stretches between the gaps. `data` is zero in gaps."""
    padding: EpochPadding | None = None
    """With `epochs.pad`: the signal that the epochs' padding comes from."""
    drops: tuple[Drop, ...] = ()
    exclusions: tuple[Exclusion, ...] = ()
    """Of the kept epochs and of the lost ones."""
    channel_uses: tuple[ChannelUse, ...] = ()
    band_changes: tuple[BandChange, ...] = ()
    setup: Setup | None = None

    @property
    def times(self) -> Floats:
        return self.tmin + np.arange(self.data.shape[-1]) / self.sfreq
