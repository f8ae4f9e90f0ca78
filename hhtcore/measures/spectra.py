"""The measures of a spectrum."""

from hhtcore.measures.common import band_rows, energy_by_cell, power_quality
from hhtcore.measures.rows import BandLimits, Measures, Signals
from hhtcore.spectra.bands import band_energy
from hhtcore.spectra.spectrum import Spectrum


def measure_spectrum(
    spectrum: Spectrum, signals: Signals, bands: BandLimits, estimator: str = ""
) -> Measures:
    total = spectrum.marginal.sum(axis=-1)
    rows = band_rows(band_energy(spectrum, bands), total, signals, bands, estimator)
    spectra = {estimator: energy_by_cell(spectrum, signals.sfreq)}
    return Measures([rows], spectra, power_quality(total, signals))
