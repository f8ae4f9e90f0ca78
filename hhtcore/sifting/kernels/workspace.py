"""The memory that the kernels work in.

A signal is sifted in tiles of time, which stay in cache and can go to different threads. Tiles
depend on the signal's shape alone, so every thread count gives the same bits.

One channel is a 1-D array. Several are an array of shape (n_groups * stride, WIDTH): row
``group * stride + t`` holds sample t of WIDTH channels.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hhtcore.core.arrays import Floats, Ints
from hhtcore.core.lanes import WIDTH
from hhtcore.sifting.kernels.rule import SiftRule

Bits = NDArray[np.uint64]

WORD = 64
"""Samples per word of a bit mask."""
HALO = 48
"""Extrema beyond each side of a tile. A knot's pull on a cubic spline shrinks about 3.7 times per
knot, so cutting an envelope 24 knots away changes it by about 1e-14."""
_TILE = 5120
_TILE_OF_ONE_GROUP = 12_288
N_SUMS = 3
"""Pooled sums per tile that the stop rules read; two more per channel follow them."""


class Layout(NamedTuple):
    n_times: int
    stride: int
    """Rows per group of channels: `n_times` and padding."""
    n_groups: int
    tile: int
    n_tiles: int
    span: int
    """Rows per group in a tile's scratch: `tile` and padding."""


class Extrema(NamedTuple):
    """Where each direction's projection turns, one bit per sample."""

    rising: Bits
    falling: Bits
    turns: Bits
    ranks: Ints
    """Per direction, the turns before each word; the last column is their total."""
    starts_with_peak: Ints


class Workspace(NamedTuple):
    """All that is shared while one signal is sifted."""

    layout: Layout
    rule: SiftRule
    directions: Floats
    extrema: Extrema
    zeros: Extrema
    sums: Floats


class Spline(NamedTuple):
    """One envelope within one tile."""

    times: Floats
    samples: Ints
    """The sample whose value each knot takes."""
    factors: Floats
    values: Floats
    chords: Floats
    slopes: Floats
    jump_at: Ints
    """The sample of the tile at which each knot adds its jump."""
    piece_at: Ints
    """The piece under each restart."""


class Scratch(NamedTuple):
    """What one thread needs for one tile."""

    turns: Ints
    upper: Spline
    lower: Spline
    chunk: Floats
    summed: Floats
    """Several channels: the sum of all envelopes. One channel: the upper envelope."""
    restarts: Floats
    gaps: Floats
    """Several channels: the squared distance between two envelopes. One: the lower envelope."""
    norms: Floats
    amplitude: Floats


def _round_up(number: int, step: int) -> int:
    return -(-number // step) * step


def layout_for(n_channels: int, n_times: int) -> Layout:
    longest = _TILE if n_channels > WIDTH else _TILE_OF_ONE_GROUP
    n_tiles = 1 if n_times <= _TILE else _round_up(-(-n_times // longest), 2)
    tile = _round_up(-(-n_times // n_tiles), WORD)
    span = _round_up(tile + 2 * WIDTH, 2 * WORD)
    stride = _round_up(n_times, WORD) + WIDTH
    return Layout(n_times, stride, -(-n_channels // WIDTH), tile, -(-n_times // tile), span)


def new_rows(n_rows: int, n_channels: int) -> Floats:
    """Zeros, aligned so that no row straddles two cache lines."""
    width = 1 if n_channels == 1 else WIDTH
    spare = np.zeros(n_rows * width + 8)
    start = -spare.__array_interface__["data"][0] % 64 // 8
    rows = spare[start : start + n_rows * width]
    return rows if n_channels == 1 else rows.reshape(n_rows, width)


def new_extrema(layout: Layout, n_directions: int) -> Extrema:
    n_words = layout.stride // WORD
    rising, falling, turns = np.zeros((3, n_directions, n_words), np.uint64)
    ranks = np.zeros((n_directions, n_words + 1), np.int64)
    return Extrema(rising, falling, turns, ranks, np.zeros(n_directions, np.int64))


def new_scratch(layout: Layout, n_channels: int) -> Scratch:
    n_turns = min(layout.tile + 2 * (HALO + WORD), layout.n_times)
    n_knots = n_turns // 2 + 8
    span = layout.span
    upper, lower = (
        Spline(
            np.empty(n_knots),
            np.empty(n_knots, np.int64),
            np.empty(3 * n_knots),
            new_rows(n_knots, n_channels),
            new_rows(n_knots, n_channels),
            new_rows(n_knots, n_channels),
            np.empty(n_knots, np.int64),
            np.empty(span, np.int64),
        )
        for _ in range(2)
    )
    return Scratch(
        turns=np.empty(n_turns, np.int64),
        upper=upper,
        lower=lower,
        chunk=new_rows(layout.n_groups * WIDTH * WORD, 1),
        summed=new_rows(layout.n_groups * span, n_channels),
        restarts=new_rows(layout.n_groups * span // 8, n_channels),
        gaps=new_rows(span, n_channels),
        norms=new_rows(span, 1),
        amplitude=new_rows(span, 1),
    )
