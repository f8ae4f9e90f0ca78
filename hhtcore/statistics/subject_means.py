"""One value per subject, condition, channel, measure and band, from a variant's rows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import find_peaks

from hhtcore.core.arrays import Floats, ratio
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


def _weighted_means(
    tables: Sequence[pd.DataFrame], weights: Floats, keys: list[str], columns: list[str]
) -> pd.DataFrame:
    """The means of `columns` by `keys`, with one weight for each table. NaN is left out."""
    rows = pd.concat(tables, ignore_index=True)
    row_weights = np.repeat(weights, [len(table) for table in tables])
    values, groups = rows[columns], [rows[key] for key in keys]
    sums = values.mul(row_weights, axis=0).groupby(groups, sort=False).sum()
    return sums / values.notna().mul(row_weights, axis=0).groupby(groups, sort=False).sum()


def band_means(parts: Sequence[ConditionRows], columns: list[str]) -> pd.DataFrame:
    """The means of some columns of `bands`, by channel and band. An epoch counts by its length."""
    tables = [part.bands for part in parts]
    return _weighted_means(tables, epoch_weights(parts), ["channel", "band"], columns)


def mean_density(parts: Sequence[ConditionRows]) -> pd.DataFrame:
    """The mean spectrum over the epochs of several recordings, for each channel.

    An epoch counts by its length. A recording with a lower sampling rate counts as zero above its
    Nyquist frequency.
    """
    densities, counts = [], []
    for part, weight in zip(parts, epoch_weights(parts), strict=True):
        densities.append(weight * part.density)
        counts.append(pd.Series(weight * part.n_epochs, part.density.index))
    sums = pd.concat(densities).groupby(level=0, sort=False).sum()
    return sums.div(pd.concat(counts).groupby(level=0, sort=False).sum(), axis=0)


def _highest_peak(density: Floats, low: float, high: float) -> float:
    """The frequency of the highest peak of one spectrum from `low` to `high` Hz, or NaN."""
    # A short epoch's frequency bin spans several cells, which differ only by rounding. They are
    # made exactly equal, so that they count as one flat step.
    steps = np.diff(density, prepend=0)
    levelled = np.cumsum(np.where(np.abs(steps) > 1e-12 * density.max(), steps, 0))
    _, peaks = find_peaks(levelled, plateau_size=1)
    starts, stops = peaks["left_edges"], peaks["right_edges"] + 1
    near = np.flatnonzero((CELL_WIDTH * stops >= low) & (CELL_WIDTH * starts < high))
    highest_first = near[np.argsort(-density[starts[near]])]
    for peak in highest_first:
        first, width = starts[peak], stops[peak] - starts[peak]
        below = density[max(first - width, 0) : first].mean()
        above = density[first + width : first + 2 * width].mean()
        rise, fall = max(density[first] - below, 0), max(density[first] - above, 0)
        # The top of a parabola through the peak and its two neighbours, in widths of the peak.
        shift = (rise - fall) / (2 * (rise + fall)) if rise + fall else 0
        frequency = CELL_WIDTH * (first + width * (0.5 + shift))
        if low <= frequency < high:
            return frequency
    return np.nan


def peak_frequency(density: Floats, low: float, high: float) -> Floats:
    """The frequency of each spectrum's highest local maximum in a band, refined by a parabola.

    It is NaN for a spectrum that only rises or falls in the band.
    """
    return np.array([_highest_peak(row, low, high) for row in density])


def mean_frequency(density: Floats, low: float, high: float) -> Floats:
    """The centroid of the spectrum within a band. A cell on a limit counts in proportion."""
    edges = np.clip(CELL_WIDTH * np.arange(density.shape[1] + 1), low, high)
    power = density * np.diff(edges)
    return ratio((power * (edges[:-1] + edges[1:]) / 2).sum(axis=1), power.sum(axis=1))


def _whole_signal_means(parts: Sequence[ConditionRows], density: pd.DataFrame) -> pd.DataFrame:
    """The rows of the measures that belong to no band. Their `band` is empty."""
    centroids = mean_frequency(density.to_numpy(), 0, np.inf)
    values = {"mean_frequency": pd.Series(centroids, density.index)}
    counts = [part.imf_counts for part in parts if part.imf_counts is not None]
    if counts:  # all parts are of one variant, so all have counts
        means = _weighted_means(counts, epoch_weights(parts), ["channel"], ["n_imfs"])
        values["n_imfs"] = means["n_imfs"]
    rows = pd.concat(values, names=["measure", "channel"]).rename("value").reset_index()
    return rows.assign(band="")


def condition_means(parts: Sequence[ConditionRows], bands: BandLimits) -> pd.DataFrame:
    """One subject's rows of `subject_means` for one condition. An epoch counts by its length."""
    rows = pd.concat([part.bands for part in parts])
    means = band_means(parts, [name for name in ("power", *_FROM_BANDS.values()) if name in rows])
    n_rows = rows.groupby(["channel", "band"], sort=False).size()
    n_epochs = n_rows.groupby("channel", sort=False).first()
    has_power = means["power"] > _NO_POWER * means["power"].groupby("channel").transform("sum")
    values = {"power": 10 * np.log10(means["power"].where(has_power))}
    values |= {name: means[column] for name, column in _FROM_BANDS.items() if column in means}

    density = mean_density(parts)
    for name, frequency_in_band in (
        ("peak_frequency", peak_frequency),
        ("mean_frequency", mean_frequency),
    ):
        by_band = {
            band: frequency_in_band(density.to_numpy(), *limits) for band, limits in bands.items()
        }
        values[name] = pd.DataFrame(by_band, density.index).stack().reindex(means.index)
        values[name] = values[name].where(has_power)
    table = pd.concat(values, names=["measure", "channel", "band"]).rename("value").reset_index()
    table = pd.concat([table[table["band"].isin(bands)], _whole_signal_means(parts, density)])
    return table.assign(n_epochs=table["channel"].map(n_epochs))
