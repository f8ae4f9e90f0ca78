"""Finding the recordings whose signal is far larger or smaller than the rest of their dataset."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import h5py
import numpy as np

from hhtcore.core.arrays import Floats
from hhtcore.core.messages import rounded
from hhtcore.core.sample_spans import slices_of
from hhtcore.statistics.levels import background_level, far_factors
from hhtcore.storage import hdf5
from hhtcore.storage.keyed_files import KeyedFile

_SEGMENT_SECONDS = 2
_MOST_SEGMENTS = 16
_MOST_CHANNELS = 32
"""A sample of this size gives the level to about 1 dB, and keeps a large study quick to read."""


def _sample(file: h5py.File, sfreq: float) -> Floats:
    """Read segments that are spread evenly over a file's epochs, and lie outside its gaps."""
    data = file["data"]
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
    segments = []
    for number in np.linspace(0, n_segments - 1, min(n_segments, _MOST_SEGMENTS), dtype=int):
        epoch, place = divmod(number, len(starts))
        segments.append(data[epoch, channels, starts[place] : starts[place] + length])
    return np.array(segments)


def far_recordings(paths: Mapping[str, str]) -> dict[str, float]:
    """Return the `far_factors` of one dataset. `paths` has each recording's file of epochs."""
    levels = {}
    for recording, path in paths.items():
        try:
            with hdf5.open_file(path) as file:
                sfreq = float(file.attrs["sfreq"])
                if len(file["data"]):
                    levels[recording] = background_level(_sample(file, sfreq), sfreq)
        except hdf5.Skipped:  # the table `skipped` lists it
            continue
    return far_factors(levels)


def size_in_words(factor: float) -> str:
    """Write a factor as ``100 times larger`` or ``20 times smaller``."""
    if factor > 1:
        return f"{float(rounded(factor)):,.10g} times larger"
    return f"{float(rounded(1 / factor)):,.10g} times smaller"


def far_recording_warnings(epochs: Sequence[KeyedFile]) -> Iterator[tuple[KeyedFile, str]]:
    """Yield each file of a study that is far from the rest of its dataset, with the warning."""
    by_dataset: dict[str, dict[str, KeyedFile]] = defaultdict(dict)
    for file in epochs:
        by_dataset[file.keys["dataset"]][file.keys["recording"]] = file
    for files in by_dataset.values():
        factors = far_recordings({name: file.path for name, file in files.items()})
        for name, factor in factors.items():
            message = (
                f"The signal of {name} is about {size_in_words(factor)} than the median of the "
                "dataset's other recordings. Check its gain and its unit. If they cannot be "
                "corrected, leave the recording out."
            )
            yield files[name], message
