"""The part of each signal in each band: from modes, from atoms or from fixed filters.

A classifier needs the same thing in the same place for every epoch. A mode's number does not give
that: mode 2 is alpha at one sampling rate and muscle at another, and one burst of noise moves every
later mode down by one. So modes get their places by frequency. What a band gets is its *component*.
"""

from collections.abc import Iterator

import numpy as np
from scipy import fft

from hhtcore.core.arrays import Bools, Floats, ratio
from hhtcore.measures.band_power import bins_by_stretch, periodogram
from hhtcore.measures.rows import BandLimits, Signals
from hhtcore.pursuit.book import Book
from hhtcore.pursuit.reconstruction import reconstruct
from hhtcore.sifting.result import Decomposition
from hhtcore.spectra.bands import band_energy

_ROUNDING_SHARE = 1e-12
"""A component with less than this share of its signal's power is only rounding error."""
_FLAT_POWER = 1e-18
"""In µV². A flat channel has no more than this, also after it was filtered or resampled."""
_LEAST_MODE_SHARE = 0.02
"""A mode with less than this share of its energy in a band only leaks into that band."""
_FILTER_ORDER = 4


def centred(array: Floats, signals: Signals) -> Floats:
    """Subtract the mean of each stretch from an array (..., n_times). Gaps become zero."""
    result = np.zeros(array.shape)
    for stretch in signals.stretch_slices:
        # Subtracting a sample first makes a constant exactly zero.
        shifted = array[..., stretch] - array[..., stretch][..., :1]
        result[..., stretch] = shifted - shifted.mean(axis=-1, keepdims=True)
    return result


def power_of(array: Floats, signals: Signals) -> Floats:
    """The mean square of an array (..., n_times) that is zero in the gaps."""
    return np.einsum("...t,...t->...", array, array) / signals.n_good


def is_present(power: Floats, signal_power: Floats) -> Bools:
    """Whether a component holds anything. A flat signal has no components."""
    return (signal_power > _FLAT_POWER) & (power > _ROUNDING_SHARE * signal_power)


def mode_components(
    d: Decomposition, signals: Signals, limits: BandLimits, *, is_aligned: bool = False
) -> Iterator[Floats]:
    """Yield for each band the sum of the modes, each weighted by its share of energy in the band.

    A mode near a band's limit thus counts for both sides, and does not jump between them from one
    epoch to the next. A band without a mode gives zeros. Aligned modes have the same weights in
    all channels of an epoch, which keeps their spatial patterns.
    """
    shape = d.imfs.shape[:-1]
    energy, by_band = np.zeros(shape), np.zeros((*shape, len(limits)))
    for level in range(shape[-1]):  # one at a time, as a whole recording's modes fill the memory
        mode = centred(d.imfs[:, :, level], signals)
        spectrum = periodogram(bins_by_stretch(mode, signals), signals)
        energy[:, :, level] = spectrum.marginal.sum(axis=-1)
        by_band[:, :, level] = band_energy(spectrum, limits)
    if is_aligned:
        energy, by_band = energy.sum(axis=1, keepdims=True), by_band.sum(axis=1, keepdims=True)
    shares = ratio(by_band, energy[..., None], empty=0)
    shares[shares < _LEAST_MODE_SHARE] = 0
    for band, (low, _) in enumerate(limits.values()):
        weights = shares[..., band] * (low < signals.sfreq / 2)
        yield np.einsum("ecm,ecmt->ect", np.broadcast_to(weights, shape), d.imfs)


def atom_components(book: Book, limits: BandLimits) -> Iterator[Floats]:
    """Yield for each band the sum of the atoms whose frequency lies in it, or else zeros."""
    frequency = book.atoms["frequency"]
    for low, high in limits.values():
        yield reconstruct(book, keep=(frequency >= low) & (frequency < high))


def _gain(freqs: Floats, low: float, high: float) -> Floats:
    """The gain of a Butterworth low-pass and high-pass that run forwards and backwards."""
    gain = 1 / (1 + (freqs / high) ** (2 * _FILTER_ORDER))
    if low > 0:
        gain *= 1 - 1 / (1 + (freqs / low) ** (2 * _FILTER_ORDER))
    return gain


def filter_components(signals: Signals, limits: BandLimits) -> Iterator[Floats]:
    """Yield the signals filtered to each band. A band above the Nyquist frequency gives zeros.

    Each stretch is filtered alone, in its cosine transform. That mirrors the stretch at its ends,
    works at any length, and gives the same response at every sampling rate.
    """
    x = centred(signals.x, signals)
    transforms = [fft.dct(x[..., stretch]) for stretch in signals.stretch_slices]
    nyquist = signals.sfreq / 2
    for low, high in limits.values():
        component = np.zeros(x.shape)
        if low < nyquist:
            for stretch, cosines in zip(signals.stretch_slices, transforms, strict=True):
                freqs = np.linspace(0, nyquist, cosines.shape[-1], endpoint=False)
                component[..., stretch] = fft.idct(cosines * _gain(freqs, low, high))
        yield component
