"""Raising one band of a signal, and reading what a method then reports."""

from typing import Any

import numpy as np
from scipy import fft

from hhtcore.core.arrays import Floats
from hhtcore.measures.band_power import bins_by_stretch, periodogram
from hhtcore.measures.estimates import from_fourier, from_phase
from hhtcore.measures.modes import carrier_columns
from hhtcore.measures.rows import BandLimits, Signals
from hhtcore.pursuit.book import Book
from hhtcore.pursuit.wigner import atom_band_energy
from hhtcore.sifting.result import Decomposition
from hhtcore.spectra.bands import band_energy
from hhtcore.spectra.hilbert import instantaneous_of
from hhtcore.spectra.spectrum import Spectrum

PLANTED_DB = 3.0

Readings = dict[str, Floats]
"""What a method reports, by measure. Each array is (n_versions, n_epochs, n_channels, n_bands).

The first version is the original signal, and each further version has one band raised. The measure
`n_imfs` has no bands, so its last axis has length one.
"""


def with_raised_bands(x: Floats, sfreq: float, bands: BandLimits, planted: float) -> Floats:
    """Return `x`, and then a version of `x` for each band, with its power raised by `planted` dB.

    The result has the shape (1 + n_bands, *x.shape).

    The bands are taken from a cosine transform, which mirrors a signal at its ends.
    A Fourier transform would join the two ends, and the jump between them would ring in the
    raised band.
    """
    coefficients = fft.dct(x)
    freqs = np.arange(x.shape[-1]) * sfreq / (2 * x.shape[-1])
    amplitude_gain = 10 ** (planted / 20)
    versions = [x]
    for low, high in bands.values():
        is_raised = (freqs > 0) & (freqs >= low) & (freqs < high)
        band_signal = fft.idct(coefficients * is_raised)
        versions.append(x + (amplitude_gain - 1) * band_signal)
    return np.stack(versions)


def _measures_of_modes(
    modes: Decomposition, signals: Signals, bands: BandLimits, estimator: str
) -> dict[str, Any]:
    if estimator == "fourier":
        spectrum = periodogram(bins_by_stretch(modes.imfs, signals), signals)
        estimate = from_fourier(spectrum, spectrum.marginal.sum(axis=-1), signals, bands)
    else:
        instantaneous = instantaneous_of(modes, signals.sfreq, estimator)
        estimate = from_phase(instantaneous, signals.n_good, signals, bands)
    carriers = carrier_columns(estimate)
    return {
        "power": estimate.by_band.sum(axis=-2),
        "mode_amplitude": carriers["carrier_amplitude"],
        "mode_frequency": carriers["carrier_frequency"],
        "n_imfs": modes.n_imfs[..., None],
    }


def readings_of(
    result: Decomposition | Book | Spectrum,
    versions: Floats,
    sfreq: float,
    bands: BandLimits,
    estimator: str,
) -> Readings:
    """Measure a method's `result` for all `versions`, which were joined along the axis of epochs.

    Power and amplitude are divided by those of the original signal, so that a loud signal does not
    outweigh the others. A flat signal gives NaN.
    """
    if isinstance(result, Decomposition):
        signals = Signals(versions.reshape(-1, *versions.shape[2:]), sfreq)
        values = _measures_of_modes(result, signals, bands, estimator)
    elif isinstance(result, Book):
        values = {"power": atom_band_energy(result, list(bands.values()))}
    else:
        values = {"power": band_energy(result, bands)}

    original = versions[0]
    is_flat = np.ptp(original, axis=-1) == 0
    deviation = np.where(is_flat, np.nan, original.std(axis=-1))[..., None]
    energy = deviation**2 * original.shape[-1] / sfreq
    divisors = {"power": energy, "mode_amplitude": deviation}
    one_unless_flat = np.where(np.isnan(deviation), np.nan, 1.0)
    shape = (*versions.shape[:3], -1)
    return {
        measure: np.reshape(value, shape) / divisors.get(measure, one_unless_flat)
        for measure, value in values.items()
    }
