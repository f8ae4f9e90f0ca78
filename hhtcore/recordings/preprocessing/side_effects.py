"""Warnings of changes that a step is not meant to make. Each step has one function.

The messages hold no measured numbers, so that equal warnings of many recordings merge. The table
`band_changes` has the numbers.
"""

import math
from collections.abc import Iterator

import numpy as np

from hhtcore.core.band_limits import MAINS_FREQUENCIES
from hhtcore.core.messages import listed
from hhtcore.recordings.preprocessing.band_changes import BANDS, Spectra, StepChange, decibels
from hhtcore.recordings.preprocessing.settings import Preprocessing
from hhtcore.recordings.preprocessing.signal_settings import Filter

_SEE_TABLE = "The table band_changes has the sizes."
_RHYTHM_BANDS = ("delta", "theta", "alpha", "beta")
"""Gamma is not among them, because mains hum can be most of its power."""

_PASS_BAND_DECIBELS = 1.0
_HALF_POWER_DECIBELS = 3.0
_REFERENCE_DECIBELS = 15.0
"""A good reference far from the old one can raise a band by 10 dB."""
_BLINK_DECIBELS = 1.0
_FOREHEAD_PREFIXES = ("Fp", "AF")
_QUIET_PERCENTILE = 25
"""A blink has fast parts too. So the windows that changed least show what else changed."""

# A filter begins to act before its cut-off. Beyond these factors, it takes under 0.3 dB.
_ABOVE_HIGHPASS = 2.0
_BELOW_LOWPASS = 0.8
_LEAKAGE_BINS = 2
"""A window spreads each frequency over this many bins on each side."""

_HUM_NEIGHBOURS_HZ = 5.0
_HUM_OVER_NEIGHBOURS = 5
_SMALLEST_HUM_MICROVOLTS = 1.5
"""As RMS."""


def _leakage(spectra: Spectra) -> float:
    """Return how far a frequency spreads, in Hz."""
    return _LEAKAGE_BINS * float(spectra.freqs[0])


def _changed_bands(change: StepChange, low: float, high: float, bands: list[str]) -> list[str]:
    """Return the bands whose part from `low` to `high` Hz did not keep its power."""
    changed = []
    for band in bands:
        band_low, band_high = BANDS[band]
        if abs(change.typical(max(low, band_low), min(high, band_high))) > _PASS_BAND_DECIBELS:
            changed.append(band)
    return changed


def of_reference(change: StepChange, settings: Preprocessing) -> Iterator[str]:
    raised = [band for band in _RHYTHM_BANDS if change.typical(*BANDS[band]) > _REFERENCE_DECIBELS]
    if raised:
        yield (
            f"the new reference raised {listed(raised)} by over {_REFERENCE_DECIBELS:g} dB in most "
            f"channels. If a channel of the reference is broken, list it under `bads`. {_SEE_TABLE}"
        )


def _has_hum(spectra: Spectra, frequency: float) -> bool:
    """Whether most channels have a large, narrow peak at this frequency."""
    distances = np.abs(spectra.freqs - frequency)
    is_peak = distances <= _leakage(spectra)
    is_neighbour = ~is_peak & (distances <= _leakage(spectra) + _HUM_NEIGHBOURS_HZ)
    if not is_peak.any() or not is_neighbour.any():
        return False
    power = spectra.power.mean(axis=1)
    peak = power[:, is_peak].sum(axis=1)
    background = is_peak.sum() * np.median(power[:, is_neighbour], axis=1)
    has_hum = (peak > _HUM_OVER_NEIGHBOURS * background) & (peak > _SMALLEST_HUM_MICROVOLTS**2)
    return bool(has_hum.mean() >= 0.5)


