"""Summing many cubic splines at the cost of their knots, not of their samples.

A sum of twice differentiable cubic splines is one itself. The jumps of its cubic coefficient fix
it, so only those are added up, and the sum is integrated once. Rounding grows with the cube of the
span integrated, so the exact Taylor coefficients are added up too, at regular restarts.
"""

from hhtcore.core.arrays import Floats, Ints
from hhtcore.core.jit import subroutine
from hhtcore.core.lanes import get, put, splat
from hhtcore.sifting.kernels.splines import Piece, piece, piece_with, substitute, value_at
from hhtcore.sifting.kernels.workspace import WORD, Scratch, Spline


@subroutine
def restart_shift(ranks: Ints, start: int, stop: int) -> int:
    """Restart every 2**5 samples, or 2**7 where knots are sparse: the error stays near 1e-12."""
    for k in range(len(ranks)):
        if 8 * (ranks[k, stop // WORD] - ranks[k, start // WORD]) > stop - start:
            return 5
    return 7


@subroutine
def _read(table: Floats, i: int) -> Piece:
    return get(table, 4 * i), get(table, 4 * i + 1), get(table, 4 * i + 2), get(table, 4 * i + 3)


@subroutine
def _write(table: Floats, i: int, cubic: Piece) -> None:
    for power in range(4):
        put(table, 4 * i + power, cubic[power])


@subroutine
def place_jumps(spline: Spline, n_knots: int, start: int, stop: int, shift: int) -> None:
    """Note where each knot's jump goes, and the piece under each restart.

    Knots outside the tile go to its first sample: a restart, where a jump has no effect.
    """
    piece_at = spline.piece_at
    n_restarts = ((stop - start - 1) >> shift) + 1
    for restart in range(n_restarts):
        put(piece_at, restart, 0)
    for i in range(1, n_knots - 1):
        at = min(max(int(get(spline.times, i)), start), stop) - start
        put(spline.jump_at, i, at if at < stop - start else 0)
        put(piece_at, ((at - 1) >> shift) + 1 if at < stop - start else n_restarts, i)
    put(spline.jump_at, n_knots - 1, 0)
    latest = 0
    for restart in range(n_restarts):
        latest = max(latest, get(piece_at, restart))
        put(piece_at, restart, latest)


@subroutine
def add_jumps(
    spline: Spline, n_knots: int, start: int, stop: int, shift: int, row: int, scratch: Scratch
) -> None:
    """Finish an eliminated spline, and add it to the sum from `row` of `scratch.summed` on."""
    jumps = scratch.summed
    right = get(spline.slopes, n_knots - 1)
    after = splat(0.0)
    for i in range(n_knots - 2, -1, -1):
        left = substitute(spline, i, right)
        at = row + get(spline.jump_at, i + 1)
        before = piece_with(spline, i, left, right)[3]
        put(jumps, at, get(jumps, at) + (after - before))
        right, after = left, before
    for restart in range(((stop - start - 1) >> shift) + 1):
        i = get(spline.piece_at, restart)
        at = (row >> shift) + restart
        x = start + (restart << shift) - get(spline.times, i)
        cubic = piece(spline, i)
        square = cubic[2] + 3 * x * cubic[3]
        value = value_at(cubic, x)
        slope = cubic[1] + x * (cubic[2] + square)
        a, b, c, d = _read(scratch.restarts, at)
        _write(scratch.restarts, at, (a + value, b + slope, c + square, d + cubic[3]))


@subroutine
def integrate(summed: Floats, restarts: Floats, shift: int) -> None:
    """Replace the jumps in `summed` by the values of the sum, and clear the restarts."""
    for restart in range(len(summed) >> shift):
        value, slope, square, cube = _read(restarts, restart)
        _write(restarts, restart, (splat(0.0), splat(0.0), splat(0.0), splat(0.0)))
        put(summed, restart << shift, value)
        for t in range((restart << shift) + 1, (restart + 1) << shift):
            value += slope + square + cube
            slope += 2.0 * square + 3.0 * cube
            square += 3.0 * cube
            cube += get(summed, t)
            put(summed, t, value)
