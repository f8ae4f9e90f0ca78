"""Signals are sifted with a peak near 1, and their modes are scaled back."""

import math

from hhtcore.core.arrays import Floats
from hhtcore.core.jit import kernel
from hhtcore.core.lanes import get, put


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
def lay_out(
    modes: Floats, scales: Floats, first: int, end: int, imfs: Floats, residues: Floats
) -> None:
    """Scale `modes` back into levels first..end of `imfs`, and subtract them from the residues.

    `modes` has levels before channels, and `imfs` has channels before levels.
    """
    for index in range(len(residues)):
        scale = scales[index]
        for channel in range(residues.shape[1]):
            residue = residues[index, channel]
            for level in range(end - first):
                source, target = modes[index, level, channel], imfs[index, channel, first + level]
                for t in range(len(residue)):
                    value = get(source, t) * scale
                    put(target, t, value)
                    put(residue, t, get(residue, t) - value)
