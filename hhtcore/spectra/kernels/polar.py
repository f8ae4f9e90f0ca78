"""From an analytic signal to its amplitude, phase and frequency."""

import math

import numpy as np

from hhtcore.compiled.jit import inlined, kernel
from hhtcore.compiled.lanes import get, put
from hhtcore.core.arrays import Floats

_TAN_OF_AN_EIGHTH = math.tan(math.pi / 8)
_SERIES = np.array([(-1) ** n / (2 * n + 1) for n in reversed(range(20))])
"""That of atan(z) / z in z², highest power first. Up to tan(π/8) it is exact to rounding."""
_N_TERMS = len(_SERIES)
_TURN = 2 * math.pi


@inlined
def _length_and_angle(x: float, y: float) -> tuple[float, float]:
    """`math.hypot` and `math.atan2` without calls or branches, so that a loop runs in lanes."""
    is_steep = abs(y) > abs(x)
    small, large = (abs(x), abs(y)) if is_steep else (abs(y), abs(x))
    tangent = small / large if large > 0 else 0.0
    is_turned = tangent > _TAN_OF_AN_EIGHTH
    z = (tangent - 1) / (tangent + 1) if is_turned else tangent
    series = 0.0
    for term in range(_N_TERMS):
        series = series * (z * z) + _SERIES[term]
    angle = z * series + (math.pi / 4 if is_turned else 0.0)
    angle = math.pi / 2 - angle if is_steep else angle
    angle = math.pi - angle if x < 0 else angle
    return large * math.sqrt(1 + tangent * tangent), math.copysign(angle, y)


@kernel
def to_polar(
    real: Floats, imag: Floats, sfreq: float, amplitude: Floats, phase: Floats, frequency: Floats
) -> None:
    """All arrays are (n_rows, n_times). Frequency is the mean phase step on both sides."""
    scale = sfreq / _TURN
    for row in range(len(real)):
        x, y, lengths = real[row], imag[row], amplitude[row]
        angles, hertz = phase[row], frequency[row]
        for t in range(len(x)):
            length, angle = _length_and_angle(get(x, t), get(y, t))
            put(lengths, t, length)
            put(angles, t, angle)
        angle, before, n_turns = angles[0], 0.0, 0.0
        for t in range(1, len(x)):
            following = get(angles, t)
            turns = np.rint((following - angle) * (1 / _TURN))
            step = following - angle - _TURN * turns
            n_turns += turns
            put(angles, t, following - _TURN * n_turns)
            put(hertz, t - 1, scale * ((before + step) / 2 if t > 1 else step))
            angle, before = following, step
        hertz[-1] = scale * before
