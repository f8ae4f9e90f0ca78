"""What all results share: what they know of their signal, a short repr, and saving.

The code for plots and files is loaded by name, so that an edit to it reruns no method.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hhtcore.core.loading import load_object

_MAX_CHANNELS_SHOWN = 4


class BaseResult:
    """The base class of all results.

    Beside the keys that `Decomposition` documents, `info` may hold these keys:

    - ``units``: each channel's unit, if the units differ.
    - ``per_mode``: true if the last of the leading axes counts modes, and not channels.
    - ``stretches``: the samples (start, stop) of each stretch between a recording's gaps.
    - ``instantaneous``: for each estimator, what `hilbert` gave before the padding was cut off.
    """

    info: Mapping[str, Any]

    @property
    def channels(self) -> tuple[str, ...] | None:
        """The channels' names, or None if they are not known."""
        names = self.info.get("channels")
        return None if names is None else tuple(names)

    @property
    def unit(self) -> str | None:
        """The signal's unit, or None if it is not known or differs between channels."""
        return self.info.get("unit")

    def save(self, path: str | Path) -> None:
        """Write the whole result to an HDF5 file, which `hhtcore.load` reads back.

        Parameters
        ----------
        path : str or Path
            The file, by convention ``*.h5``. An existing file is replaced.
        """
        load_object("hhtcore.storage.saving:save")(self, path)

    def _summary(self, contents: str, batch: tuple[int, ...], sfreq: float | None) -> str:
        parts = [contents]
        if batch:
            parts.append(f"batch {batch}")
        if names := self.channels:
            shown = names if len(names) <= _MAX_CHANNELS_SHOWN else (names[0], "...", names[-1])
            parts.append(f"channels {' '.join(map(str, shown))}")
        if sfreq:
            parts.append(f"sfreq {sfreq:g} Hz")
        if self.unit:
            parts.append(f"unit {self.unit}")
        return f"<{type(self).__name__}: {', '.join(parts)}>"


def count_range(counts: Any, noun: str) -> str:
    """Write an array of counts as ``1 IMF``, or as ``3 to 5 IMFs`` if the counts differ."""
    low, high = (counts.min(), counts.max()) if counts.size else (0, 0)
    if low != high:
        return f"{low} to {high} {noun}s"
    return f"1 {noun}" if low == 1 else f"{low} {noun}s"
