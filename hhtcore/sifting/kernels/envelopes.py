"""One sift of one tile: the envelopes, their mean m(t) and their amplitude a(t)."""

from hhtcore.core.arrays import Floats
from hhtcore.core.jit import inlined, subroutine, unliteral
from hhtcore.core.lanes import WIDTH, get, load, put, ramp, splat, sqrt, store, totals
from hhtcore.sifting.kernels.ends import place_knots, plan_ends
from hhtcore.sifting.kernels.extrema import list_turns
from hhtcore.sifting.kernels.knot_sums import add_jumps, integrate, place_jumps, restart_shift
from hhtcore.sifting.kernels.rule import CUBIC
from hhtcore.sifting.kernels.splines import eliminate, factorise, fit, piece, value_at
from hhtcore.sifting.kernels.workspace import Scratch, Spline, Workspace

_GROUPS_IN_CACHE = 4
"""Groups of channels whose tile fits the second cache. Placing the knots again costs less."""
_STRETCH = 512
"""Samples of one channel's envelopes that are evaluated at a time, to stay in the first cache."""


@subroutine
def _prepare(
    h: Floats, workspace: Workspace, k: int, start: int, stop: int, scratch: Scratch
) -> tuple[int, int]:
    """Place and factorise direction k's two envelopes. Return their numbers of knots."""
    layout = workspace.layout
    extrema = workspace.extrema
    ends = workspace.rule.ends
    rank, count = list_turns(extrema.turns[k], extrema.ranks[k], start, stop, scratch.turns)
    turns = scratch.turns[:count]
    direction = workspace.directions[k]
    first_is_peak = (extrema.starts_with_peak[k] + rank) & 1
    last_is_peak = (first_is_peak + count - 1) & 1
    is_last = rank + count == extrema.ranks[k, -1]
    edges = unliteral(0), layout.n_times - 1
    left = plan_ends(h, layout, direction, turns[::1], edges[0], first_is_peak, rank == 0, ends)
    right = plan_ends(h, layout, direction, turns[::-1], edges[1], last_is_peak, is_last, ends)
    upper, lower = scratch.upper, scratch.lower
    n_upper = place_knots(
        turns, 1 - first_is_peak, left[0], right[0], ends, upper.times, upper.samples
    )
    n_lower = place_knots(turns, first_is_peak, left[1], right[1], ends, lower.times, lower.samples)
    factorise(upper.times, n_upper, upper.factors)
    factorise(lower.times, n_lower, lower.factors)
    return n_upper, n_lower


@inlined
def _piece_end(spline: Spline, n_knots: int, i: int, stop: int) -> int:
    return min(int(get(spline.times, i + 1)), stop) if i + 2 < n_knots else stop


@subroutine
def _trace(spline: Spline, n_knots: int, i: int, start: int, stop: int, out: Floats) -> int:
    """Evaluate one channel's spline, searching from piece i on. Return the last piece used.

    Eight samples are written at a time, and the next piece mends any overrun.
    """
    while _piece_end(spline, n_knots, i, stop) <= start:
        i += 1
    t = start
    x = ramp() + (start - get(spline.times, i))
    while True:
        cubic = piece(spline, i)
        until = _piece_end(spline, n_knots, i, stop)
        while t < until:
            store(out, t - start, value_at(cubic, x))
            store(out, t - start + WIDTH, value_at(cubic, x + 4.0))
            t, x = t + 2 * WIDTH, x + 8.0
        if until == stop:
            return i
        i = i + 1
        t = until
        x = ramp()


@subroutine
def _add_samples(
    scratch: Scratch, counts: tuple[int, int], row: int, start: int, stop: int
) -> None:
    """Add both envelopes to the sum, and their squared distance to the gaps, sample by sample."""
    upper = scratch.upper
    lower = scratch.lower
    t = start
    i = j = 0
    while t < stop:
        end_i, end_j = _piece_end(upper, counts[0], i, stop), _piece_end(lower, counts[1], j, stop)
        until = min(end_i, end_j)
        above, below = piece(upper, i), piece(lower, j)
        x, y = splat(t - get(upper.times, i)), splat(t - get(lower.times, j))
        while t < until:
            high = value_at(above, x)
            low = value_at(below, y)
            at = t - start
            put(scratch.summed, row + at, get(scratch.summed, row + at) + (high + low))
            gap = (high - low) * (high - low)
            put(scratch.gaps, at, get(scratch.gaps, at) + gap if row else gap)
            t, x, y = t + 1, x + 1.0, y + 1.0
        i, j = i + (end_i == until), j + (end_j == until)


