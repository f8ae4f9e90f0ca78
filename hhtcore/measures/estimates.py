"""Frequency, amplitude and band energy of modes, from their periodogram or their phase.

Modes have the shape (n_epochs, n_channels, n_modes, n_times).
"""

import math
from typing import Any, NamedTuple

import numpy as np

from hhtcore.core.arrays import Floats, ratio
from hhtcore.measures.band_power import as_power
from hhtcore.measures.frequency_cells import CELL_WIDTH, cell_edges, energy_by_cell
from hhtcore.measures.kernels import phase_sums
from hhtcore.measures.rows import BandLimits, Signals
from hhtcore.spectra.bands import band_energy
from hhtcore.spectra.hilbert import Instantaneous
from hhtcore.spectra.spectrum import Spectrum


class Estimate(NamedTuple):
    """What one estimator gives for each mode. The first axes are epochs, channels and modes."""

    mean_frequency: Floats
    weighted_frequency: Floats
    frequency_spread: Floats
    amplitude: Floats
    negative_share: Floats
    placed_energy: Floats
    """The energy that the estimator assigns to any frequency."""
    by_band: Floats
    """The energy in each band, along a fourth axis."""
    by_cell: Floats
    """The energy in each frequency cell, along a fourth axis."""


def _spread(second_moment: Floats, weight: Floats, mean: Floats) -> Floats:
    """The weighted standard deviation, from the weighted sum of squares and the sum of weights."""
    return np.sqrt(np.maximum(ratio(second_moment, weight) - mean**2, 0))


def from_fourier(
    spectrum: Spectrum, energy: Floats, signals: Signals, bands: BandLimits
) -> Estimate:
    """Estimate from the modes' periodogram and their total `energy`."""
    by_frequency = spectrum.marginal
    weight = by_frequency.sum(axis=-1)
    moment = np.einsum("...f,f->...", by_frequency, spectrum.freqs)
    second_moment = np.einsum("...f,f->...", by_frequency, spectrum.freqs**2)
    centroid = ratio(moment, weight)
    return Estimate(
        mean_frequency=centroid,
        weighted_frequency=centroid,
        frequency_spread=_spread(second_moment, weight, centroid),
        amplitude=np.sqrt(2 * as_power(energy, signals)),
        negative_share=np.full(centroid.shape, np.nan),
        placed_energy=energy,
        by_band=band_energy(spectrum, bands),
        by_cell=energy_by_cell(by_frequency, spectrum.edges, signals.sfreq),
    )


def from_phase(h: Instantaneous, n_present: Any, signals: Signals, bands: BandLimits) -> Estimate:
    """Estimate from the modes' instantaneous amplitude and frequency.

    `h` is zero in the gaps, so gaps add nothing to a sum. `n_present` is the number of samples in
    which a mode exists: one number for all modes, or an array with one for each.
    """
    shape, sfreq = h.amplitude.shape[:-1], signals.sfreq
    n_rows, cell_starts = math.prod(shape), cell_edges(sfreq)[:-1]
    # Bands may overlap, so power is summed in the spans between all their limits.
    limits = np.unique([*bands.values(), (math.inf, math.inf)])
    sums = np.empty((n_rows, phase_sums.N_SUMS))
    by_cell, by_span = np.zeros((n_rows, len(cell_starts))), np.zeros((n_rows, len(limits)))
    n_times = h.amplitude.shape[-1]
    amplitudes = np.ascontiguousarray(h.amplitude).reshape(n_rows, n_times)
    frequencies = np.ascontiguousarray(h.frequency).reshape(n_rows, n_times)
    first_spans = np.searchsorted(limits, cell_starts, side="right")
    phase_sums.sum_phases(
        amplitudes, frequencies, CELL_WIDTH, limits, first_spans, sums, by_cell, by_span
    )
    by_band = np.empty((n_rows, len(bands)))
    for band, (low, high) in enumerate(bands.values()):
        by_band[:, band] = by_span[:, (limits > low) & (limits <= high)].sum(axis=-1)
    total = sums.T.reshape(phase_sums.N_SUMS, *shape)
    power = total[phase_sums.POWER]
    weighted = ratio(total[phase_sums.MOMENT], power)
    return Estimate(
        mean_frequency=ratio(total[phase_sums.FREQUENCY], n_present),
        weighted_frequency=weighted,
        frequency_spread=_spread(total[phase_sums.SECOND_MOMENT], power, weighted),
        amplitude=total[phase_sums.AMPLITUDE] / signals.n_good,
        negative_share=ratio(total[phase_sums.N_NEGATIVE], n_present, empty=0),
        placed_energy=power / sfreq,
        by_band=by_band.reshape(*shape, len(bands)) / sfreq,
        by_cell=by_cell.reshape(*shape, len(cell_starts)) / sfreq,
    )
