"""The input of the classifier `features`: numbers that describe each band of each signal."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from hhtcore.classification.components import (
    atom_components,
    centred,
    filter_components,
    is_present,
    mode_components,
    power_of,
)
from hhtcore.core.arrays import Floats, ratio
from hhtcore.measures.band_power import bins_by_stretch, periodogram
from hhtcore.measures.estimates import from_phase
from hhtcore.measures.mode_shapes import shape_features
from hhtcore.measures.rows import BandLimits, Signals
from hhtcore.pursuit.book import Book
from hhtcore.sifting.result import Decomposition
from hhtcore.spectra.bands import band_shares
from hhtcore.spectra.hilbert import Instantaneous, hilbert_of_bins
from hhtcore.spectra.spectrum import Spectrum

_SPECTRAL_FEATURES = (
    "energy_share",
    "weighted_frequency",
    "peak_frequency",
    "frequency_spread",
    "hjorth_activity",
    "spectral_entropy",
)
"""The features that a spectrum has too. The others need a waveform."""
_WAVEFORM_FEATURES = (
    *_SPECTRAL_FEATURES,
    "mean_frequency",
    "amplitude",
    "hjorth_mobility",
    "hjorth_complexity",
    "skewness",
    "kurtosis",
    "permutation_entropy",
    "svd_entropy",
)
_ON_LOG_SCALE = ("energy_share", "hjorth_activity", "amplitude", "hjorth_complexity", "kurtosis")
_COMMON_RATE = 256.0
"""In Hz. Entropies and Hjorth's parameters compare neighbouring samples, so they would tell the
sampling rate. Every component is therefore resampled to this rate, or higher for high bands."""
_FEWEST_SAMPLES = 4


class Features(NamedTuple):
    """The features of a block of signals."""

    values: Floats
    """(n_epochs, n_channels, n_features), with NaN for what is absent."""
    names: tuple[str, ...]
    """Each feature's band and measure, such as "alpha amplitude"."""


def _common_rate(limits: BandLimits) -> float:
    finite_limits = [limit for band in limits.values() for limit in band if math.isfinite(limit)]
    return max(_COMMON_RATE, 3 * max(finite_limits, default=0))


def _resampled(component: Floats, signals: Signals, sfreq: float) -> Signals:
    """Resample each stretch in its cosine transform, and join the stretches."""
    parts = []
    for stretch in signals.stretch_slices:
        n_times = round((stretch.stop - stretch.start) * sfreq / signals.sfreq)
        cosines = fft.dct(component[..., stretch], norm="forward")
        parts.append(fft.idct(cosines, n=max(n_times, _FEWEST_SAMPLES), norm="forward"))
    if len(parts) == 1:
        return Signals(parts[0], sfreq)
    stops = np.cumsum([part.shape[-1] for part in parts])
    stretches = np.column_stack([[0, *stops[:-1]], stops])
    return Signals(np.concatenate(parts, axis=-1), sfreq, stretches=stretches)


def _shapes(component: Signals, bins: list[np.ndarray]) -> dict[str, Floats]:
    """The mean shape features of the stretches, so that the jump at a gap does not count."""
    sums: dict[str, np.ndarray] = {}
    weights: dict[str, np.ndarray] = {}
    for stretch, stretch_bins in zip(component.stretch_slices, bins, strict=True):
        part = Signals(component.x[..., stretch], component.sfreq)
        weight = part.n_good * part.x.any(axis=-1)
        shapes = shape_features(part.x, periodogram([stretch_bins], part), part.sfreq)
        for name, values in shapes.items():
            sums[name] = sums.get(name, 0) + weight * np.nan_to_num(values)
            weights[name] = weights.get(name, 0) + weight * np.isfinite(values)
    return {name: ratio(sums[name], weights[name]) for name in sums}


