"""One value per subject, condition, channel, measure and band, from a variant's rows."""

from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import find_peaks

from hhtcore.core.arrays import Floats, Ints, ratio
from hhtcore.measures.frequency_cells import CELL_WIDTH
from hhtcore.measures.rows import BandLimits

_NO_POWER = 1e-8
"""A band with less than this share of the power holds only rounding, or an atom's far tail."""
_FROM_BANDS = {
    "relative_power": "share",
    "mode_amplitude": "carrier_amplitude",
    "mode_frequency": "carrier_frequency",
}
"""The measures that are plain means over epochs, each with its column of the table `bands`."""
_ROUNDING_SAMPLES = 2
"""Rounding both ends to samples makes epochs of one length differ by up to this many samples."""


class ConditionRows(NamedTuple):
    """The measures of one recording's epochs in one condition."""

    bands: pd.DataFrame
    imf_counts: pd.DataFrame | None
    density: pd.DataFrame
    """The spectrum in µV²/Hz, summed over the epochs. Rows are channels, and columns are cells."""
    n_epochs: int
    seconds: float
    """The length of one epoch, without any gaps."""
    sfreq: float


def epoch_weights(parts: Sequence[ConditionRows]) -> Floats:
    """The weight of one epoch of each part: its length as a share of the longest epoch's."""
    seconds = np.array([part.seconds for part in parts])
    if np.ptp(seconds) < _ROUNDING_SAMPLES / min(part.sfreq for part in parts):
        return np.ones(len(parts))
    return seconds / seconds.max()


class _Means(NamedTuple):
    """Means over groups of rows. Each array has a value for each group, in their first order.

    These are arrays, as pandas takes far longer to align a subject's few values than to sum them.
    """

    keys: dict[str, np.ndarray]
    values: dict[str, Floats]
    n_rows: Ints


def _sums_by_group(values: Floats, groups: Ints) -> Floats:
    """Sum the rows of each group, with pandas's compensation of rounding. NaN is left out."""
    if groups.max(initial=-1) == len(groups) - 1:  # each group has one row
        return np.where(np.isnan(values), 0, values)
    return pd.DataFrame(values, copy=False).groupby(groups).sum().to_numpy()


def _weighted_means(
    tables: Sequence[pd.DataFrame], weights: Floats, keys: list[str], columns: list[str]
) -> _Means:
    """The means of `columns` by `keys`, with one weight for each table. NaN is left out."""
    rows = tables[0] if len(tables) == 1 else pd.concat(tables, ignore_index=True)
    groups = np.zeros(len(rows), np.int64)
    labels = {}
    for key in keys:
        codes, names = rows[key].array.factorize()
        groups, _ = pd.factorize(groups * len(names) + codes)
        labels[key] = np.asarray(names, object)[codes]
    _, first_rows, n_rows = np.unique(groups, return_index=True, return_counts=True)

    row_weights = np.repeat(weights, [len(table) for table in tables])[:, None]
    values = np.column_stack([rows[name].to_numpy(float) for name in columns])
    weighted = np.hstack([values, ~np.isnan(values)]) * row_weights
    sums, total_weights = np.hsplit(_sums_by_group(weighted, groups), 2)
    return _Means(
        {key: by_row[first_rows] for key, by_row in labels.items()},
        dict(zip(columns, ratio(sums, total_weights).T, strict=True)),
        n_rows,
    )


def _band_means(parts: Sequence[ConditionRows], columns: list[str]) -> _Means:
    tables = [part.bands for part in parts]
    return _weighted_means(tables, epoch_weights(parts), ["channel", "band"], columns)


def band_means(parts: Sequence[ConditionRows], columns: list[str]) -> pd.DataFrame:
    """The means of some columns of `bands`, by channel and band. An epoch counts by its length."""
    means = _band_means(parts, columns)
    index = pd.MultiIndex.from_arrays(list(means.keys.values()), names=list(means.keys))
    return pd.DataFrame(means.values, index)


def mean_density(parts: Sequence[ConditionRows]) -> pd.DataFrame:
    """The mean spectrum over the epochs of several recordings, for each channel.

    An epoch counts by its length. A recording with a lower sampling rate counts as zero above its
    Nyquist frequency.
    """
    n_cells = max(part.density.shape[1] for part in parts)
    blocks, names = [], []
    for part, weight in zip(parts, epoch_weights(parts), strict=True):
        block = np.zeros((len(part.density), n_cells + 1))
        block[:, : part.density.shape[1]] = part.density.to_numpy()
        block[:, -1] = part.n_epochs
        blocks.append(weight * block)
        names += part.density.index.tolist()
    groups, channels = pd.factorize(np.array(names, object))
    sums = _sums_by_group(np.concatenate(blocks), groups)
    return pd.DataFrame(sums[:, :-1] / sums[:, -1:], channels.tolist())


def _peaks_by_height(density: Floats) -> list[tuple[int, int]]:
    """The start and the stop of each peak of one spectrum, in cells. The highest comes first."""
    # A short epoch's frequency bin spans several cells, which differ only by rounding. They are
    # made exactly equal, so that they count as one flat step.
    steps = np.append(density[0], density[1:] - density[:-1])
    levelled = np.cumsum(np.where(np.abs(steps) > 1e-12 * density.max(), steps, 0))
    _, peaks = find_peaks(levelled, plateau_size=1)
    starts, stops = peaks["left_edges"], peaks["right_edges"] + 1
    order = np.argsort(-density[starts], kind="stable")
    return list(zip(starts[order].tolist(), stops[order].tolist(), strict=True))


