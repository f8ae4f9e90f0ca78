"""The classifier `csp`: common spatial patterns (CSP) of each band's component.

CSP needs only the covariance between the channels, so that is all that is kept of an epoch.
"""

from collections.abc import Iterable

import numpy as np

from hhtcore.classification.components import (
    centred,
    filter_components,
    is_present,
    mode_components,
    power_of,
)
from hhtcore.core.arrays import Floats
from hhtcore.measures.rows import BandLimits, Signals
from hhtcore.sifting.result import Decomposition

CSP_METHODS = ("memd", "na_memd", "mvmd")
"""The methods whose modes are aligned: a mode is the same rhythm in all channels."""
_MOTOR_RANGE = (7.0, 30.0)
"""In Hz: the mu and beta rhythms. CSP is usually run on both together."""


def can_use_csp(method: str) -> bool:
    """Whether the method with this name gives aligned modes, which a spatial filter can mix."""
    return method in CSP_METHODS


def _with_motor_band(limits: BandLimits) -> BandLimits:
    """Add one band that spans all bands within the motor range, if there are several."""
    lowest, highest = _MOTOR_RANGE
    inside = [(low, high) for low, high in limits.values() if low >= lowest and high <= highest]
    spans = list(limits.values())
    if inside:
        spans.append((min(low for low, _ in inside), max(high for _, high in inside)))
    return {f"{low}-{high} Hz": (low, high) for low, high in spans}


def _covariances(components: Iterable[Floats], signals: Signals) -> Floats:
    signal_power = power_of(centred(signals.x, signals), signals).sum(axis=1)
    by_band = []
    for component in components:
        x = centred(component, signals)
        covariance = x @ x.swapaxes(1, 2) / signals.n_good
        covariance[~is_present(power_of(x, signals).sum(axis=1), signal_power)] = np.nan
        by_band.append(covariance)
    return np.stack(by_band, axis=1)


def csp_input_of(result: Decomposition, signals: Signals, limits: BandLimits) -> Floats:
    """Return (n_epochs, n_bands, n_channels, n_channels): the covariance of each band's modes.

    The block must hold all channels. A band without a mode has NaN. A last band may be added,
    which spans the bands from 7 to 30 Hz.
    """
    components = mode_components(result, signals, _with_motor_band(limits), is_aligned=True)
    return _covariances(components, signals)


def filter_bank_csp_input(signals: Signals, limits: BandLimits) -> Floats:
    """The control: the same covariances, from a fixed filter for each band."""
    return _covariances(filter_components(signals, _with_motor_band(limits)), signals)