def _describe_waveform(component: Signals) -> dict[str, Floats]:
    """The measures of the table `modes`, for a component whose stretches adjoin."""
    x, sfreq = component.x, component.sfreq
    bins = bins_by_stretch(x, component)
    h = Instantaneous(*np.zeros((3, *x.shape)))
    n_present = np.zeros(x.shape[:-1])
    for stretch, stretch_bins in zip(component.stretch_slices, bins, strict=True):
        part = hilbert_of_bins(np.ascontiguousarray(x[..., stretch]), stretch_bins, sfreq)
        h.amplitude[..., stretch], h.frequency[..., stretch] = part.amplitude, part.frequency
        n_present += (stretch.stop - stretch.start) * x[..., stretch].any(axis=-1)
    estimate = from_phase(h, n_present, component, {})
    spectrum = periodogram(bins, component)
    shapes = _shapes(component, bins)
    return shapes | {
        "mean_frequency": estimate.mean_frequency,
        "weighted_frequency": estimate.weighted_frequency,
        "peak_frequency": spectrum.freqs[spectrum.marginal.argmax(axis=-1)],
        "frequency_spread": estimate.frequency_spread,
        "amplitude": estimate.amplitude,
        "hjorth_activity": power_of(x, component),
        "kurtosis": shapes["kurtosis"] + 3,  # not the excess, which has no logarithm
    }


def _describe_cells(power: Floats, spectrum: Spectrum) -> dict[str, Floats]:
    """The measures of a band, from its `power` (..., n_freqs) in each cell of the spectrum."""
    total = power.sum(axis=-1)
    shares = ratio(power, total[..., None], empty=0)
    freqs, widths = spectrum.freqs, np.diff(spectrum.edges)
    mean = np.einsum("...f,f->...", shares, freqs)
    variance = np.einsum("...f,...f->...", shares, (freqs - mean[..., None]) ** 2)
    return {
        "weighted_frequency": mean,
        "peak_frequency": freqs[ratio(power, widths, empty=0).argmax(axis=-1)],
        "frequency_spread": np.sqrt(variance),
        "hjorth_activity": total,
        # The entropy of the density, as that of the cells would tell how many cells there are.
        "spectral_entropy": -special.xlogy(shares, ratio(shares, widths, empty=1)).sum(axis=-1),
    }


def _assemble(
    by_band: Iterable[dict[str, Floats]],
    measures: tuple[str, ...],
    signals: Signals,
    limits: BandLimits,
) -> Features:
    """Add each band's share, take the logarithm of sizes, and put NaN where a band is empty."""
    resampled = _resampled(centred(signals.x, signals), signals, _common_rate(limits))
    signal_power = power_of(resampled.x, resampled)
    columns = []
    for described, (low, _) in zip(by_band, limits.values(), strict=True):
        power = described["hjorth_activity"]
        described["energy_share"] = ratio(power, signal_power)
        exists = is_present(power, signal_power) & (low < signals.sfreq / 2)
        for measure in measures:
            values = np.where(exists, described[measure], np.nan)
            if measure in _ON_LOG_SCALE:
                values = np.log(np.where(values > 0, values, np.nan))
            columns.append(values)
    names = tuple(f"{band} {measure}" for band in limits for measure in measures)
    return Features(np.stack(columns, axis=-1), names)


def _of_components(components: Iterable[Floats], signals: Signals, limits: BandLimits) -> Features:
    sfreq = _common_rate(limits)
    by_band = (
        _describe_waveform(_resampled(centred(component, signals), signals, sfreq))
        for component in components
    )
    return _assemble(by_band, _WAVEFORM_FEATURES, signals, limits)


def _of_spectrum(spectrum: Spectrum, signals: Signals, limits: BandLimits) -> Features:
    power = spectrum.marginal * signals.sfreq / signals.n_good
    power = power * (spectrum.edges[:-1] < _common_rate(limits) / 2)  # as for a waveform
    by_band = (
        _describe_cells(power * shares, spectrum)
        for shares in band_shares(spectrum.edges, limits).T
    )
    return _assemble(by_band, _SPECTRAL_FEATURES, signals, limits)


def features_of(
    result: Decomposition | Book | Spectrum, signals: Signals, limits: BandLimits
) -> Features:
    """Describe each band of a block of signals, from its modes, its atoms or its spectrum."""
    if isinstance(result, Spectrum):
        return _of_spectrum(result, signals, limits)
    if isinstance(result, Book):
        components = atom_components(result, limits)
    else:
        components = mode_components(result, signals, limits)
    return _of_components(components, signals, limits)


def filter_bank_features(signals: Signals, limits: BandLimits) -> Features:
    """The control: the features that modes and atoms have, from a fixed filter for each band."""
    return _of_components(filter_components(signals, limits), signals, limits)
