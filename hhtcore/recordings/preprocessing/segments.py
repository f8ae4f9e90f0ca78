"""A signal in segments, which no filter may reach across."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hhtcore.core.arrays import Floats, Ints
from hhtcore.recordings.channels.channel import Position
from hhtcore.recordings.preprocessing.filters import resampled_index, resampling_ratio


@dataclass(frozen=True, eq=False)
class Signal:
    """A recording between two steps: its stretches between gaps, or a file's epochs end to end."""

    data: Floats
    """(n_channels, n_times), in µV."""
    sfreq: float
    segments: Ints
    """(n_segments, 2): the start and the stop of each stretch or epoch."""
    holds_epochs: bool = False
    positions: tuple[Position | None, ...] = ()
    """Where the electrode of each row that was read lies. Only the removal of blinks needs them."""

    @classmethod
    def of_epochs(cls, data: Floats, sfreq: float, epoch_length: int) -> Self:
        starts = np.arange(0, data.shape[1], epoch_length)
        return cls(data, sfreq, np.column_stack([starts, starts + epoch_length]), holds_epochs=True)

    def map_segments(
        self, transform: Callable[[Floats, int], Floats], new_sfreq: float
    ) -> "Signal":
        """Transform each segment by itself. The new signal is zero between the segments.

        `transform` takes (n_rows, n_times) and the number of the first sample. It must treat each
        row by itself, and return the rows at the rate `new_sfreq`.
        """
        n_channels, n_times = self.data.shape
        if self.holds_epochs:
            # One call for all epochs, so that a filter is designed only once.
            rows = transform(self.data.reshape(n_channels * len(self.segments), -1), 0)
            return Signal.of_epochs(rows.reshape(n_channels, -1), new_sfreq, rows.shape[1])

        ratio = resampling_ratio(self.sfreq, new_sfreq)
        new_segments = resampled_index(self.segments, ratio)
        data = np.zeros((n_channels, resampled_index(n_times, ratio)))
        for (start, stop), (new_start, new_stop) in zip(
            self.segments.tolist(), new_segments.tolist(), strict=True
        ):
            data[:, new_start:new_stop] = transform(self.data[:, start:stop], start)
        return replace(self, data=data, sfreq=new_sfreq, segments=new_segments)
