"""Each signal's power over time from its event, on one grid for every kind of result."""

import math

import numpy as np
from scipy import fft

from hhtcore.core.arrays import Floats, Ints, ratio
from hhtcore.measures.grid import CourseFrames, CourseGrid
from hhtcore.measures.rows import BandLimits, Courses, Signals
from hhtcore.pursuit.book import Book
from hhtcore.pursuit.wigner import atom_energy_over_time
from hhtcore.spectra.bands import band_shares
from hhtcore.spectra.cells import rebinned
from hhtcore.spectra.continuous import cwt_coefficients
from hhtcore.spectra.fourier import stft_coefficients
from hhtcore.spectra.hilbert import Instantaneous, placed_power
from hhtcore.spectra.spectrum import Spectrum

_PROBES = np.array([1, 3, 5]) / 6
"""Where in a band the phase of a linear transform is taken."""
_N_CYCLES = 2
"""A mode's frequency at a time is its mean over this many cycles of the band's middle."""
_WIDEST_RAMP = 10.0
"""In Hz. A band's filter rises from each limit, as a sharp limit would ring for a long time."""


def _frames(grid: CourseGrid, signals: Signals) -> CourseFrames:
    return grid.frames(signals.x.shape[-1], signals.sfreq, signals.tmin)


def _local_frequency(energy: Floats, moment: Floats, centres: Ints, reach: int) -> Floats:
    """The power-weighted mean around each centre, from running sums that start with a zero."""
    starts = np.maximum(centres - reach, 0)
    stops = np.minimum(centres + reach + 1, energy.shape[-1] - 1)
    return ratio(moment[..., stops] - moment[..., starts], energy[..., stops] - energy[..., starts])


def _band_gain(freqs: Floats, low: float, high: float) -> Floats:
    inside = np.minimum(freqs - low, high - freqs)
    ramp = min((high - low) / 2, _WIDEST_RAMP)
    return np.sin(np.pi / 2 * np.clip(inside / ramp, 0, 1))


def _strongest(values: np.ndarray, axis: int) -> np.ndarray:
    return np.take_along_axis(values, np.abs(values).argmax(axis=axis, keepdims=True), axis)


def _band_phasors(h: Instantaneous, sfreq: float, bands: BandLimits, centres: Ints) -> np.ndarray:
    """(n_epochs, n_channels, n_bands, 1, n_frames): the strongest mode in each band at each time.

    It is zero where no mode's frequency is in the band. A mode can hold some of a rhythm from
    another band, whose phase it would then show, so only its part inside the band is taken.
    """
    *shape, n_modes, n_times = h.amplitude.shape
    phasors = np.zeros((*shape, len(bands), 1, len(centres)), complex)
    if not n_modes:
        return phasors
    power = h.amplitude**2
    energy, moment = (
        np.insert(values.cumsum(axis=-1), 0, 0, axis=-1) for values in (power, power * h.frequency)
    )
    n_bins = fft.next_fast_len(2 * n_times)  # so that the end does not wrap round to the start
    bins = fft.fft(h.amplitude * np.exp(1j * h.phase), n_bins)
    freqs = fft.fftfreq(n_bins, 1 / sfreq)
    for band, (low, limit) in enumerate(bands.values()):
        high = min(limit, sfreq / 2)
        if low >= high:
            continue
        reach = round(_N_CYCLES * sfreq / (low + high))
        frequency = _local_frequency(energy, moment, centres, reach)
        is_inside = (frequency >= low) & (frequency < high)
        is_used = is_inside.any(axis=-1)
        values = np.zeros(is_inside.shape, complex)
        values[is_used] = fft.ifft(bins[is_used] * _band_gain(freqs, low, high))[:, centres]
        phasors[:, :, band] = _strongest(np.where(is_inside, values, 0), axis=2)
    return phasors


