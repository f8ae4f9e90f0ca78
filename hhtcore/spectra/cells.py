"""Cutting frequency, time and batches into pieces."""

import math
from typing import NamedTuple

import numpy as np

from hhtcore.core.arrays import Floats, Ints
from hhtcore.core.threads import blocks

_BLOCK_SAMPLES = 2**15


def row_blocks(n_rows: int, row_length: int) -> list[slice]:
    """Slices of as many rows as keep the temporary arrays in the processor's cache."""
    return blocks(n_rows, _BLOCK_SAMPLES // max(row_length, 1))


def edges_around(freqs: Floats, top: float) -> Floats:
    """The limits of cells from 0 to `top` that meet halfway between their centres."""
    return np.concatenate([[0], (freqs[:-1] + freqs[1:]) / 2, [top]])


class Frames(NamedTuple):
    limits: Ints
    """In samples."""
    times: Floats
    widths: Floats
    """The frames' centres and durations, in seconds."""


def frames(n_times: int, max_frames: int, sfreq: float) -> Frames:
    """Equal frames, of which the last may be short."""
    limits = np.append(np.arange(0, n_times, math.ceil(n_times / max_frames)), n_times)
    return Frames(limits, (limits[:-1] + limits[1:] - 1) / (2 * sfreq), np.diff(limits) / sfreq)


def rebinned(energy: Floats, edges: Floats, new_edges: Floats) -> Floats:
    """Share out energy (..., n_cells, n_frames) among other cells, by their overlap."""
    if np.array_equal(edges, new_edges):
        return energy
    position = np.interp(new_edges, edges, np.arange(len(edges)))
    cell = np.minimum(position.astype(np.int64), len(edges) - 2)
    beyond = (cell + 1 - position)[:, None] * energy[..., cell, :]
    return np.maximum(np.diff(energy.cumsum(axis=-2)[..., cell, :] - beyond, axis=-2), 0)
