"""Trials without their fast parts: rebuilt from slow modes or atoms, or low-pass filtered."""

from collections.abc import Mapping
from typing import Any

from scipy.signal import butter, sosfiltfilt

from hhtcore.cleaning.rebuilding import rebuild_signals
from hhtcore.core.arrays import Floats
from hhtcore.pursuit.book import Book
from hhtcore.pursuit.reconstruction import reconstruct
from hhtcore.sifting.result import Decomposition

_FILTER_ORDER = 4


def slow_part(result: Decomposition | Book, sfreq: float, fmax: float) -> Floats:
    """Sum the modes or atoms below `fmax`.

    The residue of modes is their slowest part, and is kept. A pursuit's residue is what no atom
    explains, at any frequency, and is left out.
    """
    if isinstance(result, Book):
        return reconstruct(result, keep=result.atoms["frequency"] < fmax)
    return rebuild_signals(result, sfreq, imfs=None, fmin=None, fmax=fmax).signals


def low_passed(padded: Floats, n_pad: int, sfreq: float, fmax: float) -> Floats:
    """Filter forward and backward, and cut off `n_pad` samples at each end."""
    n_times = padded.shape[-1]
    if fmax < sfreq / 2:
        sections = butter(_FILTER_ORDER, fmax, fs=sfreq, output="sos")
        # SciPy's odd extension would keep the first sample's noise, and put it into the baseline.
        padded = sosfiltfilt(sections, padded, padtype="even", padlen=n_times - 1)
    return padded[..., n_pad : n_times - n_pad]


def baseline_of(info: Mapping[str, Any]) -> slice | None:
    """Return the samples whose mean the study subtracted from each epoch, given a file's `info`."""
    baseline = (info["preprocessing"].get("epochs") or {}).get("baseline")
    if baseline is None:
        return None
    times = info["times"]

    def sample_at(time: float) -> int:
        return min(max(round((time - times[0]) * info["sfreq"]), 0), len(times) - 1)

    start, end = baseline
    first = 0 if start is None else sample_at(start)
    last = len(times) - 1 if end is None else sample_at(end)
    return slice(first, last + 1)


def minus_baseline(x: Floats, baseline: slice | None) -> Floats:
    """Subtract the baseline again, as the fast parts took a share of its mean with them."""
    if baseline is None:
        return x
    return x - x[..., baseline].mean(axis=-1, keepdims=True)
