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

NEGLIGIBLE_SHARE = 1e-12
"""A component with less than this share of its signal's energy is only rounding error."""
_FILTER_ORDER = 4
import os


def centred(array: Floats, signals: Signals) -> Floats:
    """Subtract the mean of each stretch from an array (..., n_times). Gaps become zero."""
    result = np.zeros(array.shape)
    for stretch in signals.stretch_slices:
        # Subtracting a sample first makes a constant exactly zero.
        shifted = array[..., stretch] - array[..., stretch][..., :1]
        result[..., stretch] = shifted - shifted.mean(axis=-1, keepdims=True)
    return result


def energy_of(array: Floats) -> Floats:
    """The sum of squares along the last axis."""
    return np.einsum("...t,...t->...", array, array)


def is_present(energy: Floats, signal_energy: Floats) -> Bools:
    """Whether a component holds anything. A flat signal has no components."""
    return (signal_energy > 0) & (energy > NEGLIGIBLE_SHARE * signal_energy)


def mode_components(
    d: Decomposition, signals: Signals, limits: BandLimits, *, is_aligned: bool = False
) -> Iterator[Floats]:
    """Yield for each band the sum of the modes whose mean frequency lies in it, or else zeros.

    If the modes are aligned, a mode has one frequency for all channels of an epoch.
    """
    shape = d.imfs.shape[:-1]
    energy, moment = np.zeros(shape), np.zeros(shape)
    by_band = np.zeros((*shape, len(limits)))
    for level in range(shape[-1]):  # one at a time, as a whole recording's modes fill the memory
        mode = centred(d.imfs[:, :, level], signals)
        spectrum = periodogram(bins_by_stretch(mode, signals), signals)
        energy[..., level] = spectrum.marginal.sum(axis=-1)
        moment[..., level] = np.einsum("...f,f->...", spectrum.marginal, spectrum.freqs)
        by_band[:, :, level] = band_energy(spectrum, limits)
    if is_aligned:
        energy, moment = energy.sum(axis=1, keepdims=True), moment.sum(axis=1, keepdims=True)
        by_band = by_band.sum(axis=1, keepdims=True)
    frequency = ratio(moment, energy)
    for b, (low, high) in enumerate(limits.values()):
        how = os.environ.get("HOW", "sum")
        w = (frequency >= low) & (frequency < high)
        if how == "soft":
            w = ratio(by_band[..., b], energy, empty=0)
        if how == "carrier":
            w = by_band[..., b] == by_band[..., b].max(-1, keepdims=True)
        if how == "number":
            w = np.arange(shape[-1]) == b
        yield np.einsum("ecm,ecmt->ect", np.broadcast_to(w, shape).astype(float), d.imfs)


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
