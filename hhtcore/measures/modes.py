"""The measures of intrinsic mode functions."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hhtcore.core.arrays import Floats, Ints, ratio
from hhtcore.core.threads import blocks
from hhtcore.measures.common import (
    as_density,
    band_rows,
    bins_by_stretch,
    fit_quality,
    fourier_power,
    periodogram,
    power_quality,
    recovery_rows,
)
from hhtcore.measures.courses import courses_of_modes, with_more_modes, with_unit_phases
from hhtcore.measures.estimates import Estimate, from_fourier, from_phase
from hhtcore.measures.features import shape_features
from hhtcore.measures.grid import CourseGrid
from hhtcore.measures.rows import BandLimits, Courses, Measures, Rows, Signals
from hhtcore.sifting import quality
from hhtcore.sifting.result import Decomposition
from hhtcore.spectra.bands import assign_band
from hhtcore.spectra.fourier import bins_of
from hhtcore.spectra.hilbert import PARTS, Instantaneous, hilbert_of_bins, instantaneous_of

_SAMPLES_AT_ONCE = 2**17
"""Modes are measured a few levels at a time: that stays in cache, or at least in memory."""


class _Levels(NamedTuple):
    """The measures of some levels of modes. Arrays start with epochs, channels and modes."""

    columns: dict[str, Any]
    estimates: dict[str, Estimate]
    courses: Courses | None
    power: Floats
    """By Fourier bin."""


def _some_levels(d: Decomposition, levels: slice) -> Decomposition:
    own = np.s_[:, :, levels]
    stored = {
        estimator: Instantaneous(*(getattr(h, name)[own] for name in PARTS))
        for estimator, h in d.info.get("instantaneous", {}).items()
    }
    imfs = np.ascontiguousarray(d.imfs[own])
    return replace(d, imfs=imfs, info={**d.info, "instantaneous": stored})


def _n_present(imfs: Floats, signals: Signals) -> Any:
    """The samples of each mode. A short stretch lacks the slowest modes of a long one."""
    if signals.stretches is None:
        return signals.n_good
    return sum(imfs[..., own].any(axis=-1) * (own.stop - own.start) for own in signals.pieces)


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
    counts = [quality.count_extrema_and_crossings(d.imfs[..., own]) for own in signals.pieces]
    n_extrema, n_crossings = np.sum(counts, axis=0)
    good = signals.good(d.imfs)
    columns = {
        "energy": energy,
        "n_extrema": n_extrema,
        "n_crossings": n_crossings,
        "is_imf": np.all([quality.counts_agree(*own) for own in counts], axis=0),
        "peak_frequency": fourier.freqs[fourier.marginal.argmax(axis=-1)],
        **shape_features(good, fourier, sfreq),
    }
    estimates = {}
    courses = None
    # The table `spectra` always has these two estimators.
    for name in dict.fromkeys([*estimators, "hilbert", "fourier"]):
        if name == "fourier":
            estimates[name] = from_fourier(fourier, energy, signals, bands)
            continue
        if name == "hilbert" and is_whole and name not in d.info["instantaneous"]:
            h = hilbert_of_bins(d.imfs, bins[0], sfreq)
        else:
            h = instantaneous_of(d, sfreq, name)
        estimates[name] = from_phase(h, _n_present(d.imfs, signals), signals, bands)
        if grid and courses is None:
            courses = courses_of_modes(h, signals, bands, grid)
    joined = bins[0] if is_whole else bins_of(good)
    return _Levels(columns, estimates, courses, joined.real**2 + joined.imag**2)


def _measure_all_levels(
    d: Decomposition,
    signals: Signals,
    bands: BandLimits,
    estimators: Sequence[str],
    grid: CourseGrid | None,
) -> tuple[dict[str, Any], dict[str, Estimate], Courses | None, Floats]:
    """The columns, estimates and courses of all modes, and each signal's mode mixing."""
    columns, estimates = [], []
    courses = None
    mixing = quality.ModeMixing()
    n_levels = _SAMPLES_AT_ONCE // max(signals.x.size, 1)
    for levels in blocks(d.imfs.shape[2], n_levels) or [slice(0, 0)]:
        own = _measure_levels(_some_levels(d, levels), signals, bands, estimators, grid)
        columns.append(own.columns)
        estimates.append(own.estimates)
        courses = with_more_modes(courses, own.courses) if courses and own.courses else own.courses
        mixing.add(own.power)
    return (
        {name: np.concatenate([own[name] for own in columns], axis=2) for name in columns[0]},
        {name: _joined([own[name] for own in estimates]) for name in estimates[0]},
        courses,
        mixing.share,
    )


