"""A recording after preprocessing, as plain arrays. Importing this does not import MNE."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hhtcore.core.arrays import Floats, Ints
from hhtcore.recordings.padding import Surroundings

WARNING = "Warning: "
"""How a note begins that also belongs in the table `warnings`."""


class Drop(NamedTuple):
    """A row of the table `drop_log`."""

    onset: float
    event: str
    reason: str
    channel: str = ""
    peak_to_peak: float = math.nan


class ChannelUse(NamedTuple):
    """A row of the table `channels`."""

    channel: str
    type: str
    reason: str
    marked_bad_by: str
    use: str


@dataclass(frozen=True, eq=False)
class Epoched:
    """Epochs of one recording. A whole recording is a single epoch."""

    data: Floats
    """(n_epochs, n_channels, n_times), in µV."""
    sfreq: float
    tmin: float
    """Time of each epoch's first sample, in seconds from its event."""
    channels: tuple[str, ...]
    events: tuple[str, ...]
    """Each epoch's event; empty text for fixed-length epochs and whole recordings."""
    onsets: Floats
    """(n_epochs,): each epoch's time zero, in seconds from the start of the file."""
    positions: Floats
    """(n_channels, 2): flat scalp positions, nose up, the head's outline at radius 1, or NaN."""
    annotations: tuple[tuple[float, float, str], ...] = ()
    """Every marker of the file: onset in seconds from its start, duration, text."""
    counts: Mapping[str, float] = field(default_factory=dict)
    """What was left out, as the columns of the table `recordings` count it."""
    notes: tuple[str, ...] = ()
    """What a user should know about this recording, one sentence each."""
    sources: Mapping[str, Floats] = field(default_factory=dict)
    """Simulated data only: each planted source, preprocessed like `data` and of its shape."""
    stretches: Ints | None = None
    """For a whole recording with gaps: its good stretches. It is zero between them."""
    surroundings: Surroundings | None = None
    drops: tuple[Drop, ...] = ()
    channel_uses: tuple[ChannelUse, ...] = ()

    @property
    def times(self) -> Floats:
        return self.tmin + np.arange(self.data.shape[-1]) / self.sfreq
