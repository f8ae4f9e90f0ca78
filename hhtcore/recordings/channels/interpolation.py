"""Estimating bad channels from good channels, the donors, by MNE's spherical splines."""

from collections.abc import Sequence

import mne
import numpy as np

from hhtcore.core.arrays import Floats
from hhtcore.recordings.channels.channel import Channel

FEWEST_DONORS = 4
_HEAD_RADIUS_METRES = 0.095


def spline_weights(bad: Sequence[Channel], donors: Sequence[Channel]) -> Floats:
    """Return the weights (n_bad, n_donors) that give each bad channel as a sum of the donors.

    All the channels must have positions.
    """
    channels = [*donors, *bad]
    labels = [str(number) for number in range(len(channels))]
    points = _HEAD_RADIUS_METRES * np.array([channel.position for channel in channels])
    points_by_label = dict(zip(labels, points, strict=True))
    # The method is linear, so one unit pulse on each donor gives that donor's weights.
    pulses = np.eye(len(channels), len(donors))
    with mne.use_log_level("error"):
        raw = mne.io.RawArray(pulses, mne.create_info(labels, sfreq=1, ch_types="eeg"))
        raw.set_montage(mne.channels.make_dig_montage(points_by_label, coord_frame="head"))
        raw.info["bads"] = labels[len(donors) :]
        return raw.interpolate_bads(origin=(0, 0, 0)).get_data()[len(donors) :]
