"""The not-a-knot cubic spline, for one channel or a group of channels at once.

It is solved for the *bends* q, a sixth of its second derivative at each knot. With w the width of
an interval and d the slope of its chord, inner knot i has the equation

    w[i-1] q[i-1] + 2 (w[i-1] + w[i]) q[i] + w[i] q[i+1] = d[i] - d[i-1].

The outer two pieces at each end are one cubic, so the outer bends lie on a line with the next two.
`offset` is the row of `h` at which the channels start.
"""

from hhtcore.compiled.jit import inlined, subroutine
from hhtcore.compiled.lanes import Lanes, get, put, zero_row
from hhtcore.core.arrays import Floats, Ints
from hhtcore.sifting.kernels.ends import EXTRAPOLATED
from hhtcore.sifting.kernels.workspace import Spline

Piece = tuple[Lanes, Lanes, Lanes, Lanes]
"""A cubic's coefficients about its left knot, constant term first."""

_INVERSE_WIDTH, _MULTIPLIER, _INVERSE_PIVOT, _ABOVE = range(4)


@inlined
def width(times: Ints, i: int) -> float:
    return float(get(times, i + 1) - get(times, i))


@inlined
def inverse_width(spline: Spline, i: int) -> float:
    return get(spline.factors, 4 * i + _INVERSE_WIDTH)


@inlined
def _put_row(
    factors: Floats, i: int, multiplier: float, inverse_pivot: float, above: float
) -> None:
    """Row i takes `multiplier` times the row before it off itself."""
    put(factors, 4 * i + _MULTIPLIER, multiplier)
    put(factors, 4 * i + _INVERSE_PIVOT, inverse_pivot)
    put(factors, 4 * i + _ABOVE, above * inverse_pivot)


@inlined
def end_row(outer: float, inner: float) -> tuple[float, float]:
    """The weights of q[1] and q[2] in the first equation, once q[0] is put in terms of them."""
    return (outer + inner) * (outer + 2 * inner) / inner, (inner - outer) * (inner + outer) / inner


@subroutine
def factorise(times: Ints, last: int, factors: Floats) -> None:
    """Eliminate the system, which depends on the knots alone and so serves all channels.

    The pivots are carried as a fraction, so that no division waits for the one before.
    """
    before = width(times, 1)
    factors[_INVERSE_WIDTH], factors[4 + _INVERSE_WIDTH] = 1 / width(times, 0), 1 / before
    if last == 2:  # both end conditions say the same, so take the parabola
        _put_row(factors, 1, 0.0, 1 / (3 * (times[2] - times[0])), 0.0)
        return
    denominator, numerator = end_row(width(times, 0), before)
    inverse_pivot = 1 / denominator
    _put_row(factors, 1, 0.0, inverse_pivot, numerator)
    for first in range(2, last - 1, 16):
        numerator, denominator = numerator / denominator, 1.0  # before the fraction overflows
        for i in range(first, min(first + 16, last - 1)):
            after = width(times, i)
            following = 2 * (before + after) * denominator - before * numerator
            shared = 1 / (following * after)
            put(factors, 4 * i + _INVERSE_WIDTH, following * shared)
            multiplier, inverse_pivot = before * inverse_pivot, denominator * after * shared
            _put_row(factors, i, multiplier, inverse_pivot, after)
            numerator, denominator, before = after * denominator, following, after
    after = width(times, last - 1)
    diagonal, below = end_row(after, before)
    put(factors, 4 * (last - 1) + _INVERSE_WIDTH, 1 / after)
    pivot = diagonal - below * numerator / denominator
    _put_row(factors, last - 1, below * inverse_pivot, 1 / pivot, 0.0)


@inlined
def inner_value(h: Floats, offset: int, spline: Spline, knot: int) -> Lanes:
    return get(h, offset + get(spline.samples, knot))


@inlined
def knot_value(h: Floats, offset: int, spline: Spline, knot: int) -> Lanes:
    """The value at any knot. An outer one may lie on the line through its two neighbours."""
    if get(spline.samples, knot) != EXTRAPOLATED:
        return inner_value(h, offset, spline, knot)
    near, far = (knot - 1, knot - 2) if knot else (1, 2)
    times = spline.times
    lever = (get(times, near) - get(times, knot)) / (get(times, far) - get(times, near))
    value = inner_value(h, offset, spline, near)
    return value + lever * (value - inner_value(h, offset, spline, far))


