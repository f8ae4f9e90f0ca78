"""Knots beyond the ends of a signal, so that its envelopes cover it."""

from hhtcore.compiled.jit import inlined, subroutine
from hhtcore.compiled.lanes import get, put
from hhtcore.core.arrays import Floats, Ints
from hhtcore.sifting.kernels.extrema import FLAT, list_turns, project
from hhtcore.sifting.kernels.rule import EXTREMUM, SLOPE
from hhtcore.sifting.kernels.workspace import Layout, Workspace

NONE = -1
EXTRAPOLATED = -2
"""In place of a sample: the knot lies on the line through its two neighbours."""

End = tuple[int, int, int]
"""The axis to mirror about, and the two samples to mirror, the nearer one first."""


@subroutine
def _end_knots(
    h: Floats, layout: Layout, direction: Floats, turns: Ints, edge: int, sign: int, ends: int
) -> tuple[End, End]:
    """Choose the knots past `edge`, for the outermost extremum's envelope and for the other one.

    `turns` runs inwards from the edge. `sign` is 1 if it starts with a peak and -1 if not.
    """
    own1, other1, own2 = turns[0], turns[1], turns[2]
    other2 = turns[3] if len(turns) > 3 else NONE
    own3 = turns[4] if len(turns) > 4 else NONE
    at_edge = sign * project(h, layout, direction, edge)
    at_other = sign * project(h, layout, direction, other1)

    if ends == SLOPE:
        # The outermost extremum's own envelope needs no check: the signal moves away from it.
        reach, sample = at_other, other1
        if other2 != NONE:
            change = at_other - sign * project(h, layout, direction, other2)
            reach = at_other + change * (other1 - edge) / (other2 - other1)
            sample = EXTRAPOLATED
        return (edge, EXTRAPOLATED, NONE), (edge, sample if at_edge > reach + FLAT else edge, NONE)

    if at_edge <= at_other + FLAT:  # the end sample is itself an extremum
        return (edge, own1, own2), (edge, edge, other1)
    reach = min(
        abs((own2 if own3 == NONE else own3) - own1),
        abs((other1 if other2 == NONE else other2) - own1),
    )
    if ends == EXTREMUM and reach >= abs(own1 - edge):
        return (own1, own2, own3), (own1, other1, other2)
    return (edge, own1, own2), (edge, other1, other2)


@subroutine
def _append(end: End, which: int, ends: int, times: Ints, samples: Ints, count: int) -> int:
    sample = end[which]
    if sample == NONE:
        return count
    times[count] = end[0] if ends == SLOPE else 2 * end[0] - sample
    samples[count] = sample
    return count + 1


@subroutine
def _plan_ends(
    h: Floats,
    layout: Layout,
    direction: Floats,
    turns: Ints,
    edge: int,
    is_peak: int,
    is_reached: bool,
    ends: int,
) -> tuple[End, End]:
    """The knots past one end for the upper and the lower envelope; none for a tile far from it."""
    if not is_reached:
        return (edge, NONE, NONE), (edge, NONE, NONE)
    own, other = _end_knots(h, layout, direction, turns, edge, 1 if is_peak else -1, ends)
    return (own, other) if is_peak else (other, own)


@inlined
def plan_knots(
    h: Floats, workspace: Workspace, k: int, start: int, stop: int, out: Ints
) -> tuple[Ints, int, tuple[End, End], tuple[End, End]]:
    """Choose the knots of direction k's envelopes for samples start..stop.

    Return the turns, 1 if the first is a peak, and the knots past the left and the right end.
    """
    layout = workspace.layout
    extrema = workspace.extrema
    ends = workspace.rule.ends
    rank, count = list_turns(extrema.turns[k], extrema.ranks[k], start, stop, out)
    turns = out[:count]
    direction = workspace.directions[k]
    first_is_peak = (extrema.starts_with_peak[k] + rank) & 1
    last_is_peak = (first_is_peak + count - 1) & 1
    is_last = rank + count == extrema.ranks[k, -1]
    left = _plan_ends(h, layout, direction, turns[::1], 0, first_is_peak, rank == 0, ends)
    right = _plan_ends(
        h, layout, direction, turns[::-1], layout.n_times - 1, last_is_peak, is_last, ends
    )
    return turns, first_is_peak, left, right


@subroutine
def place_knots(
    turns: Ints, first: int, left: End, right: End, ends: int, times: Ints, samples: Ints
) -> int:
    """Write every other turn from `first` on, between the knots past both ends. Count them."""
    count = 0
    for which in range(2, 0, -1):
        count = _append(left, which, ends, times, samples, count)
    for index in range(first, len(turns), 2):
        put(times, count, get(turns, index))
        put(samples, count, get(turns, index))
        count += 1
    for which in range(1, 3):
        count = _append(right, which, ends, times, samples, count)
    return count
