"""A file as the reader of its format gives it, before its channels and events are interpreted."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np

from hhtcore.core.arrays import Floats
from hhtcore.recordings.formats.mne_messages import through_mne


@dataclass(frozen=True, eq=False)
class StoredEpochs:
    """The epochs of a file that was already cut. `Stored.raw` holds their samples end to end."""

    n_times: int
    tmin: float
    names: Sequence[str]
    """The name of each epoch's event."""
    onsets: Floats
    """The time of each epoch's event, in seconds."""
    codes: Sequence[str] = ()
    """The number of each epoch's event, if the file has numbers as well as names."""
    cells: Sequence[tuple[tuple[str, str], ...]] = ()
    """Each epoch's row of the file's metadata, if any, as pairs of a title and a cell."""


@dataclass(frozen=True, eq=False)
class Stored:
    """An opened file of any format."""

    path: Path
    raw: mne.io.BaseRaw
    units: Sequence[str]
    """The unit of each channel, as the file states it."""
    gains: Sequence[float]
    """For each channel, the factor by which MNE multiplies the file's values."""
    annotations: mne.Annotations | None
    """The file's markers. None if they are kept in a separate file that is missing."""
    states_types: bool = False
    """Whether the channel types in `raw` come from the file, and are not MNE's guesses."""
    channel_rates: Sequence[float] | None = None
    """The sampling rate of each channel, for formats in which the rates can differ."""
    prefiltering: Sequence[str] | None = None
    """The text in which an EDF or BDF header states each channel's filters."""
    reopen: Callable[[list[str]], mne.io.BaseRaw] | None = None
    """Opens only the named channels. MNE gives all open channels the rate of the fastest."""
    epochs: StoredEpochs | None = None

    @property
    def rates(self) -> Sequence[float]:
        """The sampling rate of each channel, in Hz."""
        return self.channel_rates or [self.raw.info["sfreq"]] * len(self.units)

    @property
    def duration(self) -> float:
        return self.raw.n_times / self.raw.info["sfreq"]

    def values(
        self, picks: Sequence[int], notes: list[str], spans: Sequence[slice] = (slice(None),)
    ) -> Floats:
        """Read the picked channels in the file's units, at the highest of their rates.

        The `spans` of samples are joined end to end.
        """
        labels = [self.raw.ch_names[i] for i in picks]
        with through_mne(self.path, notes):
            raw = self.raw
            if self.reopen and len(set(self.rates)) > 1:
                raw = self.reopen(labels)
                if len({self.rates[i] for i in picks}) > 1:
                    raw.load_data()  # Otherwise MNE interpolates slower channels piece by piece.
            rows = [raw.ch_names.index(label) for label in labels]
            pieces = []
            for span in spans:
                start, stop, _ = span.indices(raw.n_times)
                pieces.append(raw.get_data(rows, start, stop))
        data = pieces[0] if len(pieces) == 1 else np.hstack(pieces)
        data /= np.array([self.gains[i] for i in picks])[:, None]
        return data


def stored_in_one_unit(
    path: Path,
    raw: mne.io.BaseRaw,
    *,
    unit: str = "V",
    gain: float = 1.0,
    states_types: bool = False,
    epochs: StoredEpochs | None = None,
) -> Stored:
    """Describe a file whose channels all have the same unit and gain."""
    # MNE says that trigger channels are in volts, but they hold codes.
    units = ["" if kind == "stim" and unit == "V" else unit for kind in raw.get_channel_types()]
    gains = [gain] * len(units)
    return Stored(path, raw, units, gains, raw.annotations, states_types, epochs=epochs)


def joined_epochs(epochs: mne.BaseEpochs) -> mne.io.RawArray:
    """Join the epochs end to end."""
    return mne.io.RawArray(np.hstack(epochs.get_data(copy=False)), epochs.info)


def annotations_of(markers: Sequence[tuple[float, float, str]]) -> mne.Annotations:
    """Each marker is an onset, a duration and a name."""
    onsets, durations, names = zip(*markers, strict=True) if markers else ((), (), ())
    return mne.Annotations(list(onsets), list(durations), list(names))