def _joined(parts: list[Estimate]) -> Estimate:
    return Estimate(*(np.concatenate(arrays, axis=2) for arrays in zip(*parts, strict=True)))


def _carriers(estimate: Estimate) -> Ints:
    """For each signal and band, the mode with the most energy in it, from 0; -1 if none has any."""
    return np.pad(estimate.by_band, [(0, 0), (0, 0), (1, 0), (0, 0)]).argmax(axis=2) - 1


def carrier_columns(estimate: Estimate) -> dict[str, Any]:
    carriers = _carriers(estimate)

    def picked(values: Floats) -> Floats:
        with_none = np.pad(values, [(0, 0), (0, 0), (0, 1)], constant_values=np.nan)
        return np.take_along_axis(with_none, carriers, axis=2)

    return {
        "carrier": carriers + 1,
        "carrier_amplitude": picked(estimate.amplitude),
        "carrier_frequency": picked(estimate.weighted_frequency),
    }


def measure_modes(
    d: Decomposition,
    signals: Signals,
    bands: BandLimits,
    estimators: Sequence[str],
    grid: CourseGrid | None = None,
) -> Measures:
    of_mode, estimates, courses, mixing = _measure_all_levels(d, signals, bands, estimators, grid)
    numbers = np.arange(1, d.imfs.shape[-2] + 1)
    exists = numbers <= d.n_imfs[..., None]
    energy, is_imf = of_mode["energy"], of_mode["is_imf"]
    of_mode |= {
        "imf": numbers,
        "sifts": d.sifts,
        "converged": d.converged,
        "energy_share": ratio(energy, energy.sum(-1, keepdims=True)),
    }
    if courses:
        courses = with_unit_phases(courses)

    rows = [Rows("imf_counts", np.ones(d.n_imfs.shape, bool), {"n_imfs": d.n_imfs})]
    twin = fourier_power(signals, bands)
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
        rows.append(Rows("modes", exists, of_mode | columns))
        placed = estimate.placed_energy.sum(axis=-1)
        more = {"estimator": name, "fourier_power": twin, **carrier_columns(estimate)}
        rows.append(band_rows(estimate.by_band.sum(axis=-2), placed, signals, bands, **more))

    summed = d.imfs.sum(axis=-2)
    by_cell = {name: estimate.by_cell.sum(axis=(0, 1)) for name, estimate in estimates.items()}
    return Measures(
        rows + recovery_rows(d.imfs, signals),
        as_density(estimates[estimators[0]].by_cell.sum(axis=2), signals),
        spectra={name: np.vstack([cells.sum(axis=0), cells]) for name, cells in by_cell.items()},
        quality={
            **fit_quality(summed, d.residue, signals),
            **power_quality(estimates[estimators[0]].placed_energy.sum(axis=-1), signals),
            "negative_share": ratio(estimates["hilbert"].negative_share.sum(axis=-1), d.n_imfs),
            "orthogonality": quality.orthogonality_of(energy.sum(-1) * signals.sfreq, summed),
            "mode_mixing": mixing,
            "imf_share": ratio((is_imf & exists).sum(axis=-1), d.n_imfs),
            "converged_share": ratio((d.converged & exists).sum(axis=-1), d.n_imfs),
        },
        frequency=estimates["hilbert"].weighted_frequency,
        courses=courses,
    )
