"""From a method's readings of the raised signals to its response to each band."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hhtcore.calibration.planting import Readings
from hhtcore.core.arrays import Floats, ratio
from hhtcore.measures.rows import BandLimits
from hhtcore.statistics.differences import mean_interval

_DB_PER_DECADE = {"power": 10, "mode_amplitude": 20}
"""These respond in dB, and the other measures in their own unit."""
_NO_POWER = 1e-12
"""A band with less than this share of the signal's power holds only rounding."""


def _mean_over_known(values: Floats, axis: int) -> Floats:
    return ratio(np.nansum(values, axis=axis), np.isfinite(values).sum(axis=axis))


def _by_epoch(readings: Floats) -> Floats:
    """(n_epochs, 2, n_planted, n_bands): before and after, where a signal has both values.

    Channels are averaged, because those of one epoch are not independent.
    """
    pairs = np.stack(np.broadcast_arrays(readings[:1], readings[1:]))
    pairs = np.where(np.isfinite(pairs).all(axis=0), pairs, np.nan)
    return np.moveaxis(_mean_over_known(pairs, axis=3), 2, 0)


def _log_ratio(sums: Floats) -> Floats:
    """log10 of after over before, which lie along the second axis."""
    sums = np.where(sums > _NO_POWER, sums, np.nan)
    return np.log10(sums[:, 1] / sums[:, 0])


def _response(measure: str, pairs: Floats) -> tuple[Floats, Floats, Floats]:
    """The response, and the ends of its 95 % interval."""
    if measure not in _DB_PER_DECADE:
        return mean_interval(pairs[:, 1] - pairs[:, 0])[:3]
    # A study takes the logarithm of a mean over epochs. The interval is the jackknife's, which
    # widens if a few epochs hold most of a band, as they do with a pursuit of few atoms.
    is_known = np.isfinite(pairs[:, 0])
    n_known, sums = is_known.sum(axis=0), np.nansum(pairs, axis=0)
    whole, without_one = _log_ratio(sums[None]), _log_ratio(sums - pairs)
    _, low, high, n_used = mean_interval(n_known * whole - (n_known - 1) * without_one)
    reach = np.where(n_used == n_known, (high - low) / 2, np.nan)
    scale = _DB_PER_DECADE[measure]
    return scale * whole[0], scale * (whole[0] - reach), scale * (whole[0] + reach)


def response_rows(parts: Sequence[Readings], bands: BandLimits, planted: float) -> pd.DataFrame:
    """A row for each measure, raised band and reported band."""
    tables = []
    for measure in parts[0]:
        pairs = np.concatenate([_by_epoch(part[measure]) for part in parts])
        response, low, high = (values.ravel() for values in _response(measure, pairs))
        reported = [""] if measure == "n_imfs" else list(bands)
        columns = {
            "measure": measure,
            "planted_band": np.repeat(list(bands), len(reported)),
            "planted": float(planted),
            "band": np.tile(reported, len(bands)),
            "response": response,
            "response_low": low,
            "response_high": high,
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)
