"""The memory that the kernels work in.

A signal is sifted in tiles of time, which stay in cache and can go to different threads. Tiles
depend on the signal's shape alone, so every thread count gives the same bits.

A signal is an array of *rows* of lanes: row ``group * stride + t`` holds sample t of one group of
channels. A group is one channel, NARROW channels if there are no more, or else WIDE.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hhtcore.compiled.lanes import NARROW, ROW_SHAPES, WIDE
from hhtcore.core.arrays import Floats, Ints
from hhtcore.sifting.kernels.rule import SiftRule

Bits = NDArray[np.uint64]

WORD = 64
"""Samples per word of a bit mask."""
HALO = 48
"""Extrema beyond each side of a tile. A knot's pull on a cubic spline shrinks about 3.7 times per
knot, so cutting an envelope 24 knots away changes it by about 1e-14."""
OVERRUN = 8
"""Samples that a loop may read or write past its end."""
LONG_SPAN = 2
"""Samples between knots from which a polynomial of N_POWERS terms costs less than its samples."""
N_POWERS = 7
_TILE = 5120
_TILE_OF_FEW_CHANNELS = 12_288
N_SUMS = 4
"""Pooled sums per tile that the stop rules read; two more per lane follow them."""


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

    times: Ints
    samples: Ints
    """The sample whose value each knot takes."""
    factors: Floats
    bends: Floats
    """A sixth of the second derivative at each knot."""
    pieces: Floats
    """Four rows for each knot: the cubic that starts there."""
    piece_at: Ints
    """The piece under each anchor."""


class Scratch(NamedTuple):
    """What one thread needs for one tile."""

    turns: Ints
    upper: Spline
    lower: Spline
    chunk: Floats
    summed: Floats
    """Several channels: the sum of all envelopes. One channel: the upper envelope."""
    anchors: Floats
    gaps: Floats
    """Several channels: the squared distance between two envelopes. One: the lower envelope."""
    powers: Floats
    span_ends: Ints
    """The same distance as a polynomial for each span between knots, and where those end."""
    norms: Floats
    amplitude: Floats


def _round_up(number: int, step: int) -> int:
    return -(-number // step) * step


def group_width(n_channels: int) -> int:
    return min(width for width in ROW_SHAPES if width >= min(n_channels, WIDE))


def layout_for(n_channels: int, n_times: int) -> Layout:
    longest = _TILE if n_channels > NARROW else _TILE_OF_FEW_CHANNELS
    n_tiles = 1 if n_times <= _TILE else _round_up(-(-n_times // longest), 2)
    tile = _round_up(-(-n_times // n_tiles), WORD)
    stride = _round_up(n_times, WORD) + OVERRUN
    n_groups = -(-n_channels // group_width(n_channels))
    return Layout(n_times, stride, n_groups, tile, -(-n_times // tile), tile + WORD)


def new_rows(n_rows: int, width: int) -> Floats:
    """Zeros, aligned so that no row straddles more cache lines than it must."""
    spare = np.zeros(n_rows * width + 8)
    start = -spare.__array_interface__["data"][0] % 64 // 8
    return spare[start : start + n_rows * width].reshape(n_rows, *ROW_SHAPES[width])


def _new_extrema(layout: Layout, n_directions: int) -> Extrema:
    n_words = layout.stride // WORD
    rising, falling, turns = np.zeros((3, n_directions, n_words), np.uint64)
    ranks = np.zeros((n_directions, n_words + 1), np.int64)
    return Extrema(rising, falling, turns, ranks, np.zeros(n_directions, np.int64))


def new_workspace(layout: Layout, rule: SiftRule, directions: Floats) -> Workspace:
    extrema, zeros = (_new_extrema(layout, len(directions)) for _ in range(2))
    n_lanes = layout.n_groups * group_width(directions.shape[1])
    sums = np.zeros((layout.n_tiles, N_SUMS + 2 * n_lanes))
    return Workspace(layout, rule, directions, extrema, zeros, sums)


def new_scratch(layout: Layout, width: int) -> Scratch:
    n_turns = min(layout.tile + 2 * (HALO + WORD), layout.n_times)
    n_knots = n_turns // 2 + 8
    span = layout.span
    n_spans = span // LONG_SPAN if layout.n_groups > 1 else 0
    upper, lower = (
        Spline(
            times=np.empty(n_knots, np.int64),
            samples=np.empty(n_knots, np.int64),
            factors=np.empty(4 * n_knots),
            bends=new_rows(n_knots, width),
            pieces=new_rows(4 * n_knots, width),
            piece_at=np.empty(span // WORD, np.int64),
        )
        for _ in range(2)
    )
    return Scratch(
        turns=np.empty(n_turns + OVERRUN, np.int64),
        upper=upper,
        lower=lower,
        chunk=new_rows(layout.n_groups * width * WORD, 1),
        summed=new_rows(layout.n_groups * span, width),
        anchors=new_rows(2 * layout.n_groups * span // WORD, width),
        gaps=new_rows(span, min(width, NARROW)),
        powers=new_rows(N_POWERS * n_spans, NARROW),
        span_ends=np.empty(n_spans, np.int64),
        norms=new_rows(span, 1),
        amplitude=new_rows(span, 1),
    )
