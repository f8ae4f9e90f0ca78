"""The classifier `csp`: common spatial patterns (CSP) of each band's component.

CSP needs only the covariance between the channels, so that is all that is kept of an epoch.
"""

from collections.abc import Iterable

import numpy as np

from hhtcore.classification.components import (
    centred,
    energy_of,
    filter_components,
    is_present,
    mode_components,
)
from hhtcore.core.arrays import Floats
from hhtcore.measures.rows import BandLimits, Signals
from hhtcore.sifting.result import Decomposition

CSP_METHODS = ("memd", "na_memd", "mvmd")
"""The methods whose modes are aligned: a mode is the same rhythm in all channels."""


def can_use_csp(method: str) -> bool:
    """Whether the method with this name gives aligned modes, which a spatial filter can mix."""
    return method in CSP_METHODS


def _covariances(components: Iterable[Floats], signals: Signals) -> Floats:
    signal_energy = energy_of(centred(signals.x, signals)).sum(axis=1)
    by_band = []
    for component in components:
        x = centred(component, signals)
        covariance = x @ x.swapaxes(1, 2) / signals.n_good
        covariance[~is_present(energy_of(x).sum(axis=1), signal_energy)] = np.nan
        by_band.append(covariance)
    return np.stack(by_band, axis=1)


def csp_input_of(result: Decomposition, signals: Signals, limits: BandLimits) -> Floats:
    """Return (n_epochs, n_bands, n_channels, n_channels): the covariance of each band's modes.

    The block must hold all channels. A band without a mode has NaN.
    """
    return _covariances(mode_components(result, signals, limits, is_aligned=True), signals)


def filter_bank_csp_input(signals: Signals, limits: BandLimits) -> Floats:
    """The control: the same covariances, from a fixed filter for each band."""
    return _covariances(filter_components(signals, limits), signals)
