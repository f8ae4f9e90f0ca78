"""From a method's readings of the raised signals to its response to each band."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from hhtcore.calibration.planting import Readings
from hhtcore.core.arrays import Floats, ratio
from hhtcore.measures.rows import BandLimits
from hhtcore.statistics.differences import mean_interval

_DB_PER_DECADE = {"power": 10, "mode_amplitude": 20}
"""The measures whose response is in dB. The response of any other measure is a difference."""
_NO_POWER = 1e-12
"""A band with less than this share of the signal's power holds only rounding errors."""


class _Response(NamedTuple):
    """A response and the ends of its 95 % interval. Each is (n_planted, n_bands)."""

    value: Floats
    low: Floats
    high: Floats


def _mean_over_known(values: Floats, axis: int) -> Floats:
    return ratio(np.nansum(values, axis=axis), np.isfinite(values).sum(axis=axis))


def _pairs_by_epoch(readings: Floats) -> Floats:
    """Return (n_epochs, 2, n_planted, n_bands): the readings before and after a band was raised.

    A signal counts only if it has both readings. The channels are averaged, because the channels of
    one epoch are not independent.
    """
    original, raised = readings[:1], readings[1:]
    pairs = np.stack(np.broadcast_arrays(original, raised))
    pairs = np.where(np.isfinite(pairs).all(axis=0), pairs, np.nan)
    channel_means = _mean_over_known(pairs, axis=3)  # (2, n_planted, n_epochs, n_bands)
    return np.moveaxis(channel_means, 2, 0)


def _log_ratio(pairs: Floats) -> Floats:
    """Return log10(after / before), for pairs that lie along the second axis."""
    pairs = np.where(pairs > _NO_POWER, pairs, np.nan)
    return np.log10(pairs[:, 1] / pairs[:, 0])


def _difference_response(pairs: Floats) -> _Response:
    mean, low, high, _ = mean_interval(pairs[:, 1] - pairs[:, 0])
    return _Response(mean, low, high)


def _decibel_response(pairs: Floats, db_per_decade: float) -> _Response:
    """Return the ratio of the means over epochs in dB, which is how a study compares power.

    The interval comes from the jackknife. It widens if a few epochs hold most of a band's power, as
    they do in a Matching Pursuit with few atoms.
    """
    n_known = np.isfinite(pairs[:, 0]).sum(axis=0)
    sums = np.nansum(pairs, axis=0)
    with_all_epochs = _log_ratio(sums[None])[0]
    without_each_epoch = _log_ratio(sums - pairs)
    pseudovalues = n_known * with_all_epochs - (n_known - 1) * without_each_epoch
    _, low, high, n_used = mean_interval(pseudovalues)
    half_width = np.where(n_used == n_known, (high - low) / 2, np.nan)
    return _Response(
        value=db_per_decade * with_all_epochs,
        low=db_per_decade * (with_all_epochs - half_width),
        high=db_per_decade * (with_all_epochs + half_width),
    )


def response_rows(parts: Sequence[Readings], bands: BandLimits, planted: float) -> pd.DataFrame:
    """Return a row for each measure, raised band and reported band, from all the `parts`."""
    tables = []
    for measure in parts[0]:
        pairs = np.concatenate([_pairs_by_epoch(part[measure]) for part in parts])
        if measure in _DB_PER_DECADE:
            response = _decibel_response(pairs, _DB_PER_DECADE[measure])
        else:
            response = _difference_response(pairs)
        reported_bands = [""] if measure == "n_imfs" else list(bands)
        columns = {
            "measure": measure,
            "planted_band": np.repeat(list(bands), len(reported_bands)),
            "planted": float(planted),
            "band": np.tile(reported_bands, len(bands)),
            "response": response.value.ravel(),
            "response_low": response.low.ravel(),
            "response_high": response.high.ravel(),
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)
