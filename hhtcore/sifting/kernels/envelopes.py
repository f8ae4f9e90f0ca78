"""One sift of one tile: the envelopes, their mean m(t) and their amplitude a(t)."""

from hhtcore.compiled.jit import inlined, subroutine
from hhtcore.compiled.lanes import (
    NARROW,
    get,
    load,
    put,
    ramp,
    row_width,
    store,
)
from hhtcore.compiled.processor import WIDTH
from hhtcore.core.arrays import Floats
from hhtcore.sifting.kernels.amplitude import add_distance, add_gaps
from hhtcore.sifting.kernels.ends import place_knots, plan_knots
from hhtcore.sifting.kernels.knot_sums import (
    add_anchors,
    add_jumps,
    anchor_spacing,
    integrate,
    place_anchors,
)
from hhtcore.sifting.kernels.local_splines import fit_local
from hhtcore.sifting.kernels.rule import CUBIC
from hhtcore.sifting.kernels.splines import (
    factorise,
    piece,
    piece_end,
    piece_under,
    value_at,
)
from hhtcore.sifting.kernels.workspace import LONG_SPAN, OVERRUN, WORD, Scratch, Spline, Workspace

_STRETCH = 512
"""Samples of one channel's envelopes that are evaluated at a time, to stay in the first cache."""


@inlined
def _prepare(
    h: Floats, workspace: Workspace, k: int, start: int, stop: int, scratch: Scratch
) -> tuple[int, int]:
    """Place and factorise direction k's two envelopes. Return each one's last knot."""
    ends = workspace.rule.ends
    turns, first_is_peak, left, right = plan_knots(h, workspace, k, start, stop, scratch.turns)
    upper, lower = scratch.upper, scratch.lower
    n_upper = place_knots(
        turns, 1 - first_is_peak, left[0], right[0], ends, upper.times, upper.samples
    )
    n_lower = place_knots(turns, first_is_peak, left[1], right[1], ends, lower.times, lower.samples)
    factorise(upper.times, n_upper - 1, upper.factors)
    factorise(lower.times, n_lower - 1, lower.factors)
    return n_upper - 1, n_lower - 1


@inlined
def _trace(spline: Spline, last: int, i: int, start: int, stop: int, out: Floats) -> int:
    """Evaluate one channel's spline, searching from piece i on. Return the last piece used.

    OVERRUN samples are written at a time, and the next piece mends those past this one's end.
    """
    i = piece_under(spline, last, i, start)
    t = start
    x = ramp(OVERRUN) + (start - get(spline.times, i))
    while True:
        cubic = piece(spline, i)
        until = piece_end(spline, last, i, stop)
        while t < until:
            store(out, t - start, value_at(cubic, x))
            t, x = t + OVERRUN, x + OVERRUN
        if until == stop:
            return i
        i = i + 1
        t = until
        x = ramp(OVERRUN)


@inlined
def sift_channel(
    h: Floats, sifted: Floats, workspace: Workspace, start: int, stop: int, scratch: Scratch
) -> None:
    """Write h - m to `sifted`, and a to `scratch.amplitude`, for one channel with local splines."""
    rule = workspace.rule
    lasts = _prepare(h, workspace, 0, start, stop, scratch)
    for spline, last in ((scratch.upper, lasts[0]), (scratch.lower, lasts[1])):
        fit_local(h, 0, spline, last, rule.envelope)
    i = j = 0
    for first in range(start, stop, _STRETCH):
        end = min(first + _STRETCH, stop)
        i = _trace(scratch.upper, lasts[0], i, first, end, scratch.summed)
        j = _trace(scratch.lower, lasts[1], j, first, end, scratch.gaps)
        for t in range(first, end, WIDTH):
            high, low = load(scratch.summed, t - first, WIDTH), load(scratch.gaps, t - first, WIDTH)
            store(sifted, t, load(h, t, WIDTH) - 0.5 * (high + low))
            if rule.needs_amplitude:
                store(scratch.amplitude, t - start, 0.5 * abs(high - low))


@subroutine
def _add_samples(spline: Spline, last: int, start: int, stop: int, summed: Floats) -> None:
    """Add a curve to the sum, sample by sample."""
    i = 0
    for t in range(start, stop):
        i = piece_under(spline, last, i, t)
        value = value_at(piece(spline, i), float(t - get(spline.times, i)))
        put(summed, t - start, get(summed, t - start) + value)


@inlined
def _add_direction(
    h: Floats,
    workspace: Workspace,
    k: int,
    bounds: tuple[int, int, int],
    spacing: int,
    scratch: Scratch,
) -> None:
    """Add direction k's envelopes to the sum, and their distance to the amplitude."""
    layout, envelope = workspace.layout, workspace.rule.envelope
    start, judged, stop = bounds
    lasts = _prepare(h, workspace, k, start, stop, scratch)
    sides = (scratch.upper, lasts[0]), (scratch.lower, lasts[1])
    for spline, last in sides:
        place_anchors(spline, last, workspace.extrema.ranks[k], start, stop, spacing)
    is_sparse = LONG_SPAN * (lasts[0] + lasts[1]) <= stop - start
    by_spans = row_width(h) > NARROW and layout.n_groups > 1 and is_sparse
    for group in range(layout.n_groups):
        offset = group * layout.stride
        summed = scratch.summed[group * layout.span :]
        anchors = scratch.anchors[2 * group * layout.span // WORD :]
        for spline, last in sides:
            if envelope == CUBIC:
                add_jumps(h, offset, spline, last, start, stop, summed)
                add_anchors(h, offset, spline, start, stop, spacing, anchors)
            else:
                fit_local(h, offset, spline, last, envelope)
                _add_samples(spline, last, start, stop, summed)
        if judged > start:
            add_gaps(h, offset, lasts, (start, judged), envelope, by_spans, scratch)
    add_distance(judged - start, by_spans, scratch)


@subroutine
def sift_channels(
    h: Floats, sifted: Floats, workspace: Workspace, bounds: tuple[int, int, int], scratch: Scratch
) -> None:
    """Write h - m to `sifted`, with m the mean envelope over the directions that have one.

    `bounds` are the tile's start, the sample up to which `scratch.amplitude` gets a, and its stop.
    """
    layout, ranks = workspace.layout, workspace.extrema.ranks
    start, judged, stop = bounds
    spacing = anchor_spacing(ranks, start, stop)
    for t in range(judged - start + NARROW):
        put(scratch.amplitude, t, 0.0)
    n_envelopes = 0
    for k in range(len(ranks)):
        if ranks[k, -1] >= 3:
            _add_direction(h, workspace, k, bounds, spacing, scratch)
            n_envelopes += 2
    weight = 1 / n_envelopes
    n_anchor_rows = 2 * layout.span // WORD
    for group in range(layout.n_groups):
        summed = scratch.summed[group * layout.span :]
        if workspace.rule.envelope == CUBIC:
            anchors = scratch.anchors[group * n_anchor_rows : (group + 1) * n_anchor_rows]
            integrate(summed, anchors, stop - start, spacing)
        row = group * layout.stride + start
        for t in range(stop - start):
            put(sifted, row + t, get(h, row + t) - weight * get(summed, t))
            put(summed, t, 0.0)
        put(summed, stop - start, 0.0)
    for t in range(judged - start):
        put(scratch.amplitude, t, weight * get(scratch.amplitude, t))
