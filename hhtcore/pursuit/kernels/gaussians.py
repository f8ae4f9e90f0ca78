"""The share of an atom's energy below each frequency, which is a sum of normal distributions."""

import math

from hhtcore.compiled.jit import inlined, kernel
from hhtcore.core.arrays import Floats

_SATURATED = 8.5
"""Standard deviations beyond which the normal distribution holds under 1e-17."""


@inlined
def _normal_below(z: float) -> float:
    if abs(z) > _SATURATED:
        return 1.0 if z > 0 else 0.0
    return 0.5 * math.erfc(-z / math.sqrt(2))


@kernel
def add_gaussians(
    weights: Floats, centres: Floats, deviations: Floats, freqs: Floats, below: Floats
) -> None:
    """Add to `below` (n_atoms, n_freqs) each normal distribution's weighted mass within ±f."""
    for k in range(len(centres)):
        centre = centres[k]
        inverse = 1 / deviations[k]
        if weights[k] == 0 or (abs(centre) - freqs[-1]) * inverse > _SATURATED:
            continue
        for i in range(len(freqs)):
            upper = (freqs[i] - centre) * inverse
            lower = (-freqs[i] - centre) * inverse
            below[k, i] += weights[k] * (_normal_below(upper) - _normal_below(lower))
