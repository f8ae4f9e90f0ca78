"""The distance between the two envelopes of one direction, over all channels.

From one knot of either to the next, their *gap* is one cubic for each channel. The squares of the
gaps are summed sample by sample or, if such spans are long and channels many, as one polynomial of
degree six for each span.
"""

from hhtcore.compiled.jit import inlined
from hhtcore.compiled.lanes import (
    NARROW,
    Lanes,
    get,
    load,
    narrowed,
    put,
    row_width,
    sqrt,
    store,
    totals,
    zero_row,
)
from hhtcore.core.arrays import Floats
from hhtcore.sifting.kernels.rule import CUBIC
from hhtcore.sifting.kernels.splines import (
    Piece,
    knot_value,
    piece,
    piece_end,
    piece_through,
    piece_under,
    shifted,
    value_at,
)
from hhtcore.sifting.kernels.workspace import N_POWERS, Scratch, Spline


@inlined
def _piece_of(h: Floats, offset: int, spline: Spline, i: int, envelope: int) -> Piece:
    """The cubic splines of several channels are solved, but their pieces are not noted."""
    if envelope != CUBIC:
        return piece(spline, i)
    values = knot_value(h, offset, spline, i), knot_value(h, offset, spline, i + 1)
    return piece_through(spline, i, values, (get(spline.bends, i), get(spline.bends, i + 1)))


@inlined
def _add(rows: Floats, row: int, value: Lanes, is_first: bool) -> None:
    put(rows, row, narrowed(value) if is_first else get(rows, row) + narrowed(value))


@inlined
def _add_samples(
    gap: Piece, first: int, end: int, squares: Floats, is_first: bool, h: Floats
) -> None:
    """An only group writes four samples at a time, and the next span mends those past the end."""
    n_at_once = 4 if row_width(h) == NARROW else 1
    t, x = first, zero_row(h)
    while t < end:
        for row in range(t, t + n_at_once):
            value = value_at(gap, x)
            _add(squares, row, value * value, is_first)
            x += 1.0
        t += n_at_once


@inlined
def _add_polynomial(gap: Piece, span: int, powers: Floats, is_first: bool) -> None:
    a, b, c, d = gap
    row = N_POWERS * span
    _add(powers, row, d * d, is_first)
    _add(powers, row + 1, 2.0 * c * d, is_first)
    _add(powers, row + 2, 2.0 * b * d + c * c, is_first)
    _add(powers, row + 3, 2.0 * a * d + 2.0 * b * c, is_first)
    _add(powers, row + 4, 2.0 * a * c + b * b, is_first)
    _add(powers, row + 5, 2.0 * a * b, is_first)
    _add(powers, row + 6, a * a, is_first)


@inlined
def add_gaps(
    h: Floats,
    offset: int,
    lasts: tuple[int, int],
    bounds: tuple[int, int],
    envelope: int,
    by_spans: bool,
    scratch: Scratch,
) -> None:
    """Add one group's squared gaps to those of the groups before it, between `bounds`."""
    upper, lower = scratch.upper, scratch.lower
    start, stop = bounds
    i, j = piece_under(upper, lasts[0], 0, start), piece_under(lower, lasts[1], 0, start)
    high = shifted(_piece_of(h, offset, upper, i, envelope), float(start - get(upper.times, i)))
    low = shifted(_piece_of(h, offset, lower, j, envelope), float(start - get(lower.times, j)))
    t, span = start, 0
    while True:
        end_i, end_j = piece_end(upper, lasts[0], i, stop), piece_end(lower, lasts[1], j, stop)
        until = min(end_i, end_j)
        gap = high[0] - low[0], high[1] - low[1], high[2] - low[2], high[3] - low[3]
        if by_spans:
            _add_polynomial(gap, span, scratch.powers, offset == 0)
            put(scratch.span_ends, span, until - start)
        else:
            _add_samples(gap, t - start, until - start, scratch.gaps, offset == 0, h)
        if until == stop:
            return
        step = float(until - t)
        t, span = until, span + 1
        i, j = i + (end_i == until), j + (end_j == until)
        high = _piece_of(h, offset, upper, i, envelope) if end_i == until else shifted(high, step)
        low = _piece_of(h, offset, lower, j, envelope) if end_j == until else shifted(low, step)


@inlined
def _evaluate_spans(length: int, scratch: Scratch) -> None:
    first = span = 0
    while first < length:
        end = get(scratch.span_ends, span)
        for t in range(first, end):
            value = get(scratch.powers, N_POWERS * span)
            for power in range(1, N_POWERS):
                value = value * (t - first) + get(scratch.powers, N_POWERS * span + power)
            put(scratch.gaps, t, abs(value))  # rounding may take a zero below itself
        first, span = end, span + 1


@inlined
def add_distance(length: int, by_spans: bool, scratch: Scratch) -> None:
    """Add the root of all groups' squared gaps to the amplitude."""
    if by_spans:
        _evaluate_spans(length, scratch)
    gaps, amplitude = scratch.gaps, scratch.amplitude
    for t in range(0, length, NARROW):
        squared = totals(get(gaps, t), get(gaps, t + 1), get(gaps, t + 2), get(gaps, t + 3))
        store(amplitude, t, load(amplitude, t, NARROW) + sqrt(squared))
