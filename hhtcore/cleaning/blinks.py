"""Taking blinks out of one channel, by altering its slow modes only while a blink lasts."""

import numpy as np
from scipy.ndimage import median_filter
from scipy.signal import find_peaks, peak_widths

from hhtcore.cleaning.rebuilding import median_frequency
from hhtcore.core.arrays import Floats, Ints
from hhtcore.core.sample_spans import mask_of, spans_of
from hhtcore.sifting.emd import emd

_LEVEL_SECONDS = 2.0
"""The running median over this many seconds is the level that a blink stands out from."""
_MIN_WIDTH, _MAX_WIDTH = 0.06, 0.6
"""The seconds that a blink may last at half its height."""
_MIN_DISTANCE = 0.25
"""The peaks of two blinks of the same sign are at least this many seconds apart."""
_REACH = 1.25
"""How far a blink reaches from its middle, in widths at half its height."""
_MIN_HEIGHT = 50.0
"""The smallest blink, in µV. A smaller peak could also be an evoked wave."""
_MAD_TO_SD = 1.4826


def _slow_part(x: Floats, sfreq: float, fmax: float) -> Floats:
    """Return the sum of the residue and the modes that are slower than `fmax`."""
    d = emd(x, stop="fixed", n_threads=1)
    return x - d.imfs[median_frequency(d.imfs, sfreq) >= fmax].sum(axis=0)


def _above_level(slow: Floats, sfreq: float) -> Floats:
    """Subtract the running median from the slow part of a signal."""
    size = 2 * round(_LEVEL_SECONDS * sfreq / 2) + 1
    return slow - median_filter(slow, size, mode="reflect")


def _robust_deviation(excursions: Floats) -> float:
    """Estimate the standard deviation in a way that the blinks hardly raise."""
    return float(_MAD_TO_SD * np.median(np.abs(excursions)))


def _find_blinks(excursions: Floats, sfreq: float, height: float) -> Ints:
    """Return the spans of peaks, of either sign, that reach `height` and are as wide as a blink."""
    distance = max(round(_MIN_DISTANCE * sfreq), 1)
    spans = []
    for signed in excursions, -excursions:
        peaks, _ = find_peaks(signed, height=height, distance=distance)
        # Widths are measured from the level, not from the neighbouring troughs.
        bases = np.zeros_like(peaks), np.full_like(peaks, len(signed) - 1)
        widths, _, left, right = peak_widths(
            signed, peaks, rel_height=0.5, prominence_data=(signed[peaks], *bases)
        )
        is_blink = (widths >= _MIN_WIDTH * sfreq) & (widths <= _MAX_WIDTH * sfreq)
        middles, reach = (left + right)[is_blink] / 2, _REACH * widths[is_blink]
        spans.append(np.rint(np.column_stack([middles - reach, middles + reach + 1])))
    in_blink = mask_of(np.concatenate(spans).astype(np.int64), len(excursions))
    return spans_of(in_blink)  # spans that overlap become one span


def remove_by_modes(
    x: Floats, sfreq: float, stretches: list[slice], fmax: float = 8.0, threshold: float = 4.0
) -> int:
    """Remove the blinks from `x` (n_times,) in place, and return their number.

    `x` is in µV. A blink is a peak of the modes below `fmax` Hz that exceeds `threshold` robust
    standard deviations. During a blink, the sum of those modes is replaced by a straight line.
    """
    slow_parts = [_slow_part(x[stretch], sfreq, fmax) for stretch in stretches]
    excursions = [_above_level(slow, sfreq) for slow in slow_parts]
    height = max(threshold * _robust_deviation(np.concatenate(excursions)), _MIN_HEIGHT)
    n_blinks = 0
    for stretch, slow, excursion in zip(stretches, slow_parts, excursions, strict=True):
        for start, stop in _find_blinks(excursion, sfreq, height):
            first, last = slow[start], slow[stop - 1]
            # Where an end of the stretch cuts a blink, the line ends at the running median.
            if start == 0:
                first -= excursion[start]
            if stop == len(slow):
                last -= excursion[stop - 1]
            x[stretch][start:stop] += np.linspace(first, last, stop - start) - slow[start:stop]
            n_blinks += 1
    return n_blinks
