"""The signal around a recording's epochs, which `epochs.pad` lets a method see."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hhtcore.core.arrays import Floats, Ints

LONGEST_PAD = 4.0
"""Seconds that `pad: all` stands for where a whole stretch cannot be used: in maps and averages."""


@dataclass(frozen=True, eq=False)
class Surroundings:
    signal: Any
    """(n_channels, n_samples): the continuous recording, as an array or in an open HDF5 file."""
    stretches: Ints
    """Its good stretches. Padding never reaches beyond an epoch's own."""
    starts: Ints
    """Each epoch's first sample."""
    baselines: Floats
    """(n_epochs, n_channels): what was subtracted from each epoch."""
    n_pad: int
    is_whole: bool = False
    """Whether sifting takes whole stretches."""
    clip: float = np.inf

    @property
    def stretch_of(self) -> Ints:
        """The number of each epoch's stretch."""
        return np.searchsorted(self.stretches[:, 0], self.starts, side="right") - 1

    def padded(self, epochs: slice, channels: slice, n_times: int) -> Floats:
        """Epochs with `n_pad` samples on each side. A stretch that ends first is mirrored."""
        windows = []
        own = self.stretches[self.stretch_of[epochs]]
        for start, (first, stop) in zip(self.starts[epochs], own, strict=True):
            low, high = start - self.n_pad, start + n_times + self.n_pad
            window = self.signal[channels, max(low, first) : min(high, stop)]
            lacking = max(first - low, 0), max(high - stop, 0)
            windows.append(np.pad(window, [(0, 0), lacking], "reflect") if any(lacking) else window)
        baselines = self.baselines[epochs, channels, None]
        cuts = np.reshape(windows, (*baselines.shape[:2], n_times + 2 * self.n_pad))
        return np.clip(cuts - baselines, -self.clip, self.clip)
