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


def _response(measure: str, pairs: Floats) -> tuple[Floats, Floats, Floats]:
    """The response, and the ends of its 95 % interval."""
    if measure not in _DB_PER_DECADE:
        return mean_interval(pairs[:, 1] - pairs[:, 0])[:3]
    # A study takes the logarithm of a mean over epochs. Its interval is from the delta method.
    means = _mean_over_known(pairs, axis=0)
    means = np.where(means > _NO_POWER, means, np.nan)
    relative = pairs / means
    _, below, above, _ = mean_interval(relative[:, 1] - relative[:, 0])
    change = np.log(means[1] / means[0])
    scale = _DB_PER_DECADE[measure] / np.log(10)
    return scale * change, scale * (change + below), scale * (change + above)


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
