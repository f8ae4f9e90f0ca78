"""The measures of signals without a decomposition, from their tapered Fourier spectrum."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from hhtcore.core.arrays import Floats, ratio
from hhtcore.measures.frequency_cells import CELL_WIDTH, energy_by_cell
from hhtcore.measures.rows import BandLimits, Signals, rows_where
from hhtcore.spectra.tapered import FROM_ABOVE, FROM_BELOW, POWER, tapered_spectrum, untapered_power


class PlainSpectrum(NamedTuple):
    """The spectrum of each signal. The first axes of each array are epochs and channels."""

    by_band: Floats
    """(..., n_bands, N_PARTS): each band's power, and the spill from below and above, in µV²."""
    density: Floats
    """(..., n_cells): the power density in each frequency cell, in µV²/Hz."""
    untapered: Floats
    """(..., n_bands): each band's power without a taper, in µV²."""

    def band_rows(self, channels: list[str], bands: BandLimits) -> pd.DataFrame:
        """A row for each epoch, channel and band."""
        power = self.by_band[..., POWER]
        total = CELL_WIDTH * self.density.sum(axis=-1, keepdims=True)
        return rows_where(
            np.ones(power.shape, bool),
            channel=np.reshape(channels, (-1, 1)),
            band=np.array(list(bands)),
            power=power,
            share=ratio(power, total),
            untapered=self.untapered,
            spill_below=self.by_band[..., FROM_BELOW],
            spill_above=self.by_band[..., FROM_ABOVE],
        ).to_pandas()


def measure_plain(signals: Signals, bands: BandLimits) -> PlainSpectrum:
    """Measure the signals' spectra. Each stretch between gaps is weighted by its length."""
    by_band, by_cell, untapered = [], [], []
    for stretch in signals.stretch_slices:
        weight = (stretch.stop - stretch.start) / signals.n_good
        spectrum = tapered_spectrum(signals.x[..., stretch], signals.sfreq, bands)
        by_band.append(weight * spectrum.by_band)
        by_cell.append(weight * energy_by_cell(spectrum.by_bin, spectrum.edges, signals.sfreq))
        untapered.append(weight * untapered_power(signals.x[..., stretch], signals.sfreq, bands))
    density = np.sum(by_cell, axis=0) / CELL_WIDTH
    return PlainSpectrum(np.sum(by_band, axis=0), density, np.sum(untapered, axis=0))