@subroutine
def _add_amplitude(gaps: Floats, amplitude: Floats, length: int) -> None:
    """Add the distance between one direction's envelopes."""
    for t in range(0, length, WIDTH):
        squared = totals(get(gaps, t), get(gaps, t + 1), get(gaps, t + 2), get(gaps, t + 3))
        store(amplitude, t, load(amplitude, t) + sqrt(squared))


@subroutine
def sift_channel(
    h: Floats, sifted: Floats, workspace: Workspace, start: int, stop: int, scratch: Scratch
) -> None:
    """Write h - m to `sifted`, and a to `scratch.amplitude`, for one channel."""
    rule = workspace.rule
    zero = unliteral(0)
    n_upper, n_lower = _prepare(h, workspace, zero, start, stop, scratch)
    fit(h, zero, scratch.upper, n_upper, rule.envelope)
    fit(h, zero, scratch.lower, n_lower, rule.envelope)
    i = j = zero
    for first in range(start, stop, _STRETCH):
        end = min(first + _STRETCH, stop)
        i = _trace(scratch.upper, n_upper, i, first, end, scratch.summed)
        j = _trace(scratch.lower, n_lower, j, first, end, scratch.gaps)
        for t in range(first, end, WIDTH):
            high, low = load(scratch.summed, t - first), load(scratch.gaps, t - first)
            store(sifted, t, load(h, t) - 0.5 * (high + low))
            if rule.needs_amplitude:
                store(scratch.amplitude, t - start, 0.5 * abs(high - low))


@subroutine
def _sum_by_samples(
    h: Floats, workspace: Workspace, start: int, stop: int, scratch: Scratch
) -> None:
    """Sum the envelopes of all directions, and the distances within each pair."""
    layout = workspace.layout
    for t in range(layout.span):
        put(scratch.amplitude, t, 0.0)
    for k in range(len(workspace.directions)):
        if workspace.extrema.ranks[k, -1] >= 3:
            counts = _prepare(h, workspace, k, start, stop, scratch)
            for group in range(layout.n_groups):
                fit(h, group * layout.stride, scratch.upper, counts[0], workspace.rule.envelope)
                fit(h, group * layout.stride, scratch.lower, counts[1], workspace.rule.envelope)
                _add_samples(scratch, counts, group * layout.span, start, stop)
            _add_amplitude(scratch.gaps, scratch.amplitude, stop - start)


@subroutine
def _sum_by_knots(h: Floats, workspace: Workspace, start: int, stop: int, scratch: Scratch) -> None:
    """Sum the envelopes of all directions without evaluating any of them."""
    layout = workspace.layout
    shift = restart_shift(workspace.extrema.ranks, start, stop)
    for first in range(0, layout.n_groups, _GROUPS_IN_CACHE):
        for k in range(len(workspace.directions)):
            if workspace.extrema.ranks[k, -1] < 3:
                continue
            counts = _prepare(h, workspace, k, start, stop, scratch)
            sides = (scratch.upper, counts[0]), (scratch.lower, counts[1])
            for spline, n_knots in sides:
                place_jumps(spline, n_knots, start, stop, shift)
            for group in range(first, min(first + _GROUPS_IN_CACHE, layout.n_groups)):
                for spline, n_knots in sides:
                    eliminate(h, group * layout.stride, spline, n_knots - 1)
                    add_jumps(spline, n_knots, start, stop, shift, group * layout.span, scratch)
    integrate(scratch.summed, scratch.restarts, shift)


@subroutine
def sift_channels(
    h: Floats, sifted: Floats, workspace: Workspace, start: int, stop: int, scratch: Scratch
) -> None:
    """Write h - m to `sifted`, with m the mean envelope over the directions that have one.

    `scratch.amplitude` gets a, if the stop rule reads it.
    """
    if workspace.rule.needs_amplitude or workspace.rule.envelope != CUBIC:
        _sum_by_samples(h, workspace, start, stop, scratch)
    else:
        _sum_by_knots(h, workspace, start, stop, scratch)
    layout = workspace.layout
    n_envelopes = 0
    for k in range(len(workspace.directions)):
        n_envelopes += 2 * (workspace.extrema.ranks[k, -1] >= 3)
    weight = 1 / n_envelopes
    for group in range(layout.n_groups):
        row = group * layout.stride + start
        at = group * layout.span
        for t in range(stop - start):
            put(sifted, row + t, get(h, row + t) - weight * get(scratch.summed, at + t))
        for t in range(layout.span):
            put(scratch.summed, at + t, splat(0.0))
    for t in range(stop - start):
        put(scratch.amplitude, t, weight * get(scratch.amplitude, t))
