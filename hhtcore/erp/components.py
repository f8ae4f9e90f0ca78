"""The size and latency of a component: the wave that lies in one time window of an average."""

import warnings
from typing import NamedTuple

import mne
import numpy as np

from hhtcore.core.arrays import Bools, Floats
from hhtcore.erp.local_peaks import peak_samples
from hhtcore.erp.settings import Component

MEAN_AMPLITUDE, PEAK_AMPLITUDE = "mean_amplitude", "peak_amplitude"
PEAK_LATENCY, HALF_AREA_LATENCY = "peak_latency", "half_area_latency"
ERP_MEASURES = (MEAN_AMPLITUDE, PEAK_AMPLITUDE, PEAK_LATENCY, HALF_AREA_LATENCY)
"""The values of the column `measure` in the rows of a component."""


class Peaks(NamedTuple):
    amplitude: Floats
    latency: Floats
    is_on_edge: Bools


def local_peaks(waves: Floats, times: Floats, sfreq: float, component: Component) -> Peaks:
    """Find the highest local peak in the window of each of (n_channels, n_times) waves.

    The tail of a neighbouring wave is no local peak, even if it is higher. If the window has no
    local peak, its most extreme sample is taken, and counts as on the edge.
    """
    samples, is_on_edge = peak_samples(
        component.sign * waves, component.samples(times, sfreq), sfreq
    )
    return Peaks(waves[np.arange(len(waves)), samples], times[samples], is_on_edge)


def half_area_latencies(waves: Floats, times: Floats, sfreq: float, component: Component) -> Floats:
    """The time by which half of each wave's area has passed. NaN if it has no area of that sign."""
    window = component.samples(times, sfreq)
    info = mne.create_info(len(waves), sfreq, "eeg")
    evoked = mne.EvokedArray(waves[:, window], info, verbose="error")
    with warnings.catch_warnings(), mne.use_log_level("error"):
        warnings.filterwarnings("ignore", "No area was accumulated")  # NaN says so
        rows = mne.stats.erp.compute_frac_area_latency(
            evoked, mode="pos" if component.sign > 0 else "neg"
        )
    return times[window.start] + rows["fractional_area_latency"].to_numpy()


def measurement_error(amplitudes: Floats) -> float:
    """The standardised measurement error of a mean amplitude, from the trials' mean amplitudes.

    This is the formula of `mne.stats.erp.compute_sme`, which needs all trials' samples at once.
    """
    if len(amplitudes) < 2:
        return np.nan
    return float(amplitudes.std() / np.sqrt(len(amplitudes)))