def _hum_left(change: StepChange, notches: tuple[float, ...]) -> Iterator[str]:
    above_rhythms = [notch for notch in notches if notch >= BANDS["beta"][1]]
    for frequency in sorted({*above_rhythms, *MAINS_FREQUENCIES}):
        if _has_hum(change.after, frequency):
            yield (
                f"filter.notch left hum of over {_SMALLEST_HUM_MICROVOLTS:g} µV RMS near "
                f"{frequency:g} Hz. Check the frequency of the hum and the file's sampling rate, "
                "or set a filter.lowpass below the hum."
            )


def _pass_band_changes(change: StepChange, settings: Filter) -> Iterator[str]:
    highpass, lowpass = settings.highpass or 0.0, settings.lowpass or math.inf
    leakage = _leakage(change.before)
    low = max(_ABOVE_HIGHPASS * highpass, highpass + leakage)
    high = min(_BELOW_LOWPASS * lowpass, lowpass - leakage)
    notches = settings.notch or ()
    notched = [
        band
        for band, (band_low, band_high) in BANDS.items()
        if any(band_low - leakage <= notch < band_high + leakage for notch in notches)
    ]
    notched_rhythms = [band for band in notched if band in _RHYTHM_BANDS]
    if taken := _changed_bands(change, low, high, notched_rhythms):
        yield (
            f"filter.notch took over {_PASS_BAND_DECIBELS:g} dB of {listed(taken)}. A notch is "
            f"meant for mains hum, at 50 or 60 Hz. {_SEE_TABLE}"
        )

    others = [band for band in BANDS if band not in notched]
    changed = _changed_bands(change, low, high, others)
    for band in others:
        band_low, band_high = BANDS[band]
        is_passed = highpass <= band_low and band_high <= lowpass
        inner_change = change.typical(band_low + leakage, band_high - leakage)
        if is_passed and inner_change < -_HALF_POWER_DECIBELS and band not in changed:
            changed.append(band)
    if changed:
        yield (
            f"the filter changed {listed(changed)} by over {_PASS_BAND_DECIBELS:g} dB within its "
            "pass band. Its cut-offs may be too near to the band, or the signal too short. "
            f"{_SEE_TABLE}"
        )


def of_filter(change: StepChange, settings: Preprocessing) -> Iterator[str]:
    if settings.filter.notch:
        yield from _hum_left(change, settings.filter.notch)
    yield from _pass_band_changes(change, settings.filter)


def of_resampling(change: StepChange, settings: Preprocessing) -> Iterator[str]:
    nyquist = min(change.before.freqs[-1], change.after.freqs[-1])
    high = _BELOW_LOWPASS * nyquist - _leakage(change.before)
    if changed := _changed_bands(change, _leakage(change.before), high, list(BANDS)):
        yield (
            f"resampling changed {listed(changed)} by over {_PASS_BAND_DECIBELS:g} dB, well below "
            f"the new Nyquist frequency. Remove any hum first, with `filter`. {_SEE_TABLE}"
        )


def _change_between_blinks(change: StepChange, band: str) -> float:
    """Return the change of most channels, or of the channel where the band is strongest, in dB.

    Every method takes some EEG from the forehead, so those channels count only if all are there.
    """
    counts = np.array([not name.startswith(_FOREHEAD_PREFIXES) for name in change.channels])
    if not counts.any():
        counts[:] = True
    before = change.before.band_power(*BANDS[band])[counts]
    after = change.after.band_power(*BANDS[band])[counts]
    sizes = np.percentile(np.abs(decibels(before, after)), _QUIET_PERCENTILE, axis=1)
    strongest = np.median(before, axis=1).argmax()
    return float(max(np.median(sizes), sizes[strongest]))


def of_blink_removal(change: StepChange, settings: Preprocessing) -> Iterator[str]:
    changed = [
        band for band in ("alpha", "beta") if _change_between_blinks(change, band) > _BLINK_DECIBELS
    ]
    if changed:
        yield (
            f"remove_blinks changed {listed(changed)} by over {_BLINK_DECIBELS:g} dB between the "
            "blinks too, so it altered the EEG. Try another method, or reject the epochs that "
            f"hold blinks with epochs.reject. {_SEE_TABLE}"
        )
