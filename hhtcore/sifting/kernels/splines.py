"""Piecewise cubics through knots, for one channel or WIDTH channels at once.

Each kind of envelope chooses the slope s at every knot; the cubics follow from the slopes. Below,
h is the width of an interval and d the slope of its chord.
"""

from hhtcore.core.arrays import Floats
from hhtcore.core.jit import inlined, subroutine, unliteral
from hhtcore.core.lanes import Lanes, get, put
from hhtcore.sifting.kernels.ends import EXTRAPOLATED
from hhtcore.sifting.kernels.rule import CUBIC, PCHIP
from hhtcore.sifting.kernels.workspace import Spline

Piece = tuple[Lanes, Lanes, Lanes, Lanes]
"""A cubic's coefficients about its left knot, constant term first."""

_INVERSE_WIDTH, _BELOW, _ABOVE = range(3)
_TINY = 1e-150


@subroutine
def factorise(times: Floats, n_knots: int, factors: Floats) -> None:
    """Eliminate the not-a-knot system, which depends on the knots alone and serves all channels.

    Row i is h[i] s[i-1] + 2 (h[i-1] + h[i]) s[i] + h[i-1] s[i+1] = 3 (h[i] d[i-1] + h[i-1] d[i]).
    The pivots are carried as a fraction, so that no division waits for the one before.
    """
    before = times[1] - times[0]
    numerator, denominator = times[2] - times[0], times[2] - times[1]
    factors[_INVERSE_WIDTH] = 1 / before
    factors[_ABOVE] = numerator / denominator
    for first in range(1, n_knots - 1, 16):
        numerator, denominator = numerator / denominator, 1.0  # before the fraction overflows
        for i in range(first, min(first + 16, n_knots - 1)):
            after = get(times, i + 1) - get(times, i)
            following = 2 * (before + after) * denominator - after * numerator
            shared = 1 / (following * after)
            inverse_pivot = denominator * after * shared
            put(factors, 3 * i + _INVERSE_WIDTH, following * shared)
            put(factors, 3 * i + _BELOW, after * inverse_pivot)
            put(factors, 3 * i + _ABOVE, before * inverse_pivot)
            numerator = before * denominator
            denominator = following
            before = after


@subroutine
def _knot_value(h: Floats, offset: int, spline: Spline, knot: int, inwards: int) -> Lanes:
    times, samples = spline.times, spline.samples
    if samples[knot] != EXTRAPOLATED:
        return get(h, offset + samples[knot])
    near, far = knot + inwards, knot + 2 * inwards
    value = get(h, offset + samples[near])
    lever = (times[near] - times[knot]) / (times[far] - times[near])
    return value + lever * (value - get(h, offset + samples[far]))


@inlined
def _add_chord(spline: Spline, i: int, value: Lanes, following: Lanes) -> Lanes:
    """Store knot i's value and the slope of the chord to the next, and return that slope."""
    chord = (following - value) * get(spline.factors, 3 * i + _INVERSE_WIDTH)
    put(spline.values, i, value)
    put(spline.chords, i, chord)
    return chord


@inlined
def _outer_values(h: Floats, offset: int, spline: Spline, last: int) -> tuple[Lanes, Lanes]:
    first = _knot_value(h, offset, spline, unliteral(0), unliteral(1))
    return first, _knot_value(h, offset, spline, last, unliteral(-1))


@subroutine
def eliminate(h: Floats, offset: int, spline: Spline, last: int) -> None:
    """The forward pass for the twice differentiable spline whose outer two pieces are one cubic.

    It leaves the last slope final; `substitute` completes the others, from right to left.
    """
    times, factors, slopes = spline.times, spline.factors, spline.slopes
    first, final = _outer_values(h, offset, spline, last)
    value = get(h, offset + spline.samples[1])
    chord = _add_chord(spline, 0, first, value)
    outer, inner = times[1] - times[0], times[2] - times[1]
    span = outer + inner
    second = ((final if last == 2 else get(h, offset + spline.samples[2])) - value) / inner
    slope = ((outer + 2 * span) * chord + outer * outer / inner * second) / span
    put(slopes, 0, slope)
    for i in range(1, last):
        following = get(h, offset + get(spline.samples, i + 1)) if i + 1 < last else final
        below = get(factors, 3 * i + _BELOW)
        after = _add_chord(spline, i, value, following)
        target = 3.0 * (below * chord + get(factors, 3 * i + _ABOVE) * after)
        slope = target - below * slope
        chord = after
        value = following
        put(slopes, i, slope)
    outer, inner = times[last] - times[last - 1], times[last - 1] - times[last - 2]
    span = outer + inner
    before = get(spline.chords, last - 2)
    if last == 2:  # both end conditions say the same, so take the parabola
        put(slopes, last, chord + outer * (chord - before) / span)
    else:
        target = ((outer + 2 * span) * inner * chord + outer * outer * before) / span
        pivot = inner - span * get(factors, 3 * (last - 1) + _ABOVE)
        put(slopes, last, (target - span * slope) / pivot)


