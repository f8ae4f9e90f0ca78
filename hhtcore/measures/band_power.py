"""Power from energy, the signals' periodogram, and the rows of the table `bands`."""

from typing import Any

import numpy as np

from hhtcore.core.arrays import Floats, ratio
from hhtcore.core.real_fft import bins_of
from hhtcore.measures.frequency_cells import CELL_WIDTH
from hhtcore.measures.rows import BandLimits, Rows, Signals
from hhtcore.spectra.bands import band_energy
from hhtcore.spectra.fourier import periodogram_of_bins
from hhtcore.spectra.spectrum import Spectrum, join_spectra


def as_power(energy: Floats, signals: Signals) -> Floats:
    """Divide energy (µV² s) by the signals' duration without gaps, which gives power (µV²)."""
    return energy * signals.sfreq / signals.n_good


def as_density(by_cell: Floats, signals: Signals) -> Floats:
    """Turn the energy in each frequency cell into power density (µV²/Hz)."""
    return as_power(by_cell, signals) / CELL_WIDTH


def bins_by_stretch(array: Floats, signals: Signals) -> list[np.ndarray]:
    """The Fourier bins of an array (..., n_times), for each stretch between the signals' gaps."""
    return [bins_of(array[..., stretch]) for stretch in signals.stretch_slices]


def periodogram(bins: list[np.ndarray], signals: Signals) -> Spectrum:
    """The periodogram of the signals or of their modes, from the result of `bins_by_stretch`."""
    spectra = [
        periodogram_of_bins(stretch_bins, stretch.stop - stretch.start, signals.sfreq, {})
        for stretch_bins, stretch in zip(bins, signals.stretch_slices, strict=True)
    ]
    if len(spectra) == 1:
        return spectra[0]
    return join_spectra(spectra, np.zeros(len(spectra)))


def fourier_power(signals: Signals, bands: BandLimits) -> Floats:
    """Each signal's power in each band, from its periodogram."""
    spectrum = periodogram(bins_by_stretch(signals.x, signals), signals)
    return as_power(band_energy(spectrum, bands), signals)


def band_rows(
    energy: Floats, placed_energy: Floats, signals: Signals, bands: BandLimits, **more_columns: Any
) -> Rows:
    """The rows of the table `bands`, from the `energy` of each signal in each band.

    `placed_energy` is all the energy of each signal that the method assigns to any frequency.
    """
    columns = {
        "band": np.array(list(bands)),
        "energy": energy,
        "power": as_power(energy, signals),
        "share": ratio(energy, placed_energy[..., None]),
    }
    return Rows("bands", np.ones(energy.shape, bool), columns | more_columns)
