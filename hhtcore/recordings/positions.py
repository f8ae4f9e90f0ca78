"""Where standard electrodes lie on a flat head."""

import functools
from collections.abc import Sequence

import mne
import numpy as np

from hhtcore.core.arrays import Floats

_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}


@functools.cache
def _standard_positions() -> dict[str, tuple[float, float]]:
    """Distance from Cz along the sphere becomes the radius: 1 at the nasion and the ears."""
    points = mne.channels.make_standard_montage("spherical_1005").get_positions()["ch_pos"]
    flat = {}
    for name, (x, y, z) in points.items():
        radius = np.arctan2(np.hypot(x, y), z) / (np.pi / 2)
        azimuth = np.arctan2(y, x)
        flat[name] = (radius * np.cos(azimuth), radius * np.sin(azimuth))
    return flat


def scalp_positions(channels: Sequence[str]) -> Floats:
    """Return (n_channels, 2) with the nose up, and NaN for names outside the 10-05 system."""
    known = _standard_positions()
    return np.array([known.get(_OLD_NAMES.get(name, name), (np.nan, np.nan)) for name in channels])
