"""The signal's own spectrum, against which every method's band power is checked.

A taper spreads each frequency a little, so some of a band's power comes from outside the band.
That spill is known from the taper, and is given beside each band's power.
"""

import functools
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, signal

from hhtcore.core.arrays import Floats, Ints
from hhtcore.core.threads import blocks
from hhtcore.spectra.cells import edges_around

SEGMENT_SECONDS = 4.0
FRAME_SECONDS = 1.0
_MIN_FRAME_SECONDS = 0.2
_SEGMENT_TAPER = ("tukey", 0.5)
"""This taper is flat in its middle half. Hann's would overweight the centre of a short epoch."""
_FRAME_TAPER = "hann"
_VALUES_AT_ONCE = 2**18

N_PARTS = 3
POWER, FROM_BELOW, FROM_ABOVE = range(N_PARTS)
"""A band's power, and what the taper spills into the band from lower and higher frequencies."""

_Limits = tuple[tuple[float, float], ...]


class _Transform(NamedTuple):
    """A tapered FFT of segments of one length, and the weights that sum its bins into bands."""

    taper: Floats
    n_fft: int
    edges: Floats
    """The limits of the frequency bins, in Hz."""
    weights: Floats
    """(n_bands, N_PARTS, n_bins): how much of each bin's power counts for each part of a band."""

    def power(self, segments: Floats) -> Floats:
        """Return each bin's power. The bins sum to the mean square of a stationary signal."""
        bins = fft.rfft(segments * self.taper, self.n_fft)
        power = (bins.real**2 + bins.imag**2) / (self.n_fft * np.sum(self.taper**2))
        power[..., 1 : (self.n_fft + 1) // 2] *= 2
        return power

    def by_band(self, power: Floats) -> Floats:
        # The rounding of a matrix product would depend on BLAS's threads.
        return np.einsum("...f,bpf->...bp", power, self.weights)


def _share_below(edges: Floats, limit: float) -> Floats:
    return np.clip((limit - edges[:-1]) / np.diff(edges), 0, 1)


@functools.lru_cache(maxsize=32)
def _transform(
    window: str | tuple[str, float], length: int, sfreq: float, limits: _Limits
) -> _Transform:
    taper = signal.get_window(window, length)
    n_fft = fft.next_fast_len(2 * length, real=True)
    edges = edges_around(fft.rfftfreq(n_fft, 1 / sfreq), sfreq / 2)
    autocorrelation = fft.irfft(np.abs(fft.rfft(taper, n_fft)) ** 2, n_fft) / np.sum(taper**2)
    weights = []
    for low, high in limits:
        below, above = _share_below(edges, low), 1 - _share_below(edges, high)
        inside = 1 - below - above
        # The share of a tone's power that ends up in the band, by the tone's frequency.
        reach = np.maximum(fft.rfft(fft.irfft(inside, n_fft) * autocorrelation).real, 0)
        weights.append([inside, below * reach, above * reach])
    return _Transform(taper, n_fft, edges, np.array(weights))


class TaperedSpectrum(NamedTuple):
    by_bin: Floats
    """(..., n_bins): each bin's power, in the signal's unit squared."""
    edges: Floats
    """The limits of the frequency bins, in Hz."""
    by_band: Floats
    """(..., n_bands, N_PARTS): each band's power, and the spill into the band."""


def tapered_spectrum(
    x: Floats, sfreq: float, bands: Mapping[str, tuple[float, float]]
) -> TaperedSpectrum:
    """Compute Welch's mean over segments that overlap by half or more, each without its mean."""
    n_times = x.shape[-1]
    length = min(n_times, round(SEGMENT_SECONDS * sfreq))
    transform = _transform(_SEGMENT_TAPER, length, sfreq, tuple(bands.values()))
    n_segments = 1 + math.ceil(2 * (n_times - length) / length)
    starts = np.rint(np.linspace(0, n_times - length, n_segments)).astype(np.int64)
    windows = sliding_window_view(x, length, axis=-1)
    total = np.zeros((*x.shape[:-1], len(transform.edges) - 1))
    for block in blocks(n_segments, _VALUES_AT_ONCE // max(total.size, 1)):
        segments = windows[..., starts[block], :]
        total += transform.power(segments - segments.mean(axis=-1, keepdims=True)).sum(axis=-2)
    by_bin = total / n_segments
    return TaperedSpectrum(by_bin, transform.edges, transform.by_band(by_bin))


def untapered_power(x: Floats, sfreq: float, bands: Mapping[str, tuple[float, float]]) -> Floats:
    """Return the power (..., n_bands) with the same weight for every sample, and without the mean.

    The cosine transform mirrors a signal at its ends, and so spills less than a periodogram.
    """
    n_times = x.shape[-1]
    power = fft.dct(x - x.mean(axis=-1, keepdims=True), norm="ortho") ** 2 / n_times
    freqs = np.arange(n_times) * sfreq / (2 * n_times)
    limits = np.searchsorted(freqs, list(bands.values()))
    return np.stack([power[..., first:stop].sum(axis=-1) for first, stop in limits], axis=-1)


def tapered_courses(
    x: Floats, sfreq: float, bands: Mapping[str, tuple[float, float]], centres: Ints, event: int
) -> Floats:
    """Return band power over time (n_channels, n_bands, N_PARTS, n_frames), summed over epochs.

    `centres` and `event` are samples of the epochs `x`. A frame that would reach past an end of the
    epoch is moved inwards, so the ends cause no dip. A frame whose centre is before `event` ends at
    `event` at the latest. Otherwise a response would raise its own baseline, and power at all later
    times would seem to fall.
    """
    n_epochs, n_channels, n_times = x.shape
    length = min(n_times // 2, round(FRAME_SECONDS * sfreq))
    if centres[0] < event:
        length = min(length, max(event, round(_MIN_FRAME_SECONDS * sfreq)))
    length = max(length, 1)
    transform = _transform(_FRAME_TAPER, length, sfreq, tuple(bands.values()))
    starts = centres - length // 2
    starts = np.where(centres < event, np.minimum(starts, event - length), starts)
    starts, frame_of = np.unique(np.clip(starts, 0, n_times - length), return_inverse=True)
    windows = sliding_window_view(x, length, axis=-1)
    total = np.zeros((n_channels, len(starts), len(transform.edges) - 1))
    for epochs in blocks(n_epochs, _VALUES_AT_ONCE // total.size):
        frames = windows[epochs][:, :, starts]
        total += transform.power(frames - frames.mean(axis=-1, keepdims=True)).sum(axis=0)
    return np.moveaxis(transform.by_band(total)[:, frame_of], 1, -1)
