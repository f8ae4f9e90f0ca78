"""The measures of signals with no decomposition: their own tapered spectrum."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from hhtcore.core.arrays import Floats, ratio
from hhtcore.measures.common import RESOLUTION, energy_by_cell
from hhtcore.measures.rows import BandLimits, Signals, rows_where
from hhtcore.spectra.tapered import FROM_ABOVE, FROM_BELOW, POWER, tapered_spectrum, untapered_power


class PlainSpectrum(NamedTuple):
    """Each array starts with epochs and channels."""

    by_band: Floats
    """(..., n_bands, N_PARTS), in µV²."""
    density: Floats
    """(..., n_cells), in µV²/Hz."""
    untapered: Floats
    """(..., n_bands), in µV²."""

    def band_rows(self, channels: list[str], bands: BandLimits) -> pd.DataFrame:
        """A row for each epoch, channel and band."""
        power = self.by_band[..., POWER]
        total = RESOLUTION * self.density.sum(axis=-1, keepdims=True)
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
    """Each stretch between gaps counts by its length."""
    by_band, by_cell, untapered = [], [], []
    for piece in signals.pieces:
        weight = (piece.stop - piece.start) / signals.n_good
        spectrum = tapered_spectrum(signals.x[..., piece], signals.sfreq, bands)
        by_band.append(weight * spectrum.by_band)
        by_cell.append(weight * energy_by_cell(spectrum.by_bin, spectrum.edges, signals.sfreq))
        untapered.append(weight * untapered_power(signals.x[..., piece], signals.sfreq, bands))
    density = np.sum(by_cell, axis=0) / RESOLUTION
    return PlainSpectrum(np.sum(by_band, axis=0), density, np.sum(untapered, axis=0))
