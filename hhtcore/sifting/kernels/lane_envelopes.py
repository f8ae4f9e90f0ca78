"""One channel's two cubic envelopes in one tile, as a pair of neighbouring lanes.

The upper envelope is in the first of the two lanes.
"""

from hhtcore.compiled.jit import inlined, subroutine
from hhtcore.compiled.lanes import get, load, multiply_add, put, ramp, store
from hhtcore.compiled.processor import WIDTH
from hhtcore.core.arrays import Floats, Ints
from hhtcore.sifting.kernels.ends import EXTRAPOLATED, NONE, End, plan_knots
from hhtcore.sifting.kernels.lane_splines import ROW, TIME, VALUE, LaneSplines, piece_at
from hhtcore.sifting.kernels.rule import SLOPE, SiftRule
from hhtcore.sifting.kernels.splines import value_at
from hhtcore.sifting.kernels.workspace import Workspace

MAX_OVERRUN = 32
"""Samples that `subtract_mean` may read and write past the end of a tile."""
_STRETCH_FACTOR = 1.6
"""Most distances between extrema are under this multiple of their mean."""


@inlined
def _put_knot(table: Floats, place: int, time: int, value: float) -> None:
    put(table, place + TIME, time)
    put(table, place + VALUE, value)


@inlined
def _n_knots(end: End) -> int:
    return (end[1] != NONE) + (end[2] != NONE)


@subroutine
def _put_end(h: Floats, end: End, ends: int, table: Floats, outermost: int, outwards: int) -> None:
    """Write the knots past one end, next to the place of the `outermost` extremum."""
    axis, near, far = end
    if near == NONE:
        return
    if near == EXTRAPOLATED:
        time, value = get(table, outermost + TIME), get(table, outermost + VALUE)
        inner = outermost - outwards
        lever = (time - axis) / (get(table, inner + TIME) - time)
        value = multiply_add(lever, value - get(table, inner + VALUE), value)
    else:
        value = get(h, near)
    _put_knot(table, outermost + outwards, axis if ends == SLOPE else 2 * axis - near, value)
    if far != NONE:
        _put_knot(table, outermost + 2 * outwards, 2 * axis - far, get(h, far))


@inlined
def place_envelopes(
    h: Floats, workspace: Workspace, tile: int, turns: Ints, splines: LaneSplines, lane: int
) -> None:
    """Write the knots of a tile's envelopes into `lane` and the next. `turns` is scratch."""
    layout, ends = workspace.layout, workspace.rule.ends
    start = tile * layout.tile
    stop = min(start + layout.tile, layout.n_times)
    turns, first_is_peak, left, right = plan_knots(h, workspace, 0, start, stop, turns)
    table = splines.table
    firsts = _n_knots(left[0]) * ROW + lane, _n_knots(left[1]) * ROW + lane + 1
    place, other = firsts if first_is_peak else (firsts[1], firsts[0])
    for index in range(len(turns)):
        turn = get(turns, index)
        _put_knot(table, place, turn, get(h, turn))
        place, other = other, place + ROW
    beyond = (place, other) if place % ROW == lane else (other, place)  # the upper one first
    for side in range(2):
        _put_end(h, left[side], ends, table, firsts[side], -ROW)
        _put_end(h, right[side], ends, table, beyond[side] - ROW, ROW)
        put(splines.lasts, lane + side, beyond[side] // ROW - 1 + _n_knots(right[side]))


@inlined
def _first_piece(table: Floats, lane: int, last: int, start: int, stop: int) -> int:
    """Let the last piece run on to `stop`, and return the place of the piece under `start`."""
    put(table, last * ROW + lane + TIME, stop)
    place = lane
    while get(table, place + ROW + TIME) <= start:
        place += ROW
    return place


@inlined
def subtract_mean(
    h: Floats,
    start: int,
    stop: int,
    splines: LaneSplines,
    lane: int,
    out: Floats,
    amplitude: Floats,
    rule: SiftRule,
) -> None:
    """Write h - m of samples start..stop to `out` and a to `amplitude`, both from index 0 on.

    The knots of the two envelopes take turns, so at each knot the older piece ends. The samples
    from one knot to the next are a *stretch*. More may be written, and the next stretch mends them.
    """
    table, lasts = splines.table, splines.lasts
    older = _first_piece(table, lane, int(get(lasts, lane)), start, stop)
    newer = _first_piece(table, lane + 1, int(get(lasts, lane + 1)), start, stop)
    if get(table, newer + ROW + TIME) < get(table, older + ROW + TIME):
        older, newer = newer, older
    # If most stretches write the same number, the processor predicts where the inner loop ends.
    n_stretches = max(get(lasts, lane) + get(lasts, lane + 1) - 6, 1.0)  # some knots lie outside
    min_stretch = min(int(_STRETCH_FACTOR * (stop - start) / n_stretches), MAX_OVERRUN)
    t, times = start, ramp(WIDTH) + start
    while t < stop:
        old_cubic, new_cubic = piece_at(table, older), piece_at(table, newer)
        old_x, new_x = times - get(table, older + TIME), times - get(table, newer + TIME)
        next_time = get(table, older + ROW + TIME)
        until = min(int(next_time), stop)
        end = max(until, t + min_stretch)
        while True:
            one, other = value_at(old_cubic, old_x), value_at(new_cubic, new_x)
            store(out, t - start, load(h, t, WIDTH) - 0.5 * (one + other))
            if rule.needs_amplitude:
                store(amplitude, t - start, 0.5 * abs(one - other))
            t += WIDTH
            if t >= end:
                break
            old_x, new_x = old_x + WIDTH, new_x + WIDTH
        t, times, older, newer = until, ramp(WIDTH) + next_time, newer, older + ROW