def _highest_peak(
    density: list[float], peaks: list[tuple[int, int]], low: float, high: float
) -> float:
    """The frequency of the first of a spectrum's `peaks` from `low` to `high` Hz, or NaN."""
    for first, stop in peaks:
        if CELL_WIDTH * stop < low or CELL_WIDTH * first >= high:
            continue
        width = stop - first
        below = fmean(density[max(first - width, 0) : first])
        above = fmean(density[stop : stop + width])
        rise, fall = max(density[first] - below, 0), max(density[first] - above, 0)
        # The top of a parabola through the peak and its two neighbours, in widths of the peak.
        shift = (rise - fall) / (2 * (rise + fall)) if rise + fall else 0
        frequency = CELL_WIDTH * (first + width * (0.5 + shift))
        if low <= frequency < high:
            return frequency
    return np.nan


def peak_frequencies(density: Floats, bands: BandLimits) -> Floats:
    """The frequency of each spectrum's highest local maximum in each band, refined by a parabola.

    The result is (n_spectra, n_bands). It is NaN where a spectrum only rises or falls in a band.
    """
    frequencies = np.empty((len(density), len(bands)))
    for row, spectrum in zip(frequencies, density, strict=True):
        cells, peaks = spectrum.tolist(), _peaks_by_height(spectrum)
        row[:] = [_highest_peak(cells, peaks, low, high) for low, high in bands.values()]
    return frequencies


def mean_frequency(density: Floats, low: float, high: float) -> Floats:
    """The centroid of the spectrum within a band. A cell on a limit counts in proportion."""
    edges = np.clip(CELL_WIDTH * np.arange(density.shape[1] + 1), low, high)
    power = density * np.diff(edges)
    return ratio((power * (edges[:-1] + edges[1:]) / 2).sum(axis=1), power.sum(axis=1))


class _MeasureRows(NamedTuple):
    """The rows of `subject_means` for one measure."""

    measure: str
    channels: np.ndarray
    bands: np.ndarray
    values: Floats


def _band_measures(means: _Means, density: pd.DataFrame, bands: BandLimits) -> list[_MeasureRows]:
    channel_numbers, _ = pd.factorize(means.keys["channel"])
    power = means.values["power"]
    total_power = np.bincount(channel_numbers, np.nan_to_num(power))[channel_numbers]
    has_power = power > _NO_POWER * total_power
    values = {"power": 10 * np.log10(np.where(has_power, power, np.nan))}
    for name, column in _FROM_BANDS.items():
        if column in means.values:
            values[name] = means.values[column]

    channels, names = means.keys["channel"], means.keys["band"]
    is_wanted = np.array([name in bands for name in names], bool)
    channels, names = channels[is_wanted], names[is_wanted]
    values = {name: column[is_wanted] for name, column in values.items()}
    spectra = density.to_numpy()
    row_of = {channel: row for row, channel in enumerate(density.index.tolist())}
    places = [row_of[channel] for channel in channels], list(map(list(bands).index, names))
    frequencies = {
        "peak_frequency": peak_frequencies(spectra, bands),
        "mean_frequency": np.column_stack([mean_frequency(spectra, *b) for b in bands.values()]),
    }
    for name, by_channel_and_band in frequencies.items():
        values[name] = np.where(has_power[is_wanted], by_channel_and_band[places], np.nan)
    return [_MeasureRows(name, channels, names, column) for name, column in values.items()]


def _whole_signal_measures(
    parts: Sequence[ConditionRows], density: pd.DataFrame
) -> list[_MeasureRows]:
    """The measures that belong to no band. Their `band` is empty."""

    def rows(measure: str, channels: np.ndarray, values: Floats) -> _MeasureRows:
        return _MeasureRows(measure, channels, np.full(len(channels), "", object), values)

    centroids = mean_frequency(density.to_numpy(), 0, np.inf)
    measures = [rows("mean_frequency", density.index.to_numpy(object), centroids)]
    counts = [part.imf_counts for part in parts if part.imf_counts is not None]
    if counts:  # all parts are of one variant, so all have counts
        means = _weighted_means(counts, epoch_weights(parts), ["channel"], ["n_imfs"])
        measures.append(rows("n_imfs", means.keys["channel"], means.values["n_imfs"]))
    return measures


def condition_means(parts: Sequence[ConditionRows], bands: BandLimits) -> pd.DataFrame:
    """One subject's rows of `subject_means` for one condition. An epoch counts by its length."""
    columns = [name for name in ("power", *_FROM_BANDS.values()) if name in parts[0].bands]
    means, density = _band_means(parts, columns), mean_density(parts)
    measures = _band_measures(means, density, bands) + _whole_signal_measures(parts, density)
    n_epochs = dict(zip(means.keys["channel"], means.n_rows, strict=True))
    channels = np.concatenate([rows.channels for rows in measures])
    return pd.DataFrame(
        {
            "measure": [rows.measure for rows in measures for _ in rows.values],
            "channel": channels,
            "band": np.concatenate([rows.bands for rows in measures]),
            "value": np.concatenate([rows.values for rows in measures]),
            "n_epochs": np.array([n_epochs[channel] for channel in channels]),
        }
    )
