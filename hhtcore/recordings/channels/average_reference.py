"""Recognising a file that was saved with an average reference."""

from collections.abc import Sequence

import numpy as np

from hhtcore.recordings.channels.channel import Channel
from hhtcore.recordings.channels.kinds import ReadPieces

_FEWEST_CHANNELS = 3
_LARGEST_MEAN = 0.02
"""Channels have an average reference if their mean is below this share of a typical channel."""


def averaged_channels(channels: Sequence[Channel], read_pieces: ReadPieces) -> list[int]:
    """Return the file's EEG channels that sum to zero: all of them, the good ones, or none."""
    eeg = [i for i, channel in enumerate(channels) if channel.kind == "eeg" and channel.is_in_file]
    if len(eeg) < _FEWEST_CHANNELS or len({channels[i].sfreq for i in eeg}) > 1:
        return []
    traces = np.nan_to_num(read_pieces(eeg), posinf=0, neginf=0)
    limit = _LARGEST_MEAN * np.median(traces.std(axis=1))
    for picks in eeg, [i for i in eeg if channels[i].is_good_eeg]:
        if picks and traces[np.isin(eeg, picks)].mean(axis=0).std() < limit:
            return picks
    return []
