"""Raising one band of a signal, and reading what a method then reports."""

from typing import Any

import numpy as np
from scipy import fft

from hhtcore.core.arrays import Floats
from hhtcore.measures.common import bins_by_stretch, periodogram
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
"""By measure: (n_versions, n_epochs, n_channels, n_bands). The first version is the plain signal,
and each further version has one band raised. `n_imfs` has a last axis of length one."""


def with_raised_bands(x: Floats, sfreq: float, bands: BandLimits, planted: float) -> Floats:
    """(1 + n_bands, *x.shape): `x`, and then `x` with each band's power raised by `planted` dB.

    The cosine transform mirrors a signal at its ends. A Fourier transform would join the two ends,
    and the jump between them would ring in the raised band.
    """
    coefficients = fft.dct(x)
    freqs = np.arange(x.shape[-1]) * sfreq / (2 * x.shape[-1])
    versions = [x]
    for low, high in bands.values():
        is_raised = (freqs > 0) & (freqs >= low) & (freqs < high)
        versions.append(x + (10 ** (planted / 20) - 1) * fft.idct(coefficients * is_raised))
    return np.stack(versions)


def _of_modes(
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
    """`result` is that of all `versions`, laid end to end along the axis of epochs.

    Power and amplitude are given against the size of the plain signal, so that no loud signal
    outweighs the others. A flat signal gives NaN.
    """
    if isinstance(result, Decomposition):
        signals = Signals(versions.reshape(-1, *versions.shape[2:]), sfreq)
        values = _of_modes(result, signals, bands, estimator)
    elif isinstance(result, Book):
        values = {"power": atom_band_energy(result, list(bands.values()))}
    else:
        values = {"power": band_energy(result, bands)}
    plain = versions[0]
    deviation = np.where(np.ptp(plain, axis=-1) > 0, plain.std(axis=-1), np.nan)[..., None]
    scales = {"power": deviation**2 * plain.shape[-1] / sfreq, "mode_amplitude": deviation}
    unscaled = np.where(np.isnan(deviation), np.nan, 1.0)
    return {
        measure: np.reshape(value, (*versions.shape[:3], -1)) / scales.get(measure, unscaled)
        for measure, value in values.items()
    }
