"""The measures of intrinsic mode functions."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hhtcore.core.arrays import Floats, ratio
from hhtcore.measures.common import (
    RESOLUTION,
    as_power,
    band_rows,
    cell_edges,
    energy_by_cell,
    fit_quality,
    periodogram,
    power_quality,
    recovery_rows,
)
from hhtcore.measures.rows import BandLimits, Measures, Rows, Signals
from hhtcore.sifting import quality
from hhtcore.sifting.result import Decomposition
from hhtcore.spectra.bands import assign_band, band_energy, instantaneous_band_energy
from hhtcore.spectra.hilbert import instantaneous_of, placed_power, weighted_frequency
from hhtcore.spectra.spectrum import Spectrum


class _Estimate(NamedTuple):
    """What one estimator says of each mode."""

    mean_frequency: Floats
    weighted_frequency: Floats
    amplitude: Floats
    negative_share: Floats
    placed_energy: Floats
    by_band: Floats
    by_cell: Floats
    """(n_imfs, n_cells), summed over the epochs and channels."""


def _from_fourier(
    spectrum: Spectrum, energy: Floats, signals: Signals, bands: BandLimits
) -> _Estimate:
    by_frequency = spectrum.marginal
    centroid = ratio((by_frequency * spectrum.freqs).sum(-1), by_frequency.sum(-1))
    return _Estimate(
        mean_frequency=centroid,
        weighted_frequency=centroid,
        amplitude=np.sqrt(2 * as_power(energy, signals)),
        negative_share=np.full(centroid.shape, np.nan),
        placed_energy=energy,
        by_band=band_energy(spectrum, bands),
        by_cell=energy_by_cell(spectrum, signals.sfreq),
    )


def _n_present(d: Decomposition, signals: Signals) -> Any:
    """The samples of each mode. A short stretch lacks the slowest modes of a long one."""
    if signals.stretches is None:
        return signals.n_good
    return sum(d.imfs[..., own].any(axis=-1) * (own.stop - own.start) for own in signals.pieces)


def _from_phase(d: Decomposition, signals: Signals, bands: BandLimits, estimator: str) -> _Estimate:
    sfreq = signals.sfreq
    h = instantaneous_of(d, sfreq, estimator)  # zero in the gaps, so they add nothing to a sum
    power = placed_power(h)
    n_present = _n_present(d, signals)
    n_imfs = d.imfs.shape[2]
    n_cells = len(cell_edges(sfreq)) - 1
    cell = np.clip(h.frequency / RESOLUTION, 0, n_cells - 1).astype(np.int64)
    cell += n_cells * np.arange(n_imfs)[:, None]
    by_cell = np.bincount(cell.ravel(), (power / sfreq).ravel(), n_imfs * n_cells)
    return _Estimate(
        mean_frequency=ratio(h.frequency.sum(axis=-1), n_present),
        weighted_frequency=weighted_frequency(h),
        amplitude=h.amplitude.sum(axis=-1) / signals.n_good,
        negative_share=ratio((h.frequency < 0).sum(axis=-1), n_present, empty=0),
        placed_energy=power.sum(axis=-1) / sfreq,
        by_band=instantaneous_band_energy(h, sfreq, bands),
        by_cell=by_cell.astype(float).reshape(n_imfs, n_cells),
    )


def measure_modes(
    d: Decomposition, signals: Signals, bands: BandLimits, estimators: Sequence[str]
) -> Measures:
    numbers = np.arange(1, d.imfs.shape[-2] + 1)
    exists = numbers <= d.n_imfs[..., None]
    energy = (d.imfs**2).sum(axis=-1) / signals.sfreq
    fourier = periodogram(d.imfs, signals)
    counts = [quality.count_extrema_and_crossings(d.imfs[..., own]) for own in signals.pieces]
    n_extrema, n_crossings = np.sum(counts, axis=0)
    is_imf = np.all([quality.counts_agree(*own) for own in counts], axis=0)
    of_mode = {
        "imf": numbers,
        "energy": energy,
        "sifts": d.sifts,
        "converged": d.converged,
        "n_extrema": n_extrema,
        "n_crossings": n_crossings,
        "is_imf": is_imf,
        "peak_frequency": fourier.freqs[fourier.marginal.argmax(axis=-1)],
    }

    # The table `spectra` always has these two estimators.
    estimates = {}
    for name in dict.fromkeys([*estimators, "hilbert", "fourier"]):
        if name == "fourier":
            estimates[name] = _from_fourier(fourier, energy, signals, bands)
        else:
            estimates[name] = _from_phase(d, signals, bands, name)

    rows = [Rows("imf_counts", np.ones(d.n_imfs.shape, bool), {"n_imfs": d.n_imfs})]
    for name in estimators:
        estimate = estimates[name]
        columns = {
            "estimator": name,
            "mean_frequency": estimate.mean_frequency,
            "weighted_frequency": estimate.weighted_frequency,
            "amplitude": estimate.amplitude,
            "negative_share": estimate.negative_share,
            "band": assign_band(estimate.weighted_frequency, bands),
        }
        rows.append(Rows("modes", exists, of_mode | columns))
        placed = estimate.placed_energy.sum(axis=-1)
        rows.append(band_rows(estimate.by_band.sum(axis=-2), placed, signals, bands, name))

    return Measures(
        rows + recovery_rows(d.imfs, signals),
        spectra={k: np.vstack([e.by_cell.sum(axis=0), e.by_cell]) for k, e in estimates.items()},
        quality={
            **fit_quality(d.imfs.sum(axis=-2), d.residue, signals),
            **power_quality(estimates[estimators[0]].placed_energy.sum(axis=-1), signals),
            "negative_share": ratio(estimates["hilbert"].negative_share.sum(axis=-1), d.n_imfs),
            "orthogonality": quality.orthogonality(d.imfs),
            "mode_mixing": quality.mode_mixing(signals.good(d.imfs)),
            "imf_share": ratio((is_imf & exists).sum(axis=-1), d.n_imfs),
            "converged_share": ratio((d.converged & exists).sum(axis=-1), d.n_imfs),
        },
        frequency=estimates["hilbert"].weighted_frequency,
    )
