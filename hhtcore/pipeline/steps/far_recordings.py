"""Finding the recordings whose signal is far larger or smaller than the rest of their dataset."""

from collections.abc import Iterator, Mapping

import h5py
import numpy as np

from hhtcore.core.arrays import Floats
from hhtcore.core.messages import rounded
from hhtcore.core.sample_spans import slices_of
from hhtcore.statistics.levels import background_level, far_factors

_SEGMENT_SECONDS = 2
_MOST_SEGMENTS = 16
_MOST_CHANNELS = 32
"""A sample of this size gives the level to about 1 dB, and keeps a large study quick to read."""
_MOST_VALUES_READ_WHOLE = 2**17
"""Up to this size, one read of everything is quicker than one for each segment."""


def _sample(file: h5py.File, data: h5py.Dataset, sfreq: float) -> Floats:
    """Read segments that are spread evenly over a file's epochs, and lie outside its gaps."""
    n_epochs, n_channels, n_times = data.shape
    stretches = slices_of(file["stretches"][()] if "stretches" in file else None, n_times)
    longest = max(stretch.stop - stretch.start for stretch in stretches)
    length = min(max(round(_SEGMENT_SECONDS * sfreq), 1), longest)
    starts = [
        start
        for stretch in stretches
        for start in range(stretch.start, stretch.stop - length + 1, length)
    ]
    n_segments = n_epochs * len(starts)
    channels = slice(0, n_channels, -(-n_channels // _MOST_CHANNELS))
    source = data[()] if data.size <= _MOST_VALUES_READ_WHOLE else data
    segments = []
    for number in np.linspace(0, n_segments - 1, min(n_segments, _MOST_SEGMENTS), dtype=int):
        epoch, place = divmod(number, len(starts))
        segments.append(source[epoch, channels, starts[place] : starts[place] + length])
    return np.array(segments)


def level_of(file: h5py.File) -> float:
    """Return the `background_level` of a file of epochs, or NaN if it has no epoch."""
    data, sfreq = file["data"], float(file.attrs["sfreq"])
    return background_level(_sample(file, data, sfreq), sfreq) if len(data) else np.nan


def size_in_words(factor: float) -> str:
    """Write a factor as ``100 times larger`` or ``20 times smaller``."""
    if factor > 1:
        return f"{float(rounded(factor)):,.10g} times larger"
    return f"{float(rounded(1 / factor)):,.10g} times smaller"


def far_recording_warnings(levels: Mapping[str, float]) -> Iterator[tuple[str, str]]:
    """Yield each recording that is far from the rest of one dataset's `levels`, with a warning."""
    for name, factor in far_factors(levels).items():
        message = (
            f"The signal of {name} is about {size_in_words(factor)} than the median of the "
            "dataset's other recordings. Check its gain and its unit. If they cannot be "
            "corrected, leave the recording out."
        )
        yield name, message
