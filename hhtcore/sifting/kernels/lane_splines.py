"""Several cubic splines, each with knots of its own, solved at once in the lanes.

The equations are those of `splines`. Their solution is a recurrence, in which each step waits for
the one before, so a single spline leaves most of the processor idle. Here row i of a table holds
knot i of WIDTH splines. The lanes never mix. Past its last knot, a lane computes numbers that
nothing reads.

A *place* is the index in the table of a knot's time. The knot's other numbers follow at fixed
distances, and the same spline's next knot is ROW further on.
"""

from typing import NamedTuple

from hhtcore.compiled.jit import inlined
from hhtcore.compiled.lanes import Lanes, get, load, multiply_add, put, splat, store, where_below
from hhtcore.compiled.processor import WIDTH
from hhtcore.core.arrays import Floats
from hhtcore.sifting.kernels.splines import Piece, end_row
from hhtcore.sifting.kernels.workspace import new_rows

ROW = 5 * WIDTH
TIME, VALUE, _INVERSE_WIDTH, _BEND, _ABOVE = range(0, ROW, WIDTH)
_LINEAR, _SQUARE, _CUBE = _INVERSE_WIDTH, _BEND, _ABOVE
"""The coefficients of the cubic that starts at a knot replace what the elimination noted."""
_NUMERATOR, _DENOMINATOR, _INVERSE_PIVOT, _SIDE = range(0, 4 * WIDTH, WIDTH)


class LaneSplines(NamedTuple):
    table: Floats
    lasts: Floats
    """The number of each lane's last knot."""
    carried: Floats
    """What each lane's elimination hands on to its last equation."""


def new_lane_splines(n_knots: int) -> LaneSplines:
    return LaneSplines(new_rows(n_knots * ROW, 1), new_rows(WIDTH, 1), new_rows(4 * WIDTH, 1))


@inlined
def _step(table: Floats, place: int) -> Lanes:
    """In each lane, the change of a time or a value from one knot to the next."""
    return load(table, place + ROW, WIDTH) - load(table, place, WIDTH)


@inlined
def _chord(table: Floats, row: int, inverse_width: Lanes) -> Lanes:
    """The slope from one knot to the next.

    Adding zero rounds the product. LLVM would otherwise fuse it with the next subtraction in the
    loop's last round only, and a spline's bits would depend on the length of its neighbours.
    """
    return multiply_add(_step(table, row + VALUE), inverse_width, splat(0.0, WIDTH))


@inlined
def _eliminate(table: Floats, lasts: Lanes, longest: int, carried: Floats) -> None:
    """The forward pass over all equations but each lane's last.

    The pivots are carried as a fraction, so that no division waits for the one before.
    """
    outer, before = _step(table, TIME), _step(table, ROW + TIME)
    denominator, numerator = end_row(outer, before)
    inverse_outer, inverse, inverse_pivot = 1.0 / outer, 1.0 / before, 1.0 / denominator
    chord = _chord(table, ROW, inverse)
    side = chord - _chord(table, 0, inverse_outer)
    store(table, _INVERSE_WIDTH, inverse_outer)
    store(table, ROW + _INVERSE_WIDTH, inverse)
    store(table, ROW + _BEND, side * inverse_pivot)
    store(table, ROW + _ABOVE, numerator * inverse_pivot)
    # A lane keeps these from the round before its own last equation.
    kept_numerator, kept_denominator = numerator, denominator
    kept_inverse_pivot, kept_side = inverse_pivot, side
    next_knot = splat(3.0, WIDTH)  # i + 1
    for i in range(2, longest - 1):
        if i % 16 == 2:  # before the fraction overflows
            numerator, denominator = numerator / denominator, splat(1.0, WIDTH)
        row = i * ROW
        after = _step(table, row + TIME)
        following = multiply_add(2.0 * (before + after), denominator, -(before * numerator))
        shared = 1.0 / (following * after)
        inverse, multiplier = following * shared, before * inverse_pivot
        inverse_pivot = denominator * after * shared
        next_chord = _chord(table, row, inverse)
        side = multiply_add(-multiplier, side, next_chord - chord)
        store(table, row + _INVERSE_WIDTH, inverse)
        store(table, row + _BEND, side * inverse_pivot)
        store(table, row + _ABOVE, after * inverse_pivot)
        numerator, denominator, before, chord = after * denominator, following, after, next_chord
        kept_numerator = where_below(next_knot, lasts, numerator, kept_numerator)
        kept_denominator = where_below(next_knot, lasts, denominator, kept_denominator)
        kept_inverse_pivot = where_below(next_knot, lasts, inverse_pivot, kept_inverse_pivot)
        kept_side = where_below(next_knot, lasts, side, kept_side)
        next_knot += 1.0
    store(carried, _NUMERATOR, kept_numerator)
    store(carried, _DENOMINATOR, kept_denominator)
    store(carried, _INVERSE_PIVOT, kept_inverse_pivot)
    store(carried, _SIDE, kept_side)


