"""Time courses: each signal's power and phase over time, on one grid for every kind of result.

A *phasor* is a complex number whose angle is the phase.
"""

import math

import numpy as np
from scipy import fft

from hhtcore.core.arrays import Floats, Ints, ratio
from hhtcore.measures.course_grid import CourseFrames, CourseGrid
from hhtcore.measures.rows import BandLimits, Courses, Signals
from hhtcore.pursuit.book import Book
from hhtcore.pursuit.wigner import atom_energy_over_time
from hhtcore.spectra.bands import band_shares
from hhtcore.spectra.cells import rebinned
from hhtcore.spectra.continuous import cwt_coefficients
from hhtcore.spectra.fourier import stft_coefficients
from hhtcore.spectra.hilbert import Instantaneous, forward_power
from hhtcore.spectra.spectrum import Spectrum

_PROBES = np.array([1, 3, 5]) / 6
"""The frequencies at which `stft` and `cwt` give a band's phase, as fractions of its width."""
_N_CYCLES = 2
"""A mode's frequency at a time is its mean over this many cycles of the band's centre."""
_WIDEST_RAMP = 10.0
"""A band's filter rises from each limit over at most this many Hz. A sharp limit would ring."""


def _frames(grid: CourseGrid, signals: Signals) -> CourseFrames:
    return grid.frames(signals.x.shape[-1], signals.sfreq, signals.tmin)


def _running_sum(values: Floats) -> Floats:
    """The cumulative sum along the last axis, with a zero in front."""
    return np.insert(values.cumsum(axis=-1), 0, 0, axis=-1)


def _local_frequency(energy: Floats, moment: Floats, centres: Ints, reach: int) -> Floats:
    """The power-weighted mean frequency within `reach` samples of each centre.

    `energy` and `moment` are the running sums of power and of power times frequency.
    """
    starts = np.maximum(centres - reach, 0)
    stops = np.minimum(centres + reach + 1, energy.shape[-1] - 1)
    return ratio(moment[..., stops] - moment[..., starts], energy[..., stops] - energy[..., starts])


def _band_gain(freqs: Floats, low: float, high: float) -> Floats:
    """The gain of a band-pass filter that is zero outside the band and has smooth edges."""
    distance_from_limit = np.minimum(freqs - low, high - freqs)
    ramp = min((high - low) / 2, _WIDEST_RAMP)
    return np.sin(np.pi / 2 * np.clip(distance_from_limit / ramp, 0, 1))


def _strongest(values: np.ndarray, axis: int) -> np.ndarray:
    """The value with the largest magnitude along an axis, which keeps a length of one."""
    return np.take_along_axis(values, np.abs(values).argmax(axis=axis, keepdims=True), axis)


def _band_phasors(h: Instantaneous, sfreq: float, bands: BandLimits, centres: Ints) -> np.ndarray:
    """The phasor of the strongest mode in each band at each time, or zero if no mode is in it.

    The shape is (n_epochs, n_channels, n_bands, 1, n_frames). A mode can hold part of a rhythm from
    another band, and would then show that rhythm's phase. So each mode is filtered to the band.
    """
    *shape, n_modes, n_times = h.amplitude.shape
    phasors = np.zeros((*shape, len(bands), 1, len(centres)), complex)
    if not n_modes:
        return phasors
    power = h.amplitude**2
    energy, moment = _running_sum(power), _running_sum(power * h.frequency)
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


def _sum_by_cell_and_frame(
    power: Floats, frequency: Floats, lengths: Ints, grid: CourseGrid
) -> Floats:
    """Sum the modes' power into the cells of 1 Hz and the frames of each signal's map.

    `power` and `frequency` are (n_epochs, n_channels, n_modes, n_times), and `lengths` are the
    frames' numbers of samples.
    """
    shape = power.shape[:2]
    n_signals, n_frames = math.prod(shape), len(lengths)
    n_cells = len(grid.edges)  # the last cell collects all power above the map, and is dropped
    cells = frequency.clip(0, n_cells - 1).astype(np.int64)
    cells += n_cells * np.arange(n_signals).reshape(*shape, 1, 1)
    flat_index = cells * n_frames + np.repeat(np.arange(n_frames), lengths)
    sums: np.ndarray = np.bincount(
        flat_index.ravel(), power.ravel(), minlength=n_signals * n_cells * n_frames
    )
    return sums.reshape(*shape, n_cells, -1)[:, :, :-1]


