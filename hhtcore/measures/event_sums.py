"""Spectra and time courses, summed over the epochs that have the same label.

The mean of any condition can be computed from these sums. Unless a condition selects trials, an
epoch's label is just its event.
"""

import json
from collections.abc import Mapping, Sequence

import numpy as np

from hhtcore.measures.rows import Measures
from hhtcore.recordings.epoched import EpochLabel


def summed_labels(arrays: Mapping[str, np.ndarray]) -> list[EpochLabel]:
    """Return the label of each sum in the `arrays` of an `EventSums`."""
    pairs = zip(arrays["events"].tolist(), arrays["excluded_from"].tolist(), strict=True)
    return [EpochLabel(event, tuple(json.loads(names))) for event, names in pairs]


class EventSums:
    """Collects the sums block by block in `arrays`. Each sum is (n_labels, n_channels, ...)."""

    def __init__(self, labels: Sequence[EpochLabel], channels: Sequence[str]) -> None:
        numbers = {label: number for number, label in enumerate(sorted(set(labels)))}
        self._label_numbers = np.array([numbers[label] for label in labels], int)
        self._shape = len(numbers), len(channels)
        self.arrays = {
            "events": np.array([label.event for label in numbers]),
            "excluded_from": np.array([json.dumps(label.excluded_from) for label in numbers]),
            "label_numbers": self._label_numbers,
            "n_epochs": np.bincount(self._label_numbers),
            "channels": np.array(channels),
        }

    def _add(self, name: str, block: tuple[slice, slice], values: np.ndarray) -> None:
        if name not in self.arrays:
            self.arrays[name] = np.zeros(self._shape + values.shape[2:], values.dtype)
        epochs, channels = block
        numbers = self._label_numbers[epochs]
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