@inlined
def substitute(spline: Spline, i: int, right: Lanes) -> Lanes:
    """Complete the slope at knot i from the one to its right."""
    left = get(spline.slopes, i) - get(spline.factors, 3 * i + _ABOVE) * right
    put(spline.slopes, i, left)
    return left


@subroutine
def _pchip_end(outer: float, inner: float, chord: Lanes, following: Lanes) -> Lanes:
    """The three-point slope, held between zero and three times the chord."""
    slope = ((2 * outer + inner) * chord - outer * following) / (outer + inner)
    sign = chord / (abs(chord) + _TINY)
    return 1.5 * chord + 0.5 * sign * (abs(slope) - abs(slope - 3.0 * chord))


@subroutine
def _pchip(times: Floats, chords: Floats, slopes: Floats, last: int) -> None:
    """Fritsch and Butland: a weighted harmonic mean of the chords, or zero where they disagree."""
    for i in range(1, last):
        before, after = times[i] - times[i - 1], times[i + 1] - times[i]
        left, right = get(chords, i - 1), get(chords, i)
        weighted = (2 * after + before) * abs(right) + (after + 2 * before) * abs(left) + _TINY
        agreeing = left * abs(right) + abs(left) * right
        put(slopes, i, 1.5 * (before + after) * agreeing / weighted)
    outer, inner = times[1] - times[0], times[2] - times[1]
    put(slopes, 0, _pchip_end(outer, inner, get(chords, 0), get(chords, 1)))
    outer, inner = times[last] - times[last - 1], times[last - 1] - times[last - 2]
    put(slopes, last, _pchip_end(outer, inner, get(chords, last - 1), get(chords, last - 2)))


@subroutine
def _akima(chords: Floats, slopes: Floats, last: int) -> None:
    """Akima: each of the two nearest chords, weighted by how much the far side's chords differ."""
    c, d = get(chords, 0), get(chords, 1)
    b = 2.0 * c - d
    a = 2.0 * b - c
    for i in range(last + 1):
        # Differences within rounding noise count as none, so that a corner takes the plain mean.
        noise = 1e-13 * (abs(b) + abs(c))
        of_b, of_c = abs(d - c) - noise, abs(b - a) - noise
        of_b, of_c = of_b + abs(of_b) + _TINY, of_c + abs(of_c) + _TINY
        put(slopes, i, (of_b * b + of_c * c) / (of_b + of_c))
        a, b, c, d = b, c, d, get(chords, i + 2) if i + 2 < last else 2.0 * d - c


@subroutine
def fit(h: Floats, offset: int, spline: Spline, n_knots: int, envelope: int) -> None:
    """Find values, chords and slopes for the channels that start at row `offset` of `h`."""
    last = n_knots - 1
    if envelope == CUBIC:
        eliminate(h, offset, spline, last)
        slope = get(spline.slopes, last)
        for i in range(last - 1, -1, -1):
            slope = substitute(spline, i, slope)
        return
    value, final = _outer_values(h, offset, spline, last)
    for i in range(last):
        following = get(h, offset + spline.samples[i + 1]) if i + 1 < last else final
        _add_chord(spline, i, value, following)
        value = following
    if envelope == PCHIP:
        _pchip(spline.times, spline.chords, spline.slopes, last)
    else:
        _akima(spline.chords, spline.slopes, last)


@inlined
def piece_with(spline: Spline, i: int, left: Lanes, right: Lanes) -> Piece:
    """The cubic from knot i to the next, given its slopes there."""
    inverse_width, chord = get(spline.factors, 3 * i + _INVERSE_WIDTH), get(spline.chords, i)
    excess = left + right - 2.0 * chord
    square = (chord - left - excess) * inverse_width
    cube = excess * inverse_width**2
    return get(spline.values, i), left, square, cube


@inlined
def piece(spline: Spline, i: int) -> Piece:
    return piece_with(spline, i, get(spline.slopes, i), get(spline.slopes, i + 1))


@subroutine
def value_at(cubic: Piece, x: Lanes) -> Lanes:
    return cubic[0] + x * (cubic[1] + x * (cubic[2] + x * cubic[3]))
