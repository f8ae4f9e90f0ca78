"""PCHIP and Akima curves, which choose the slope at each knot from the chords beside it.

Until the slopes are known, a knot's four rows in `Spline.pieces` hold its value, its slope, and
the slope of the chord to the next knot.
"""

from hhtcore.compiled.jit import inlined, subroutine
from hhtcore.compiled.lanes import Lanes, get, multiply_add, put
from hhtcore.core.arrays import Floats
from hhtcore.sifting.kernels.rule import PCHIP
from hhtcore.sifting.kernels.splines import inverse_width, knot_value, piece, put_piece, width
from hhtcore.sifting.kernels.workspace import Spline

_VALUE, _SLOPE, _CHORD = range(3)
_TINY = 1e-150


@inlined
def _chord(pieces: Floats, i: int) -> Lanes:
    return get(pieces, 4 * i + _CHORD)


@subroutine
def _pchip_end(outer: float, inner: float, chord: Lanes, following: Lanes) -> Lanes:
    """The three-point slope, held between zero and three times the chord."""
    slope = ((2 * outer + inner) * chord - outer * following) / (outer + inner)
    sign = chord / (abs(chord) + _TINY)
    return 1.5 * chord + 0.5 * sign * (abs(slope) - abs(slope - 3.0 * chord))


@subroutine
def _pchip(spline: Spline, last: int) -> None:
    """Fritsch and Butland: a weighted harmonic mean of the chords, or zero where they disagree."""
    times, pieces = spline.times, spline.pieces
    for i in range(1, last):
        before, after = width(times, i - 1), width(times, i)
        left, right = _chord(pieces, i - 1), _chord(pieces, i)
        weighted = (2 * after + before) * abs(right) + (after + 2 * before) * abs(left) + _TINY
        agreeing = left * abs(right) + abs(left) * right
        put(pieces, 4 * i + _SLOPE, 1.5 * (before + after) * agreeing / weighted)
    for knot, outer, inner in ((0, 0, 1), (last, last - 1, last - 2)):
        chord, following = _chord(pieces, outer), _chord(pieces, inner)
        slope = _pchip_end(width(times, outer), width(times, inner), chord, following)
        put(pieces, 4 * knot + _SLOPE, slope)


@subroutine
def _akima(pieces: Floats, last: int) -> None:
    """Akima: each of the two nearest chords, weighted by how much the far side's chords differ."""
    c, d = get(pieces, _CHORD), get(pieces, 4 + _CHORD)
    b = 2.0 * c - d
    a = 2.0 * b - c
    for i in range(last + 1):
        # Differences within rounding noise count as none, so that a corner takes the plain mean.
        noise = 1e-13 * (abs(b) + abs(c))
        of_b, of_c = abs(d - c) - noise, abs(b - a) - noise
        of_b, of_c = of_b + abs(of_b) + _TINY, of_c + abs(of_c) + _TINY
        put(pieces, 4 * i + _SLOPE, multiply_add(of_b, b, of_c * c) / (of_b + of_c))
        a, b, c, d = b, c, d, _chord(pieces, i + 2) if i + 2 < last else 2.0 * d - c


@subroutine
def fit_local(h: Floats, offset: int, spline: Spline, last: int, envelope: int) -> None:
    """Note all pieces of the curve, for the channels that start at row `offset` of `h`."""
    pieces = spline.pieces
    for i in range(last + 1):
        put(pieces, 4 * i + _VALUE, knot_value(h, offset, spline, i))
    for i in range(last):
        rise = get(pieces, 4 * (i + 1) + _VALUE) - get(pieces, 4 * i + _VALUE)
        put(pieces, 4 * i + _CHORD, rise * inverse_width(spline, i))
    if envelope == PCHIP:
        _pchip(spline, last)
    else:
        _akima(pieces, last)
    for i in range(last):
        value, slope, chord, _ = piece(spline, i)
        excess = slope + get(pieces, 4 * (i + 1) + _SLOPE) - 2.0 * chord
        inverse = inverse_width(spline, i)
        square, cube = (chord - slope - excess) * inverse, excess * (inverse * inverse)
        put_piece(spline, i, (value, slope, square, cube))
