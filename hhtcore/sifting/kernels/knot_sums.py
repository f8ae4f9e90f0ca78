"""Summing many cubic splines at the cost of their knots, not of their samples.

A sum of twice differentiable cubic splines is one itself. The jumps of its cubic coefficient fix
it, so only those are added up, and the sum is integrated once. Rounding grows with the cube of the
span integrated, so exact values and bends are added up too, at regular *anchors*. The last anchor
of a tile is at `stop`.
"""

from hhtcore.compiled.jit import inlined, subroutine
from hhtcore.compiled.lanes import Lanes, get, put, zero_row
from hhtcore.core.arrays import Floats, Ints
from hhtcore.sifting.kernels.splines import (
    eliminate,
    first_bend,
    inverse_width,
    knot_value,
    piece_under,
    substitute,
    width,
)
from hhtcore.sifting.kernels.workspace import WORD, Spline


@subroutine
def anchor_spacing(ranks: Ints, start: int, stop: int) -> int:
    """64 samples, or 256 where knots are sparse: the error stays near 1e-12."""
    for k in range(len(ranks)):
        if 8 * (ranks[k, (stop + WORD - 1) // WORD] - ranks[k, start // WORD]) > stop - start:
            return WORD
    return 4 * WORD


@inlined
def place_anchors(
    spline: Spline, last: int, ranks: Ints, start: int, stop: int, spacing: int
) -> None:
    """Note the piece under each anchor. Every other turn is a knot, so `ranks` tell about where."""
    first = piece_under(spline, last, 0, start)
    for anchor, t in enumerate(range(start, stop + spacing, spacing)):
        n_turns = get(ranks, min(t, stop) // WORD) - get(ranks, start // WORD)
        i = min(first + max(n_turns - 1, 0) // 2, last - 1)
        put(spline.piece_at, anchor, piece_under(spline, last, i, min(t, stop)))


@inlined
def _add_to(rows: Floats, row: int, value: Lanes) -> None:
    put(rows, row, get(rows, row) + value)


@inlined
def add_jumps(
    h: Floats, offset: int, spline: Spline, last: int, start: int, stop: int, jumps: Floats
) -> None:
    """Solve a spline, and add its jumps to those of a tile.

    Knots outside the tile go to its ends, which are anchors, where a jump has no effect.
    """
    eliminate(h, offset, spline, last)
    right = get(spline.bends, last - 1)
    after = (get(spline.bends, last) - right) * inverse_width(spline, last - 1)
    for i in range(last - 2, 0, -1):
        left = substitute(spline, i, right)
        before = (right - left) * inverse_width(spline, i)
        _add_to(jumps, min(max(get(spline.times, i + 1), start), stop) - start, after - before)
        right, after = left, before
    first_bend(spline, last)  # the first two pieces are one cubic, with no jump between them


@inlined
def add_anchors(
    h: Floats,
    offset: int,
    spline: Spline,
    start: int,
    stop: int,
    spacing: int,
    anchors: Floats,
) -> None:
    """Add a solved spline's value and bend at each anchor, in two rows."""
    for anchor, t in enumerate(range(start, stop + spacing, spacing)):
        i = get(spline.piece_at, anchor)
        far = (min(t, stop) - get(spline.times, i)) * inverse_width(spline, i)
        near = 1 - far
        left, right = get(spline.bends, i), get(spline.bends, i + 1)
        value = knot_value(h, offset, spline, i)
        line = value + far * (knot_value(h, offset, spline, i + 1) - value)
        span = width(spline.times, i)
        sag = near * far * (span * span)
        _add_to(anchors, 2 * anchor, line - sag * (1 + near) * left - sag * (1 + far) * right)
        _add_to(anchors, 2 * anchor + 1, near * left + far * right)


@inlined
def _sum_twice(rows: Floats, length: int, first: Lanes, final: Lanes) -> None:
    """Replace second differences by the values that have them, from `first` on to `final`."""
    step = value = zero_row(rows)
    for t in range(1, length):
        step += get(rows, t)
        put(rows, t, value)
        value += step
    put(rows, 0, first)
    slope = (final - first - value) / length
    for t in range(1, length):
        _add_to(rows, t, first + t * slope)


@subroutine
def integrate(summed: Floats, anchors: Floats, length: int, spacing: int) -> None:
    """Replace the jumps in `summed` by the values of the sum, and clear the anchors.

    The jumps are the second differences of the bends q, and those of the values are
    q[t - 1] + 4 q[t] + q[t + 1].
    """
    for anchor, start in enumerate(range(0, length, spacing)):
        rows, at = summed[start:], 2 * anchor
        n_rows = min(spacing, length - start)
        final = get(anchors, at + 3)
        _sum_twice(rows, n_rows, get(anchors, at + 1), final)
        before = get(rows, 0)
        for t in range(1, n_rows):
            bend = get(rows, t)
            put(rows, t, before + 4.0 * bend + (get(rows, t + 1) if t + 1 < n_rows else final))
            before = bend
        _sum_twice(rows, n_rows, get(anchors, at), get(anchors, at + 2))
    for row in range(len(anchors)):
        put(anchors, row, 0.0)
