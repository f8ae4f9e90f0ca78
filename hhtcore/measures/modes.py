"""The measures of intrinsic mode functions."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hhtcore.core.arrays import Floats, Ints, ratio
from hhtcore.core.real_fft import bins_of
from hhtcore.core.threads import blocks
from hhtcore.measures.band_power import (
    as_density,
    band_rows,
    bins_by_stretch,
    fourier_power,
    periodogram,
)
from hhtcore.measures.course_grid import CourseGrid
from hhtcore.measures.courses import courses_of_modes, with_more_modes, with_unit_phases
from hhtcore.measures.estimates import Estimate, from_fourier, from_phase
from hhtcore.measures.fit_quality import fit_quality, power_quality, recovery_rows
from hhtcore.measures.mode_shapes import shape_features
from hhtcore.measures.rows import BandLimits, Courses, Measures, Rows, Signals
from hhtcore.sifting import quality
from hhtcore.sifting.result import Decomposition
from hhtcore.spectra.bands import assign_band
from hhtcore.spectra.hilbert import (
    INSTANTANEOUS_ARRAYS,
    Instantaneous,
    hilbert_of_bins,
    instantaneous_of,
)

_SAMPLES_AT_ONCE = 2**18
"""Modes are measured a few levels at a time, so that the work stays in cache or at least in memory.

A *level* is the mode with the same number in every signal.
"""


class _Levels(NamedTuple):
    """The measures of a few levels of modes. The first axes are epochs, channels and modes."""

    columns: dict[str, Any]
    """The columns of the table `modes` that do not depend on the estimator."""
    estimates: dict[str, Estimate]
    """By the estimator's name."""
    courses: Courses | None
    power: Floats
    """The power in each Fourier bin, from which mode mixing is computed."""


def _select_levels(d: Decomposition, levels: slice) -> Decomposition:
    selection = np.s_[:, :, levels]
    stored = {
        estimator: Instantaneous(*(getattr(h, name)[selection] for name in INSTANTANEOUS_ARRAYS))
        for estimator, h in d.info.get("instantaneous", {}).items()
    }
    imfs = np.ascontiguousarray(d.imfs[selection])
    return replace(d, imfs=imfs, info={**d.info, "instantaneous": stored})


def _n_present(imfs: Floats, signals: Signals) -> Any:
    """The number of samples in which each mode exists.

    Between gaps, a short stretch lacks the slowest modes that a long stretch has.
    """
    if signals.stretches is None:
        return signals.n_good
    n_samples = np.zeros(imfs.shape[:-1], np.int64)
    for stretch in signals.stretch_slices:
        exists = imfs[..., stretch].any(axis=-1)
        n_samples[exists] += stretch.stop - stretch.start
    return n_samples


def _measure_levels(
    d: Decomposition,
    signals: Signals,
    bands: BandLimits,
    estimators: Sequence[str],
    grid: CourseGrid | None,
) -> _Levels:
    sfreq, is_whole = signals.sfreq, signals.stretches is None
    energy = np.einsum("...t,...t->...", d.imfs, d.imfs) / sfreq
    bins = bins_by_stretch(d.imfs, signals)
    fourier = periodogram(bins, signals)
    counts = [
        quality.count_extrema_and_crossings(d.imfs[..., stretch])
        for stretch in signals.stretch_slices
    ]
    n_extrema, n_crossings = np.sum(counts, axis=0)
    without_gaps = signals.good(d.imfs)
    columns = {
        "energy": energy,
        "n_extrema": n_extrema,
        "n_crossings": n_crossings,
        "is_imf": np.all([quality.counts_agree(*pair) for pair in counts], axis=0),
        "peak_frequency": fourier.freqs[fourier.marginal.argmax(axis=-1)],
        **shape_features(without_gaps, fourier, sfreq),
    }
    estimates = {}
    courses = None
    # The table `spectra` always has these two estimators.
    for name in dict.fromkeys([*estimators, "hilbert", "fourier"]):
        if name == "fourier":
            estimates[name] = from_fourier(fourier, energy, signals, bands)
            continue
        if name == "hilbert" and is_whole and name not in d.info["instantaneous"]:
            h = hilbert_of_bins(d.imfs, bins[0], sfreq)  # saves a Fourier transform
        else:
            h = instantaneous_of(d, sfreq, name)
        estimates[name] = from_phase(h, _n_present(d.imfs, signals), signals, bands)
        if grid and courses is None:
            courses = courses_of_modes(h, signals, bands, grid)
    joined_bins = bins[0] if is_whole else bins_of(without_gaps)
    return _Levels(columns, estimates, courses, joined_bins.real**2 + joined_bins.imag**2)


