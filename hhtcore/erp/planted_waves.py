"""How much of a known wave is left when the trials that hold it are rebuilt from slow parts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from hhtcore.core.arrays import Floats
from hhtcore.erp.settings import Component
from hhtcore.statistics.differences import mean_interval

PEAK_IN_SD = 0.5
"""The wave's peak, in SDs of a single trial. Components of 5 to 10 µV lie in EEG of 10 to 20 µV."""

_N_POINTS = 201
"""Peaks are found among this many times in the window, which serve every sampling rate."""
_N_RESAMPLES = 1000
_SMALLEST_MEAN = 0.05
"""A wave of height 1 has the mean 0.5. A baseline that overlaps the window can cancel that."""


class Responses(NamedTuple):
    """What a wave of height 1 added to the rebuilt signals of some of a recording's epochs.

    The values are NaN where no wave could be planted.
    """

    shares: Floats
    """(n_epochs, n_channels): the mean in the window, divided by that of the wave."""
    shapes: Floats
    """(n_epochs, n_channels, n_points): the course in the window, divided by the wave's peak."""

    def mean_over(self, channels: list[int]) -> "Responses":
        """Return the responses of one channel or region, which have no axis of channels."""
        shares, shapes = (values[:, channels].mean(axis=1) for values in self)
        is_planted = np.isfinite(shares)
        return Responses(shares[is_planted], shapes[is_planted])


def unit_wave(window: slice, n_times: int) -> Floats:
    """One period of a raised cosine, which fills the window and has the height 1."""
    wave = np.zeros(n_times)
    wave[window] = np.hanning(window.stop - window.start)
    return wave


def responses_of(added: Floats, wave: Floats, window: slice) -> Responses:
    """`added` is (n_epochs, n_channels, n_times). A faithful method would have added `wave`."""
    points = np.linspace(window.start, window.stop - 1, _N_POINTS)
    samples = np.arange(window.start, window.stop)
    interpolation = CubicSpline(samples, np.eye(len(samples)))(points).T
    mean, peak = wave[window].mean(), (wave[window] @ interpolation).max()
    if mean < _SMALLEST_MEAN:
        mean = peak = np.nan
    inside = added[..., window]
    return Responses(inside.mean(axis=-1) / mean, inside @ interpolation / peak)


def survival_of(
    by_recording: Sequence[Responses], component: Component, *, has_all_recordings: bool
) -> dict[str, float]:
    """Return the columns of `erp_errors` that describe the wave in one channel or region."""
    shares = np.concatenate([part.shares for part in by_recording])
    shapes = np.concatenate([part.shapes for part in by_recording])
    n_draws = len(shares)
    if not n_draws:
        return {"n_planted": 0}
    share, low, high, _ = mean_interval(shares)
    if not has_all_recordings:  # the other recordings may differ as much as these do
        means = np.array([part.shares.mean() for part in by_recording if len(part.shares)])
        _, lowest, highest, _ = mean_interval(means)
        margin = np.maximum(high - low, highest - lowest) / 2
        low, high = share - margin, share + margin
    columns = {
        "n_planted": n_draws,
        "surviving_share": float(share),
        "surviving_share_low": float(low),
        "surviving_share_high": float(high),
    }
    # A peak is measured in the average, so its interval comes from resampled averages.
    even = np.full(n_draws, 1 / n_draws)
    counts = np.random.default_rng(0).multinomial(n_draws, even, _N_RESAMPLES)
    averages = np.vstack([even, counts / n_draws]) @ shapes
    shifts = (averages.argmax(axis=1) / (_N_POINTS - 1) - 0.5) * (component.tmax - component.tmin)
    heights = averages.max(axis=1)
    if heights[0] <= 0:  # nothing is left that could have a latency
        shifts = np.full(len(shifts), np.nan)
    for name, values in {"peak_share": heights, "peak_shift": shifts}.items():
        ends = np.quantile(values[1:], [0.025, 0.975]) if np.isfinite(low) else [np.nan, np.nan]
        columns |= {name: values[0], f"{name}_low": ends[0], f"{name}_high": ends[1]}
    return columns
