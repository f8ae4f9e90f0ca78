"""How well a result accounts for its signals: columns of the tables `quality` and `recovery`."""

import numpy as np

from hhtcore.core.arrays import Floats, ratio
from hhtcore.measures.band_power import as_power
from hhtcore.measures.rows import Rows, Signals
from hhtcore.sifting.quality import source_recovery

_FAINTEST_SOURCE = 1e-2
"""A planted source counts as present if its SD is above this share of the signal's SD.

An epoch without a blink still holds the faint ringing that a filter spreads from other blinks.
"""


def power_quality(placed_energy: Floats, signals: Signals) -> dict[str, Floats]:
    """The signals' power, and the power that the method assigns to any frequency."""
    power = (signals.good(signals.x) ** 2).mean(axis=-1)
    return {"power": power, "placed_power": as_power(placed_energy, signals)}


def fit_quality(summed: Floats, residue: Floats, signals: Signals) -> dict[str, Floats]:
    """How well the `summed` modes or atoms and the residue add up, and the size of the residue."""
    summed, residue, x = signals.good(summed), signals.good(residue), signals.good(signals.x)
    error = np.abs(summed + residue - x).max(axis=-1)
    return {
        "reconstruction_error": ratio(error, np.abs(x).max(axis=-1), empty=0),
        "residual_energy": ratio(residue.var(axis=-1), x.var(axis=-1)),
        "residue_power": (residue**2).mean(axis=-1),
    }


def recovery_rows(components: Floats, signals: Signals) -> list[Rows]:
    """For each planted source, find the most similar component (..., n_components, n_times)."""
    if not components.shape[-2]:
        return []
    rows = []
    for name, source in signals.sources.items():
        correlation = source_recovery(components, source)
        is_present = source.std(axis=-1) > _FAINTEST_SOURCE * signals.x.std(axis=-1)
        columns = {
            "source": name,
            "component": 1 + correlation.argmax(axis=-1),
            "correlation": correlation.max(axis=-1),
        }
        rows.append(Rows("recovery", is_present, columns))
    return rows