def _measure_all_levels(
    d: Decomposition,
    signals: Signals,
    bands: BandLimits,
    estimators: Sequence[str],
    grid: CourseGrid | None,
) -> tuple[dict[str, Any], dict[str, Estimate], Courses | None, Floats]:
    """The columns, estimates and courses of all modes, and each signal's mode mixing."""
    column_parts, estimate_parts = [], []
    courses: Courses | None = None
    mixing = quality.ModeMixing()
    n_levels = _SAMPLES_AT_ONCE // max(signals.x.size, 1)
    # A result without modes is still measured once, which gives every column with no rows.
    for levels in blocks(d.imfs.shape[2], n_levels) or [slice(0, 0)]:
        measured = _measure_levels(_select_levels(d, levels), signals, bands, estimators, grid)
        column_parts.append(measured.columns)
        estimate_parts.append(measured.estimates)
        if courses and measured.courses:
            courses = with_more_modes(courses, measured.courses)
        else:
            courses = measured.courses
        mixing.add(measured.power)
    columns, estimates = {}, {}
    for name in column_parts[0]:
        columns[name] = np.concatenate([part[name] for part in column_parts], axis=2)
    for name in estimate_parts[0]:
        estimates[name] = _joined([part[name] for part in estimate_parts])
    return columns, estimates, courses, mixing.share


def _joined(parts: list[Estimate]) -> Estimate:
    """Join the estimates of successive levels along the axis of modes."""
    return Estimate(*(np.concatenate(arrays, axis=2) for arrays in zip(*parts, strict=True)))


def _carriers(estimate: Estimate) -> Ints:
    """For each signal and band, the index of the mode with the most energy in it, or else -1."""
    # A mode of zeros is put first. It wins only if no real mode has any energy in the band.
    padded = np.pad(estimate.by_band, [(0, 0), (0, 0), (1, 0), (0, 0)])
    return padded.argmax(axis=2) - 1


def carrier_columns(estimate: Estimate) -> dict[str, Any]:
    """The columns of the table `bands` that describe each band's carrier: its strongest mode."""
    carriers = _carriers(estimate)

    def of_carriers(values: Floats) -> Floats:
        # The index -1, of a band without a carrier, picks the NaN that is added at the end.
        padded = np.pad(values, [(0, 0), (0, 0), (0, 1)], constant_values=np.nan)
        return np.take_along_axis(padded, carriers, axis=2)

    return {
        "carrier": carriers + 1,
        "carrier_amplitude": of_carriers(estimate.amplitude),
        "carrier_frequency": of_carriers(estimate.weighted_frequency),
    }


def measure_modes(
    d: Decomposition,
    signals: Signals,
    bands: BandLimits,
    estimators: Sequence[str],
    grid: CourseGrid | None = None,
) -> Measures:
    """Measure a block of signals from their modes. With a `grid`, time courses are included.

    The tables `modes` and `bands` get rows for each of the `estimators`.
    """
    shared_columns, estimates, courses, mixing = _measure_all_levels(
        d, signals, bands, estimators, grid
    )
    numbers = np.arange(1, d.imfs.shape[-2] + 1)
    exists = numbers <= d.n_imfs[..., None]
    energy, is_imf = shared_columns["energy"], shared_columns["is_imf"]
    shared_columns |= {
        "imf": numbers,
        "sifts": d.sifts,
        "converged": d.converged,
        "energy_share": ratio(energy, energy.sum(-1, keepdims=True)),
    }
    if courses:
        courses = with_unit_phases(courses)

    rows = [Rows("imf_counts", np.ones(d.n_imfs.shape, bool), {"n_imfs": d.n_imfs})]
    signal_power = fourier_power(signals, bands)
    for name in estimators:
        estimate = estimates[name]
        columns = {
            "estimator": name,
            "mean_frequency": estimate.mean_frequency,
            "weighted_frequency": estimate.weighted_frequency,
            "frequency_spread": estimate.frequency_spread,
            "amplitude": estimate.amplitude,
            "negative_share": estimate.negative_share,
            "band": assign_band(estimate.weighted_frequency, bands),
        }
        rows.append(Rows("modes", exists, shared_columns | columns))
        placed_energy = estimate.placed_energy.sum(axis=-1)
        band_columns = {
            "estimator": name,
            "fourier_power": signal_power,
            **carrier_columns(estimate),
        }
        rows.append(
            band_rows(estimate.by_band.sum(axis=-2), placed_energy, signals, bands, **band_columns)
        )

    summed = d.imfs.sum(axis=-2)
    by_cell = {name: estimate.by_cell.sum(axis=(0, 1)) for name, estimate in estimates.items()}
    first_estimate = estimates[estimators[0]]
    return Measures(
        rows=rows + recovery_rows(d.imfs, signals),
        density=as_density(first_estimate.by_cell.sum(axis=2), signals),
        spectra={name: np.vstack([cells.sum(axis=0), cells]) for name, cells in by_cell.items()},
        quality={
            **fit_quality(summed, d.residue, signals),
            **power_quality(first_estimate.placed_energy.sum(axis=-1), signals),
            "negative_share": ratio(estimates["hilbert"].negative_share.sum(axis=-1), d.n_imfs),
            "orthogonality": quality.orthogonality_of(energy.sum(-1) * signals.sfreq, summed),
            "mode_mixing": mixing,
            "imf_share": ratio((is_imf & exists).sum(axis=-1), d.n_imfs),
            "converged_share": ratio((d.converged & exists).sum(axis=-1), d.n_imfs),
        },
        frequency=estimates["hilbert"].weighted_frequency,
        courses=courses,
    )
