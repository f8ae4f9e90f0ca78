"""The loop of Matching Pursuit: find the best atom, subtract it, repeat."""

import math

import numpy as np

from hhtcore.compiled.jit import kernel, subroutine
from hhtcore.core.arrays import Floats
from hhtcore.pursuit.book import EXHAUSTED, GABOR
from hhtcore.pursuit.kernels.dictionary import Dictionary
from hhtcore.pursuit.kernels.gabor import Atom, best_mix, gram, products, quadratic, sample
from hhtcore.pursuit.kernels.refinement import refined
from hhtcore.pursuit.kernels.search import Search, best_on_grid, loosen


@subroutine
def _subtract(
    atom: Atom, signal: Floats, records: np.ndarray, cos: Floats, sin: Floats, power: Floats
) -> tuple[int, int]:
    """Take the atom out of each channel and record it. Leave its square in `power`, over a span."""
    start, stop = sample(atom, signal.shape[1], cos, sin)
    matrix = gram(cos, sin, start, stop)
    for t in range(start, stop):
        power[t] = 0.0
    for channel in range(signal.shape[0]):
        c, s = products(signal, channel, cos, sin, start, stop)
        a, b = best_mix(matrix, c, s)
        for t in range(start, stop):
            value = a * cos[t] + b * sin[t]
            signal[channel, t] -= value
            power[t] += value * value
        record = records[channel]
        record.scale, record.position, record.frequency = atom
        record.phase = math.atan2(-b, a)
        record.amplitude = math.hypot(a, b)
        record.energy = quadratic(matrix, a, b)
        record.waveform = GABOR
    return start, stop


@kernel
def pursue(
    signal: Floats,
    atoms: np.ndarray,
    residual_share: float,
    refine: bool,
    dictionary: Dictionary,
    search: Search,
    scratch: Floats,
) -> int:
    """Turn `signal` into its residue, fill `atoms` (n_atoms, n_channels), and return their count.

    `scratch` is zeros of shape (3, n_times + NARROW). Units are samples.
    """
    cos, sin, power = scratch[0], scratch[1], scratch[2]
    start = 0
    stop = signal.shape[1]
    energy = 0.0
    for channel in range(signal.shape[0]):
        for t in range(stop):
            value = signal[channel, t]
            power[t] += value * value
            energy += value * value
    remaining = energy
    for count in range(len(atoms)):
        loosen(search, dictionary.levels, power, start, stop)
        atom, norm = best_on_grid(search, dictionary, signal)
        if norm * norm <= EXHAUSTED * energy:
            return count
        if refine:
            atom, _ = refined(atom, signal, cos, sin)
        start, stop = _subtract(atom, signal, atoms[count], cos, sin, power)
        for channel in range(signal.shape[0]):
            remaining -= atoms[count, channel].energy
        if residual_share > 0 and remaining <= residual_share * energy:
            return count + 1
    return len(atoms)
