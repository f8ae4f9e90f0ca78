"""Moving an atom off the grid, to the nearest peak of the energy that it explains.

Steps are measured in natural units, in which the peak is about as wide along each axis: the log
of the scale, the position over the atom's length, and the frequency times that length.
"""

import math

from hhtcore.compiled.jit import subroutine
from hhtcore.core.arrays import Floats
from hhtcore.pursuit.kernels.gabor import Atom, explained

Vector = tuple[float, float, float]

SHORTEST = 1.0
"""The smallest scale, in samples."""
LONGEST = 2.0
"""The largest scale of an atom with a visible envelope, in signal lengths."""
FLAT = 1000.0
"""The scale of a steady tone or an offset, in signal lengths."""

_PROBE = 5e-4  # the step of the finite differences
_LONGEST_STEP = 0.7
_TOLERANCE = 1e-6  # the relative gain at which climbing ends
_MAX_STEPS = 40
_SLOW = 0.2  # cycles per scale under which an atom is hard to tell from a plain Gaussian


@subroutine
def _moved(atom: Atom, step: Vector, n_times: int) -> Atom:
    scale, position, frequency = atom
    length = min(scale, float(n_times))
    return scale * math.exp(step[0]), position + step[1] * length, frequency + step[2] / length


@subroutine
def _clipped(atom: Atom, low: Atom, high: Atom) -> Atom:
    return (
        min(max(atom[0], low[0]), high[0]),
        min(max(atom[1], low[1]), high[1]),
        min(max(atom[2], low[2]), high[2]),
    )


@subroutine
def _derivatives(
    atom: Atom, energy: float, signal: Floats, cos: Floats, sin: Floats
) -> tuple[Vector, Vector, Vector]:
    """Of the log of the energy: the gradient, and minus the Hessian as diagonal and (01, 02, 12).

    The log is used because it is close to a parabola over the whole peak.
    """

    def rise(a: float, b: float, c: float) -> float:
        near = _moved(atom, (a * _PROBE, b * _PROBE, c * _PROBE), signal.shape[1])
        return math.log(explained(near, signal, cos, sin) / energy) / _PROBE**2

    up = rise(1.0, 0.0, 0.0), rise(0.0, 1.0, 0.0), rise(0.0, 0.0, 1.0)
    down = rise(-1.0, 0.0, 0.0), rise(0.0, -1.0, 0.0), rise(0.0, 0.0, -1.0)
    both = rise(1.0, 1.0, 0.0), rise(1.0, 0.0, 1.0), rise(0.0, 1.0, 1.0)
    half = _PROBE / 2
    return (
        (half * (up[0] - down[0]), half * (up[1] - down[1]), half * (up[2] - down[2])),
        (-up[0] - down[0], -up[1] - down[1], -up[2] - down[2]),
        (up[0] + up[1] - both[0], up[0] + up[2] - both[1], up[1] + up[2] - both[2]),
    )


@subroutine
def _is_free(value: float, slope: float, low: float, high: float) -> float:
    """1 if a parameter can move uphill, 0 if a bound holds it."""
    return 1.0 if (value < high if slope > 0 else value > low) else 0.0


@subroutine
def _newton_step(
    slope: Vector, diagonal: Vector, mixed: Vector, free: Vector, damping: float
) -> tuple[bool, Vector]:
    """Solve (damping - Hessian)·step = slope by LDLᵀ. Say if the step is uphill and short."""
    h01, h02 = mixed[0] * free[0] * free[1], mixed[1] * free[0] * free[2]
    h12 = mixed[2] * free[1] * free[2]
    d0 = diagonal[0] * free[0] + damping
    l1, l2 = h01 / d0, h02 / d0
    d1 = diagonal[1] * free[1] + damping - l1 * h01
    l3 = (h12 - l1 * h02) / d1
    d2 = diagonal[2] * free[2] + damping - l2 * h02 - l3 * l3 * d1
    y0 = slope[0] * free[0]
    y1 = slope[1] * free[1] - l1 * y0
    c = (slope[2] * free[2] - l2 * y0 - l3 * y1) / d2
    b = y1 / d1 - l3 * c
    a = y0 / d0 - l1 * b - l2 * c
    return min(d0, d1, d2) > 0 and a * a + b * b + c * c < _LONGEST_STEP**2, (a, b, c)


@subroutine
def _climb(
    atom: Atom, low: Atom, high: Atom, signal: Floats, cos: Floats, sin: Floats
) -> tuple[Atom, float]:
    """Take damped Newton steps within bounds. Return the atom and the energy it explains."""
    atom = _clipped(atom, low, high)
    energy = explained(atom, signal, cos, sin)
    for _ in range(_MAX_STEPS):
        slope, diagonal, mixed = _derivatives(atom, energy, signal, cos, sin)
        free = (
            _is_free(atom[0], slope[0], low[0], high[0]),
            _is_free(atom[1], slope[1], low[1], high[1]),
            _is_free(atom[2], slope[2], low[2], high[2]),
        )
        before = energy
        damping = 1e-5
        while energy == before and damping < 1e3:
            usable, step = _newton_step(slope, diagonal, mixed, free, damping)
            damping *= 4
            if usable:
                trial = _clipped(_moved(atom, step, signal.shape[1]), low, high)
                reached = explained(trial, signal, cos, sin)
                if reached > energy:
                    atom, energy = trial, reached
                elif reached > energy * (1 - 1e-10):
                    break
        if energy <= before * (1 + _TOLERANCE):
            break
    return atom, energy


@subroutine
def refined(atom: Atom, signal: Floats, cos: Floats, sin: Floats) -> tuple[Atom, float]:
    """Climb from a grid atom, then from two places that climbing cannot reach.

    The energy is symmetric about 0 Hz and Nyquist, so no slope leads away from there and little
    leads there. A flat envelope lies beyond the bound on the scale.
    """
    n_times = signal.shape[1]
    low, high = (SHORTEST, 0.0, 0.0), (LONGEST * n_times, n_times - 1.0, 0.5)
    atom, energy = _climb(atom, low, high, signal, cos, sin)
    scale, position, frequency = atom
    edge = 0.0 if frequency < 0.25 else 0.5
    slow = _SLOW / min(scale, float(n_times))
    if abs(frequency - edge) < slow:
        across = abs(edge - slow) if abs(frequency - edge) < slow / 100 else edge
        other, reached = _climb((scale, position, across), low, high, signal, cos, sin)
        if reached > energy:
            atom, energy = other, reached
    if atom[0] == high[0]:
        flat = FLAT * n_times
        middle = (n_times - 1) / 2
        other, reached = _climb(atom, (flat, middle, 0.0), (flat, middle, 0.5), signal, cos, sin)
        if reached > energy:
            atom, energy = other, reached
    return atom, energy