@inlined
def _solve_last_equation(table: Floats, lane: int, last: int, carried: Floats) -> None:
    """Find the bends at the last two knots of one lane."""
    place = (last - 1) * ROW + lane
    time, value = get(table, place + TIME), get(table, place + VALUE)
    before, after = time - get(table, place - ROW + TIME), get(table, place + ROW + TIME) - time
    inverse_before, inverse = get(table, place - ROW + _INVERSE_WIDTH), 1.0 / after
    chord = (value - get(table, place - ROW + VALUE)) * inverse_before
    side = multiply_add(get(table, place + ROW + VALUE) - value, inverse, -chord)
    if last == 2:  # both end conditions say the same, so take the parabola
        bend = last_bend = side * (1.0 / (3.0 * (before + after)))
    else:
        diagonal, below = end_row(after, before)
        numerator, denominator = get(carried, _NUMERATOR + lane), get(carried, _DENOMINATOR + lane)
        pivot = diagonal - below * numerator / denominator
        multiplier = below * get(carried, _INVERSE_PIVOT + lane)
        bend = multiply_add(-multiplier, get(carried, _SIDE + lane), side) * (1.0 / pivot)
        bend_before = multiply_add(
            -get(table, place - ROW + _ABOVE), bend, get(table, place - ROW + _BEND)
        )
        last_bend = multiply_add(after * inverse_before, bend - bend_before, bend)
    put(table, place + _INVERSE_WIDTH, inverse)
    put(table, place + _BEND, bend)
    put(table, place + _ABOVE, 0.0)
    put(table, place + ROW + _BEND, last_bend)


@inlined
def _put_piece(table: Floats, row: int, left: Lanes, right: Lanes) -> None:
    """Note the cubic from a knot to the next, given the bends at both."""
    inverse = load(table, row + _INVERSE_WIDTH, WIDTH)
    sag = _step(table, row + TIME) * (2.0 * left + right)
    store(table, row + _LINEAR, multiply_add(_step(table, row + VALUE), inverse, -sag))
    store(table, row + _SQUARE, 3.0 * left)
    store(table, row + _CUBE, (right - left) * inverse)


@inlined
def _substitute(table: Floats, lasts: Lanes, longest: int) -> None:
    """The backward pass, which notes the pieces."""
    lever = _step(table, TIME) * load(table, ROW + _INVERSE_WIDTH, WIDTH)
    left = right = load(table, longest * ROW + _BEND, WIDTH)
    knot = splat(longest, WIDTH)
    for i in range(longest - 1, 0, -1):
        row, right = i * ROW, left
        knot -= 1.0
        noted = load(table, row + _BEND, WIDTH)
        bend = multiply_add(-load(table, row + _ABOVE, WIDTH), right, noted)
        left = where_below(knot, lasts, bend, noted)
        _put_piece(table, row, left, right)
    _put_piece(table, 0, multiply_add(lever, left - right, left), left)


@inlined
def fit_lanes(splines: LaneSplines, n_lanes: int) -> None:
    """Find the pieces of the splines in the first `n_lanes`, whose knots are in the table."""
    table, lasts, carried = splines
    longest = 0
    for lane in range(n_lanes):
        longest = max(longest, int(get(lasts, lane)))
    _eliminate(table, load(lasts, 0, WIDTH), longest, carried)
    for lane in range(n_lanes):
        _solve_last_equation(table, lane, int(get(lasts, lane)), carried)
    _substitute(table, load(lasts, 0, WIDTH), longest)


@inlined
def piece_at(table: Floats, place: int) -> Piece:
    """The cubic that starts at a knot, with each coefficient in all lanes."""
    return (
        splat(get(table, place + VALUE), WIDTH),
        splat(get(table, place + _LINEAR), WIDTH),
        splat(get(table, place + _SQUARE), WIDTH),
        splat(get(table, place + _CUBE), WIDTH),
    )
