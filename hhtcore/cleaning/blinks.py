"""Taking blinks out of one channel, by altering its slow modes only while a blink lasts."""

import numpy as np
from scipy.ndimage import median_filter
from scipy.signal import find_peaks, peak_widths

from hhtcore.cleaning.rebuilding import median_frequency
from hhtcore.core.arrays import Floats, Ints
from hhtcore.core.sample_spans import mask_of, runs_of
from hhtcore.sifting.emd import emd

_LEVEL_SECONDS = 2.0
"""The running median over this span is the level that a blink stands out from."""
_HALF_WIDTHS = (0.06, 0.6)
"""Seconds that a blink lasts at half its height."""
_REACH = 1.25
"""How far a blink reaches from its middle, in widths at half its height."""
_LEAST_HEIGHT = 50.0
"""µV. Anything smaller may as well be an evoked wave."""
_MAD_TO_SD = 1.4826


def slow_part(x: Floats, sfreq: float, fmax: float) -> Floats:
    """The residue and the modes slower than `fmax`."""
    d = emd(x, stop="fixed", n_threads=1)
    return x - d.imfs[median_frequency(d.imfs, sfreq) >= fmax].sum(axis=0)


def excursion(slow: Floats, sfreq: float) -> Floats:
    size = 2 * round(_LEVEL_SECONDS * sfreq / 2) + 1
    return slow - median_filter(slow, size, mode="reflect")


def spread_of(excursions: Floats) -> float:
    """A standard deviation that the blinks themselves hardly raise."""
    return float(_MAD_TO_SD * np.median(np.abs(excursions)))


def find_blinks(excursions: Floats, sfreq: float, height: float) -> Ints:
    """The stretches around peaks of either sign that pass `height` and are as wide as a blink."""
    spans = []
    for signed in excursions, -excursions:
        peaks, _ = find_peaks(signed, height=height, distance=max(round(0.25 * sfreq), 1))
        # Widths are measured from the level, not from the neighbouring troughs.
        bases = np.zeros_like(peaks), np.full_like(peaks, len(signed) - 1)
        widths, _, left, right = peak_widths(signed, peaks, 0.5, (signed[peaks], *bases))
        is_blink = (widths >= _HALF_WIDTHS[0] * sfreq) & (widths <= _HALF_WIDTHS[1] * sfreq)
        middles, reach = (left + right)[is_blink] / 2, _REACH * widths[is_blink]
        spans.append(np.rint(np.column_stack([middles - reach, middles + reach + 1])))
    return runs_of(mask_of(np.concatenate(spans).astype(np.int64), len(excursions)))


def remove_by_modes(
    x: Floats, sfreq: float, stretches: list[slice], fmax: float = 8.0, threshold: float = 4.0
) -> int:
    """Bridge the slow modes of `x` (n_times,) over each blink, in place. Return how many it had.

    `x` is in µV. A blink passes `threshold` robust standard deviations.
    """
    slow = [slow_part(x[stretch], sfreq, fmax) for stretch in stretches]
    excursions = [excursion(part, sfreq) for part in slow]
    height = max(threshold * spread_of(np.concatenate(excursions)), _LEAST_HEIGHT)
    n_blinks = 0
    for stretch, part, own in zip(stretches, slow, excursions, strict=True):
        for start, stop in find_blinks(own, sfreq, height):
            # A blink that is cut by an end has no foot there, and takes the running level.
            first = part[start] - own[start] if start == 0 else part[start]
            last = part[stop - 1] - own[stop - 1] if stop == len(part) else part[stop - 1]
            x[stretch][start:stop] += np.linspace(first, last, stop - start) - part[start:stop]
            n_blinks += 1
    return n_blinks