def courses_of_modes(
    h: Instantaneous, signals: Signals, bands: BandLimits, grid: CourseGrid
) -> Courses:
    """The Hilbert spectrum. Its `phases` keep their amplitudes, until `with_unit_phases`."""
    frames = _frames(grid, signals)
    used = np.s_[..., frames.limits[0] : frames.limits[-1]]
    power, frequency = placed_power(h)[used], h.frequency[used]
    lengths, starts = np.diff(frames.limits), frames.limits[:-1] - frames.limits[0]
    by_band = [
        np.add.reduceat((power * ((frequency >= low) & (frequency < high))).sum(-2), starts, -1)
        for low, high in bands.values()
    ]
    n_cells, shape = len(grid.edges), power.shape[:2]  # with one for all above the map
    cells = frequency.clip(0, n_cells - 1).astype(np.int64)
    cells += n_cells * np.arange(math.prod(shape)).reshape(*shape, 1, 1)
    places = cells * len(lengths) + np.repeat(np.arange(len(lengths)), lengths)
    by_cell = np.bincount(places.ravel(), power.ravel(), math.prod(shape) * n_cells * len(lengths))
    by_cell = by_cell.reshape(*shape, n_cells, -1)[:, :, :-1]
    phasors = _band_phasors(h, signals.sfreq, bands, frames.centres)
    return Courses(np.stack(by_band, axis=2) / lengths, by_cell / lengths, phasors)


def with_more_modes(courses: Courses, more: Courses) -> Courses:
    phasors = _strongest(np.concatenate([courses.phases, more.phases], axis=3), axis=3)
    return Courses(courses.by_band + more.by_band, courses.by_cell + more.by_cell, phasors)


def with_unit_phases(courses: Courses) -> Courses:
    assert courses.phases is not None  # as `courses_of_modes` gives them
    return courses._replace(phases=_unit(courses.phases))


def _unit(values: np.ndarray) -> np.ndarray:
    """Unit phasors, or zero where there is no phase."""
    return np.exp(1j * np.angle(values)) * (values != 0)


def courses_of_atoms(book: Book, signals: Signals, bands: BandLimits, grid: CourseGrid) -> Courses:
    frames = _frames(grid, signals)
    cells = np.column_stack([grid.edges[:-1], grid.edges[1:]])
    pairs = np.vstack([list(bands.values()), cells])
    power = atom_energy_over_time(book, pairs, frames.limits) / frames.seconds
    return Courses(power[:, :, : len(bands)], power[:, :, len(bands) :])


def _frame_weights(spectrum: Spectrum, frames: CourseFrames, sfreq: float) -> Floats:
    """(n_stored, n_frames): finer frames are averaged, and coarser ones are interpolated."""
    if np.median(spectrum.widths) > np.median(frames.seconds):
        pulses = np.eye(len(spectrum.times))
        return np.array([np.interp(frames.centres / sfreq, spectrum.times, p) for p in pulses])
    inner = (spectrum.times[:-1] + spectrum.times[1:]) / 2
    stored = np.concatenate([[-np.inf], inner, [np.inf]])[:, None]
    wanted = (frames.limits - 0.5) / sfreq
    overlap = np.minimum(stored[1:], wanted[1:]) - np.maximum(stored[:-1], wanted[:-1])
    return np.maximum(overlap, 0) / frames.seconds


def courses_of_map(
    spectrum: Spectrum, signals: Signals, bands: BandLimits, grid: CourseGrid
) -> Courses:
    weights = _frame_weights(spectrum, _frames(grid, signals), signals.sfreq)
    power = np.einsum("...s,st->...t", spectrum.power, weights)
    by_band = np.einsum("...ft,fb->...bt", power, band_shares(spectrum.edges, bands))
    return Courses(by_band, rebinned(power, spectrum.edges, grid.edges))


def linear_phases(
    method: str,
    window: float | None,
    padded: Floats,
    signals: Signals,
    bands: BandLimits,
    grid: CourseGrid,
) -> np.ndarray:
    """Unit phasors (n_epochs, n_channels, n_bands, n_probes, n_frames) of `stft` or of Morlet's.

    Their results hold only energy, so the transform is taken again, at a few frequencies.
    """
    sfreq = signals.sfreq
    top = min(grid.fmax, sfreq / 2)
    low, high = np.reshape(list(bands.values()), (-1, 2)).T
    high = np.minimum(np.where(np.isfinite(high), high, np.maximum(top, 1.5 * low)), sfreq / 2)
    freqs = np.minimum(low[:, None] + (high - low)[:, None] * _PROBES, sfreq / 2).ravel()
    centres = _frames(grid, signals).centres + (padded.shape[-1] - signals.x.shape[-1]) // 2
    if method == "stft":
        values = stft_coefficients(padded, sfreq, freqs, centres, window)
    else:
        values = cwt_coefficients(padded, sfreq, freqs=freqs)[..., centres]
    phases = _unit(values)
    return (
        phases.reshape(*padded.shape[:2], len(low), len(_PROBES), -1) * (low < high)[:, None, None]
    )
