"""Stretches of samples, as rows (start, stop) of an array."""

import numpy as np

from hhtcore.core.arrays import Bools, Ints


def runs_of(mask: Bools) -> Ints:
    """The stretches in which a 1-D `mask` holds."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def mask_of(stretches: Ints, n_times: int) -> Bools:
    mask = np.zeros(n_times, bool)
    for start, stop in stretches:
        mask[max(start, 0) : max(stop, 0)] = True
    return mask


def slices_of(stretches: Ints | None, n_times: int) -> list[slice]:
    """None stands for all the samples."""
    return [slice(0, n_times)] if stretches is None else [slice(*row) for row in stretches.tolist()]
