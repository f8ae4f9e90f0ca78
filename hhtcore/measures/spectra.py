"""The measures of a spectrum."""

from hhtcore.measures.band_power import as_density, band_rows, fourier_power
from hhtcore.measures.course_grid import CourseGrid
from hhtcore.measures.courses import courses_of_map
from hhtcore.measures.fit_quality import power_quality
from hhtcore.measures.frequency_cells import energy_by_cell
from hhtcore.measures.rows import BandLimits, Measures, Signals
from hhtcore.spectra.bands import band_energy
from hhtcore.spectra.spectrum import Spectrum


def measure_spectrum(
    spectrum: Spectrum,
    signals: Signals,
    bands: BandLimits,
    estimator: str = "",
    grid: CourseGrid | None = None,
) -> Measures:
    """Measure a block of signals from their spectra. With a `grid`, time courses are included."""
    marginal = spectrum.marginal
    total = marginal.sum(axis=-1)
    by_band = band_energy(spectrum, bands)
    signal_power = fourier_power(signals, bands)
    by_cell = energy_by_cell(marginal, spectrum.edges, signals.sfreq)
    rows = band_rows(
        by_band, total, signals, bands, estimator=estimator, fourier_power=signal_power
    )
    return Measures(
        rows=[rows],
        density=as_density(by_cell, signals),
        spectra={estimator: by_cell.sum(axis=(0, 1))[None]},
        quality=power_quality(total, signals),
        courses=courses_of_map(spectrum, signals, bands, grid) if grid else None,
    )