@inlined
def substitute(spline: Spline, i: int, right: Lanes) -> Lanes:
    """Complete the bend at an inner knot from the one to its right."""
    bend = get(spline.bends, i) - get(spline.factors, 4 * i + _ABOVE) * right
    put(spline.bends, i, bend)
    return bend


@inlined
def first_bend(spline: Spline, last: int) -> Lanes:
    """Complete the bend at the first knot, once the next two are known."""
    bend = get(spline.bends, 1)
    if last > 2:
        bend += width(spline.times, 0) * inverse_width(spline, 1) * (bend - get(spline.bends, 2))
    put(spline.bends, 0, bend)
    return bend


@inlined
def _eliminate_row(spline: Spline, i: int, side: Lanes, side_before: Lanes) -> Lanes:
    """Return row i's right side less that of the row before, and note it over its pivot."""
    side -= get(spline.factors, 4 * i + _MULTIPLIER) * side_before
    put(spline.bends, i, side * get(spline.factors, 4 * i + _INVERSE_PIVOT))
    return side


@inlined
def eliminate(h: Floats, offset: int, spline: Spline, last: int) -> None:
    """The forward pass. It leaves the last two bends final; `substitute` completes the others."""
    factors, bends = spline.factors, spline.bends
    value = inner_value(h, offset, spline, 1)
    chord = (value - knot_value(h, offset, spline, 0)) * inverse_width(spline, 0)
    side = zero_row(h)
    for i in range(1, last - 1):
        following = inner_value(h, offset, spline, i + 1)
        after = (following - value) * inverse_width(spline, i)
        side = _eliminate_row(spline, i, after - chord, side)
        value, chord = following, after
    after = (knot_value(h, offset, spline, last) - value) * inverse_width(spline, last - 1)
    _eliminate_row(spline, last - 1, after - chord, side)
    bend = get(bends, last - 1)
    if last > 2:
        before = get(bends, last - 2) - get(factors, 4 * (last - 2) + _ABOVE) * bend
        bend += width(spline.times, last - 1) * inverse_width(spline, last - 2) * (bend - before)
    put(bends, last, bend)


@inlined
def piece(spline: Spline, i: int) -> Piece:
    pieces, at = spline.pieces, 4 * i
    return get(pieces, at), get(pieces, at + 1), get(pieces, at + 2), get(pieces, at + 3)


@inlined
def put_piece(spline: Spline, i: int, cubic: Piece) -> None:
    put(spline.pieces, 4 * i, cubic[0])
    put(spline.pieces, 4 * i + 1, cubic[1])
    put(spline.pieces, 4 * i + 2, cubic[2])
    put(spline.pieces, 4 * i + 3, cubic[3])


@inlined
def piece_through(
    spline: Spline, i: int, values: tuple[Lanes, Lanes], bends: tuple[Lanes, Lanes]
) -> Piece:
    """The cubic from knot i to the next, given its values and bends at both."""
    inverse = inverse_width(spline, i)
    slope = (values[1] - values[0]) * inverse - width(spline.times, i) * (2.0 * bends[0] + bends[1])
    return values[0], slope, 3.0 * bends[0], (bends[1] - bends[0]) * inverse


@inlined
def value_at(cubic: Piece, x: Lanes) -> Lanes:
    return cubic[0] + x * (cubic[1] + x * (cubic[2] + x * cubic[3]))


@inlined
def shifted(cubic: Piece, x: float) -> Piece:
    """The same cubic, about a point `x` further on."""
    first = cubic[2] + x * cubic[3]
    second = first + x * cubic[3]
    slope = cubic[1] + x * first
    return cubic[0] + x * slope, slope + x * second, second + x * cubic[3], cubic[3]


@inlined
def piece_end(spline: Spline, last: int, i: int, stop: int) -> int:
    """The sample before which piece i ends. The last piece runs on to `stop`."""
    return min(get(spline.times, i + 1), stop) if i + 1 < last else stop


@inlined
def piece_under(spline: Spline, last: int, i: int, t: int) -> int:
    """The piece that holds sample t, searching from piece i on."""
    while i + 1 < last and get(spline.times, i + 1) <= t:
        i += 1
    return i
