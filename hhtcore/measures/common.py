"""The measures that several kinds of result share."""

from typing import Any

import numpy as np

from hhtcore.core.arrays import Floats, ratio
from hhtcore.measures.rows import BandLimits, Rows, Signals
from hhtcore.sifting.quality import source_recovery
from hhtcore.spectra.bands import band_energy
from hhtcore.spectra.cells import rebinned
from hhtcore.spectra.fourier import bins_of, periodogram_of_bins
from hhtcore.spectra.spectrum import Spectrum, pooled

RESOLUTION = 0.5
"""Width in Hz of the cells of the `spectra` table."""


def cell_edges(sfreq: float) -> Floats:
    return RESOLUTION * np.arange(np.ceil(sfreq / 2 / RESOLUTION) + 1)


def energy_by_cell(marginal: Floats, edges: Floats, sfreq: float) -> Floats:
    """Share out energy (..., n_freqs) between `edges` among the cells of the table `spectra`."""
    return rebinned(marginal[..., None], edges, cell_edges(sfreq))[..., 0]


def as_density(by_cell: Floats, signals: Signals) -> Floats:
    return as_power(by_cell, signals) / RESOLUTION


def bins_by_stretch(array: Floats, signals: Signals) -> list[np.ndarray]:
    return [bins_of(array[..., piece]) for piece in signals.pieces]


def periodogram(bins: list[np.ndarray], signals: Signals) -> Spectrum:
    """That of the signals or of their modes, from `bins_by_stretch`."""
    parts = [
        periodogram_of_bins(own, piece.stop - piece.start, signals.sfreq, {})
        for own, piece in zip(bins, signals.pieces, strict=True)
    ]
    return parts[0] if len(parts) == 1 else pooled(parts, np.zeros(len(parts)))


def as_power(energy: Floats, signals: Signals) -> Floats:
    return energy * signals.sfreq / signals.n_good


def fourier_power(signals: Signals, bands: BandLimits) -> Floats:
    spectrum = periodogram(bins_by_stretch(signals.x, signals), signals)
    return as_power(band_energy(spectrum, bands), signals)


def band_rows(
    energy: Floats, placed: Floats, signals: Signals, bands: BandLimits, **more: Any
) -> Rows:
    """`energy` is by signal and band, and `placed` is what the method puts at any frequency."""
    columns = {
        "band": np.array(list(bands)),
        "energy": energy,
        "power": as_power(energy, signals),
        "share": ratio(energy, placed[..., None]),
    }
    return Rows("bands", np.ones(energy.shape, bool), columns | more)


def power_quality(placed: Floats, signals: Signals) -> dict[str, Floats]:
    power = (signals.good(signals.x) ** 2).mean(axis=-1)
    return {"power": power, "placed_power": as_power(placed, signals)}


def fit_quality(parts: Floats, residue: Floats, signals: Signals) -> dict[str, Floats]:
    """How well `parts` and the residue sum to the signals, and what the residue holds."""
    parts, residue, x = map(signals.good, (parts, residue, signals.x))
    error = np.abs(parts + residue - x).max(axis=-1)
    return {
        "reconstruction_error": ratio(error, np.abs(x).max(axis=-1), empty=0),
        "residual_energy": ratio(residue.var(axis=-1), x.var(axis=-1)),
        "residue_power": (residue**2).mean(axis=-1),
    }


def recovery_rows(components: Floats, signals: Signals) -> list[Rows]:
    """For each planted source, the component (..., n_components, n_times) most like it."""
    if not components.shape[-2]:
        return []
    rows = []
    for name, source in signals.sources.items():
        correlation = source_recovery(components, source)
        # An epoch without a blink holds only the faint ringing that a filter spreads from one.
        is_present = source.std(axis=-1) > 1e-2 * signals.x.std(axis=-1)
        columns = {"component": 1 + correlation.argmax(-1), "correlation": correlation.max(-1)}
        rows.append(Rows("recovery", is_present, {"source": name, **columns}))
    return rows
