"""Spectra and time courses, summed over the epochs of each event.

The mean of any condition can be computed from these sums, so measuring needs no conditions.
"""

from collections.abc import Sequence

import numpy as np

from hhtcore.measures.rows import Measures


class EventSums:
    """Collects the sums block by block in `arrays`. Each sum is (n_events, n_channels, ...)."""

    def __init__(self, events: Sequence[str], channels: Sequence[str]) -> None:
        names, self._event_numbers, counts = np.unique(
            events, return_inverse=True, return_counts=True
        )
        self._shape = len(names), len(channels)
        self.arrays = {"events": names, "n_epochs": counts, "channels": np.array(channels)}

    def _add(self, name: str, block: tuple[slice, slice], values: np.ndarray) -> None:
        if name not in self.arrays:
            self.arrays[name] = np.zeros(self._shape + values.shape[2:], values.dtype)
        epochs, channels = block
        numbers = self._event_numbers[epochs]
        for number in np.unique(numbers):
            self.arrays[name][number, channels] += values[numbers == number].sum(axis=0)

    def add(self, block: tuple[slice, slice], measures: Measures) -> None:
        """Add the measures of a block, which is a slice of epochs and a slice of channels."""
        self._add("density", block, measures.density)
        if courses := measures.courses:
            self._add("band_power", block, courses.by_band)
            self._add("map", block, courses.by_cell)
            if courses.phases is not None:
                self._add("phases", block, courses.phases)
                self._add("n_phases", block, np.abs(courses.phases))
