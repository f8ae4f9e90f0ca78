"""Picking the channel and the time window that a detector reads."""

import numpy as np

from hhtcore.core.arrays import Floats
from hhtcore.core.errors import InputError, unknown_name_message
from hhtcore.recordings.names import find_channel

_NEAREST_TO_PZ = ("Pz", "CPz", "POz", "P1", "P2", "P3", "P4", "Cz", "Oz", "C3", "C4")
_ROUNDING = 1e-9  # seconds


def pick_channel(name: str | None, channels: tuple[str, ...]) -> int:
    """Return the index of the channel `name`.

    Without a name, that is Pz or the channel nearest to Pz, and if there is none, the first one.
    """
    if name is not None:
        index = find_channel(name, channels)
        if index is None:
            raise InputError(unknown_name_message("channel", name, channels))
        return index
    for candidate in _NEAREST_TO_PZ:
        index = find_channel(candidate, channels)
        if index is not None:
            return index
    return 0


def samples_in(times: Floats, tmin: float | None, tmax: float | None) -> slice:
    """Return the samples from `tmin` to `tmax`. None stands for the start or end of the epoch.

    A window with fewer than two samples is refused.
    """
    start = times[0] if tmin is None else tmin
    stop = times[-1] if tmax is None else tmax
    if tmin is not None and tmax is not None and tmin >= tmax:
        raise InputError(f"the window must start before it ends, got {tmin:g} to {tmax:g} s.")
    inside = np.flatnonzero((times >= start - _ROUNDING) & (times <= stop + _ROUNDING))
    if len(inside) < 2:
        raise InputError(
            f"the window from {start:g} to {stop:g} s holds fewer than two samples of the epoch, "
            f"which runs from {times[0]:g} to {times[-1]:g} s. Move the window (tmin, tmax) or "
            "lengthen the epochs."
        )
    return slice(inside[0], inside[-1] + 1)


def bin_means(x: Floats, n_bins: int) -> Floats:
    """Average the last axis over `n_bins` equal time bins, whatever the sampling rate.

    A sample on the border of two bins is shared between them.
    """
    n_times = x.shape[-1]
    edges = np.linspace(0, n_times, n_bins + 1)
    share_before = np.clip(edges - np.arange(n_times)[:, None], 0, 1)
    return x @ (np.diff(share_before, axis=1) * n_bins / n_times)


def clipped(x: Floats, clip: float | None) -> Floats:
    return x if clip is None else np.clip(x, -clip, clip)
