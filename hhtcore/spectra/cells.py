"""The grid of a spectrum: cells along frequency, frames along time, and blocks of a batch."""

import math
from typing import NamedTuple

import numpy as np

from hhtcore.core.arrays import Floats, Ints
from hhtcore.core.threads import blocks

DEFAULT_MAX_FRAMES = 256
_BLOCK_SAMPLES = 2**15


def row_blocks(n_rows: int, row_length: int) -> list[slice]:
    """Cut a batch into blocks of rows whose temporary arrays fit in the processor's cache."""
    return blocks(n_rows, _BLOCK_SAMPLES // max(row_length, 1))


def edges_around(freqs: Floats, top: float) -> Floats:
    """Return the limits of cells from 0 to `top` that meet halfway between the centres `freqs`."""
    return np.concatenate([[0], (freqs[:-1] + freqs[1:]) / 2, [top]])


class Frames(NamedTuple):
    limits: Ints
    """The first sample of each frame, and then the end of the last frame."""
    times: Floats
    """The frames' centres, in seconds."""
    widths: Floats
    """The frames' durations, in seconds."""


def frames(n_times: int, max_frames: int, sfreq: float) -> Frames:
    """Cut a signal into at most `max_frames` equal frames, of which the last may be shorter."""
    length = math.ceil(n_times / max_frames)
    limits = np.append(np.arange(0, n_times, length), n_times)
    centres = (limits[:-1] + limits[1:] - 1) / (2 * sfreq)
    return Frames(limits, centres, np.diff(limits) / sfreq)


def rebinned(energy: Floats, edges: Floats, new_edges: Floats) -> Floats:
    """Share energy (..., n_cells, n_frames) among the cells of `new_edges`, by their overlap."""
    if np.array_equal(edges, new_edges):
        return energy
    position = np.interp(new_edges, edges, np.arange(len(edges)))  # in units of the old cells
    cell = np.minimum(position.astype(np.int64), len(edges) - 2)
    above_edge_in_cell = (cell + 1 - position)[:, None] * energy[..., cell, :]
    below_edge = energy.cumsum(axis=-2)[..., cell, :] - above_edge_in_cell
    return np.maximum(np.diff(below_edge, axis=-2), 0)
