"""How much a step changed each band, measured on an excerpt of the recording.

The bands are always the standard ones, so that a study's own `bands` do not affect preprocessing.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.fft import rfft

from hhtcore.core.arrays import Bools, Floats
from hhtcore.core.band_limits import BAND_PRESETS
from hhtcore.recordings.epoched import BandChange
from hhtcore.recordings.preprocessing.segments import Signal

BANDS = BAND_PRESETS["standard"]
_WINDOW_SECONDS = 2.0
_SHORTEST_WINDOW_SECONDS = 0.25
_MOST_WINDOWS = 16
_SKIPPED_BINS = 1
"""The bin at 0 Hz holds only what is left of the offset."""
_SMALLEST_POWER = 1e-3
"""In µV². Less than this is the rounding or the leakage of a band that is empty."""


class Excerpt(NamedTuple):
    """A few windows that are spread over a recording. All steps are measured on the same ones."""

    onsets: Floats
    """In seconds from the signal's first sample. For epochs: from the start of each epoch."""
    epochs: list[int]
    """For a file that holds epochs: the number of each window's epoch."""
    seconds: float


def choose_excerpt(spans: Floats, epochs: list[int] | None = None) -> Excerpt | None:
    """Spread windows over `spans`, which are (start, stop) in seconds. None if all are too short.

    For a file that holds epochs, `epochs` gives the number of each span's epoch.
    """
    durations = spans[:, 1] - spans[:, 0]
    seconds = min(_WINDOW_SECONDS, float(durations.max()))
    if seconds < _SHORTEST_WINDOW_SECONDS:
        return None
    counts = (durations // seconds).astype(int)
    ends = counts.cumsum()
    chosen = np.linspace(0, ends[-1] - 1, min(_MOST_WINDOWS, ends[-1])).round().astype(int)
    in_span = np.searchsorted(ends, chosen, side="right")
    onsets = spans[in_span, 0] + seconds * (chosen - (ends - counts)[in_span])
    return Excerpt(onsets, [epochs[i] for i in in_span] if epochs else [], seconds)


@dataclass(frozen=True, eq=False)
class Spectra:
    power: Floats
    """(n_channels, n_windows, n_freqs), in µV² for each bin."""
    freqs: Floats

    def band_power(self, low: float, high: float) -> Floats:
        """Return the power from `low` up to `high` Hz, as (n_channels, n_windows)."""
        return self.power[..., self.is_within(low, high)].sum(axis=-1, dtype=float)

    def is_within(self, low: float, high: float) -> Bools:
        return (self.freqs >= low) & (self.freqs < high)


def spectra_of(signal: Signal, n_channels: int, excerpt: Excerpt) -> Spectra:
    """Return the spectra of the excerpt, for the first `n_channels` rows."""
    available = int(np.diff(signal.segments).max())
    n_times = max(min(round(excerpt.seconds * signal.sfreq), available), 2)
    starts = np.rint(excerpt.onsets * signal.sfreq).astype(int)
    if excerpt.epochs:
        starts += signal.segments[excerpt.epochs, 0]
    samples = np.minimum(starts[:, None] + np.arange(n_times), signal.data.shape[1] - 1)
    windows = signal.data[:n_channels].take(samples, axis=1)

    # An offset or a drift would leak into the bands. Single precision is enough without them.
    windows -= windows.mean(axis=-1, keepdims=True)
    centred = windows.astype(np.float32)
    ramp = np.linspace(-1, 1, n_times, dtype=np.float32)
    centred -= (centred @ ramp)[..., None] * (ramp / (ramp @ ramp))
    taper = np.cos(np.pi / 2 * ramp * (n_times - 1) / n_times) ** 2
    centred *= taper * np.sqrt(2 / (n_times * (taper @ taper)))
    power = np.abs(rfft(centred)[..., _SKIPPED_BINS:]).astype(float) ** 2
    # The nominal length keeps a bin in the same band at every sampling rate.
    return Spectra(power, (_SKIPPED_BINS + np.arange(power.shape[-1])) / excerpt.seconds)


def decibels(before: Floats, after: Floats) -> Floats:
    """Return the change of power. A band that is empty before and after has not changed."""
    return 10 * np.log10(np.maximum(after, _SMALLEST_POWER) / np.maximum(before, _SMALLEST_POWER))


class StepChange(NamedTuple):
    """The analysed channels before and after one step."""

    before: Spectra
    after: Spectra
    channels: tuple[str, ...]

    def by_channel(self, low: float, high: float) -> Floats:
        """Return each channel's change of mean power from `low` up to `high` Hz, in dB."""
        before, after = self.before.band_power(low, high), self.after.band_power(low, high)
        return decibels(before.mean(axis=1), after.mean(axis=1))

    def typical(self, low: float, high: float) -> float:
        return float(np.median(self.by_channel(low, high)))

    def rows(self, step: str) -> Iterator[BandChange]:
        """Yield a row for each band that the excerpt resolves."""
        for band, (low, high) in BANDS.items():
            if self.before.is_within(low, high).any():
                changes = self.by_channel(low, high)
                most = int(np.abs(changes).argmax())
                median, largest = float(np.median(changes)), float(changes[most])
                yield BandChange(step, band, median, largest, self.channels[most])
