"""Frequency bands by their limits, or by the name of a preset."""

import math
from collections.abc import Mapping

import numpy as np

from hhtcore.core.errors import InputError, unknown_name_message

Bands = Mapping[str, tuple[float, float]] | str
"""Each band's (low, high) in Hz by its name, or the name of a preset."""

MAINS_FREQUENCIES = (50, 60)
"""In Hz."""

BAND_PRESETS: dict[str, dict[str, tuple[float, float]]] = {
    "standard": {
        "delta": (0.0, 4.0),
        "theta": (4.0, 8.0),
        "alpha": (8.0, 13.0),
        "beta": (13.0, 30.0),
        "gamma": (30.0, math.inf),
    },
    # From Gawędzki, Socha and Sławik. `with_gaps` adds the frequencies between these bands.
    "gawedzki": {
        "delta": (0.5, 3.0),
        "theta": (3.0, 7.0),
        "low alpha": (8.0, 10.0),
        "high alpha": (11.0, 13.0),
        "SMR": (13.0, 15.0),
        "low beta": (16.0, 20.0),
        "high beta": (21.0, 36.0),
        "gamma": (38.0, 42.0),
    },
}
"""The presets that any `bands` argument may name: each band's (low, high) in Hz, by its name."""


def resolve_bands(bands: Bands) -> dict[str, tuple[float, float]]:
    """Return each band's (low, high) in Hz by its name, after checking the limits."""
    if isinstance(bands, str):
        if bands not in BAND_PRESETS:
            raise InputError(unknown_name_message("band preset", bands, BAND_PRESETS))
        return dict(BAND_PRESETS[bands])
    if not hasattr(bands, "items"):
        raise InputError(
            f"bands must be a preset's name, or map names to (low, high) in Hz, got {bands!r}."
        )
    for name, limits in bands.items():
        if np.shape(limits) != (2,) or not 0 <= limits[0] < limits[1]:
            raise InputError(
                f"band '{name}' must be (low, high) in Hz with 0 <= low < high, got {limits}."
            )
    return {name: (float(low), float(high)) for name, (low, high) in bands.items()}
