"""The signal around a recording's epochs, which `epochs.pad` lets a method see."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hhtcore.core.arrays import Floats, Ints

LONGEST_PAD = 4.0
"""The seconds that `pad: all` means in maps and averages, which cannot use a whole stretch."""


@dataclass(frozen=True, eq=False)
class EpochPadding:
    """All that is needed to cut epochs again with padding. HDF5 files store the fields by name."""

    signal: Any
    """(n_channels, n_samples): the continuous recording, as an array or in an open HDF5 file."""
    stretches: Ints
    """The stretches between gaps. Padding never reaches beyond the stretch of its epoch."""
    starts: Ints
    """Each epoch's first sample."""
    baselines: Floats
    """(n_epochs, n_channels): what was subtracted from each epoch."""
    n_pad: int
    """The number of samples to add on each side of an epoch."""
    is_whole: bool = False
    """Whether sifting takes whole stretches, as with `pad: all`."""
    clip: float = np.inf

    @property
    def stretch_of(self) -> Ints:
        """The number of each epoch's stretch."""
        return np.searchsorted(self.stretches[:, 0], self.starts, side="right") - 1

    def padded(self, epochs: slice, channels: slice, n_times: int) -> Floats:
        """Return epochs with `n_pad` more samples on each side, mirrored where a stretch ends."""
        windows = []
        stretches = self.stretches[self.stretch_of[epochs]]
        for start, (stretch_start, stretch_stop) in zip(
            self.starts[epochs], stretches, strict=True
        ):
            padded_start, padded_stop = start - self.n_pad, start + n_times + self.n_pad
            available = slice(max(padded_start, stretch_start), min(padded_stop, stretch_stop))
            window = self.signal[channels, available]
            n_missing = available.start - padded_start, padded_stop - available.stop
            if any(n_missing):
                window = np.pad(window, [(0, 0), n_missing], "reflect")
            windows.append(window)
        baselines = self.baselines[epochs, channels, None]
        padded_epochs = np.reshape(windows, (*baselines.shape[:2], n_times + 2 * self.n_pad))
        return np.clip(padded_epochs - baselines, -self.clip, self.clip)