def courses_of_modes(
    h: Instantaneous, signals: Signals, bands: BandLimits, grid: CourseGrid
) -> Courses:
    """The time courses from the Hilbert spectrum of modes.

    The `phases` still have their amplitudes, so that `with_more_modes` can pick the strongest
    mode. Call `with_unit_phases` once all modes are included.
    """
    frames = _frames(grid, signals)
    used = np.s_[..., frames.limits[0] : frames.limits[-1]]
    power, frequency = forward_power(h)[used], h.frequency[used]
    lengths, starts = np.diff(frames.limits), frames.limits[:-1] - frames.limits[0]
    by_band = []
    for low, high in bands.values():
        is_inside = (frequency >= low) & (frequency < high)
        band_power = (power * is_inside).sum(axis=-2)
        by_band.append(np.add.reduceat(band_power, starts, axis=-1))
    by_cell = _sum_by_cell_and_frame(power, frequency, lengths, grid)
    phasors = _band_phasors(h, signals.sfreq, bands, frames.centres)
    return Courses(np.stack(by_band, axis=2) / lengths, by_cell / lengths, phasors)


def with_more_modes(courses: Courses, more: Courses) -> Courses:
    """Combine the time courses of two sets of modes of the same signals."""
    phasors = _strongest(np.concatenate([courses.phases, more.phases], axis=3), axis=3)
    return Courses(courses.by_band + more.by_band, courses.by_cell + more.by_cell, phasors)


def with_unit_phases(courses: Courses) -> Courses:
    assert courses.phases is not None  # as `courses_of_modes` gives them
    return courses._replace(phases=_unit_phasors(courses.phases))


def _unit_phasors(values: np.ndarray) -> np.ndarray:
    """Scale each phasor to a length of one. A zero has no phase, and stays zero."""
    return np.exp(1j * np.angle(values)) * (values != 0)


def courses_of_atoms(book: Book, signals: Signals, bands: BandLimits, grid: CourseGrid) -> Courses:
    """The time courses from the Wigner distribution of atoms. They have no phases."""
    frames = _frames(grid, signals)
    cells = np.column_stack([grid.edges[:-1], grid.edges[1:]])
    intervals = np.vstack([list(bands.values()), cells])
    power = atom_energy_over_time(book, intervals, frames.limits) / frames.seconds
    return Courses(power[:, :, : len(bands)], power[:, :, len(bands) :])


def _frame_weights(spectrum: Spectrum, frames: CourseFrames, sfreq: float) -> Floats:
    """The weights (n_stored, n_frames) that resample a spectrum's frames to those of the grid.

    Frames that are finer than the grid's are averaged, and coarser frames are interpolated.
    """
    if np.median(spectrum.widths) > np.median(frames.seconds):
        pulses = np.eye(len(spectrum.times))
        return np.array(
            [np.interp(frames.centres / sfreq, spectrum.times, pulse) for pulse in pulses]
        )
    midpoints = (spectrum.times[:-1] + spectrum.times[1:]) / 2
    stored_edges = np.concatenate([[-np.inf], midpoints, [np.inf]])[:, None]
    grid_edges = (frames.limits - 0.5) / sfreq
    overlap = np.minimum(stored_edges[1:], grid_edges[1:]) - np.maximum(
        stored_edges[:-1], grid_edges[:-1]
    )
    return np.maximum(overlap, 0) / frames.seconds


def courses_of_map(
    spectrum: Spectrum, signals: Signals, bands: BandLimits, grid: CourseGrid
) -> Courses:
    """The time courses from a time-frequency map. They have no phases; see `linear_phases`."""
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
    """The unit phasors of the method `stft`, or else of the Morlet wavelet transform.

    The shape is (n_epochs, n_channels, n_bands, n_probes, n_frames). The results of these methods
    hold only energy, so the transform is computed again, at a few frequencies in each band.
    """
    sfreq = signals.sfreq
    top = min(grid.fmax, sfreq / 2)
    low, high = np.reshape(list(bands.values()), (-1, 2)).T
    # A band without an upper limit ends at the top of the maps, or at 1.5 times its lower limit.
    high = np.where(np.isfinite(high), high, np.maximum(top, 1.5 * low))
    high = np.minimum(high, sfreq / 2)
    freqs = np.minimum(low[:, None] + (high - low)[:, None] * _PROBES, sfreq / 2).ravel()
    n_padding = (padded.shape[-1] - signals.x.shape[-1]) // 2
    centres = _frames(grid, signals).centres + n_padding
    if method == "stft":
        values = stft_coefficients(padded, sfreq, freqs, centres, window)
    else:
        values = cwt_coefficients(padded, sfreq, freqs=freqs)[..., centres]
    phases = _unit_phasors(values).reshape(*padded.shape[:2], len(low), len(_PROBES), -1)
    is_below_nyquist = low < high
    return phases * is_below_nyquist[:, None, None]
