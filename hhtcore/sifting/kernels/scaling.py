"""Before and after sifting: signals are scaled to a peak near 1, and modes scaled back."""

import math
from typing import NamedTuple

from hhtcore.compiled.jit import inlined, kernel
from hhtcore.compiled.lanes import WIDE, get, item, load, put, splat, total
from hhtcore.core.arrays import Bools, Floats, Ints


class Modes(NamedTuple):
    """Successive modes for each of a block of signals; zeros where none was `found`."""

    values: Floats
    """(n_signals, n_levels, n_channels, n_times). It may have spare levels after the others'."""
    sifts: Ints
    converged: Bools
    found: Bools
    """These are (n_signals, n_levels)."""

    @property
    def n_levels(self) -> int:
        return int(self.found.shape[1])

    def level(self, number: int) -> "Modes":
        own = slice(number, number + 1)
        return Modes(
            self.values[:, own], self.sifts[:, own], self.converged[:, own], self.found[:, own]
        )


class Output(NamedTuple):
    """The arrays of a `Decomposition` of signals (n_signals, n_channels, n_times)."""

    imfs: Floats
    residue: Floats
    n_imfs: Ints
    sifts: Ints
    converged: Bools


@kernel
def normalise(signals: Floats, keeps_small_offset: bool, out: Floats, scales: Floats) -> None:
    """Remove each channel's offset, and scale each signal by a power of two."""
    for index in range(len(signals)):
        widest = 0.0
        for channel in range(signals.shape[1]):
            source, target = signals[index, channel], out[index, channel]
            high = low = source[0]
            for value in source:
                high, low = max(high, value), min(low, value)
            offset, swing = high / 2 + low / 2, high / 2 - low / 2
            if keeps_small_offset and abs(offset) < swing:
                offset = 0.0
            widest = max(widest, swing)
            for t in range(len(source)):
                put(target, t, get(source, t) - offset)
        exponent = min(max(math.frexp(widest)[1], -1000), 1000)
        scales[index], inverse = math.ldexp(1.0, exponent), math.ldexp(1.0, -exponent)
        for channel in range(signals.shape[1]):
            target = out[index, channel]
            for t in range(len(target)):
                put(target, t, get(target, t) * inverse)


@kernel
def lay_out(modes: Modes, scales: Floats, first_row: int, first_level: int, out: Output) -> None:
    """Scale modes back into their place in the output, and subtract them from its residues."""
    for index, row in enumerate(range(first_row, first_row + len(scales))):
        scale = scales[index]
        for channel in range(out.residue.shape[1]):
            residue = out.residue[row, channel]
            for own, level in enumerate(range(first_level, first_level + modes.found.shape[1])):
                source, target = modes.values[index, own, channel], out.imfs[row, channel, level]
                for t in range(len(residue)):
                    value = get(source, t) * scale
                    put(target, t, value)
                    put(residue, t, get(residue, t) - value)
                out.sifts[row, channel, level] = modes.sifts[index, own]
                out.converged[row, channel, level] = modes.converged[index, own]
                out.n_imfs[row, channel] += modes.found[index, own]


@inlined
def _energy(values: Floats, about: float) -> float:
    sums = splat(0.0, WIDE)
    whole = values.size - values.size % WIDE
    for at in range(0, whole, WIDE):
        distance = load(values, at, WIDE) - about
        sums += distance * distance
    energy = total(sums)
    for at in range(whole, values.size):
        deviation = item(values, at) - about
        energy += deviation * deviation
    return energy


@kernel
def energy_gains(signals: Floats, imfs: Floats, gains: Floats) -> float:
    """Each signal's modes' energy over its own, or 0 if that tells nothing. Return the largest."""
    largest = 0.0
    for index in range(len(signals)):
        signal = signals[index]
        mean = 0.0
        for value in signal:
            mean += value / len(signal)
        gain = _energy(imfs[index], 0.0) / _energy(signal, mean)
        gains[index] = gain if math.isfinite(gain) else 0.0
        largest = max(largest, gains[index])
    return largest
