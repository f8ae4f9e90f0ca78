"""Telling from a few seconds of their signals which channels cannot be EEG."""

import numpy as np

from hhtcore.core.arrays import Floats

OUTSIZED_FACTOR = 30
"""No working electrode is this many times larger, or smaller, than the other electrodes."""
_PIECE_SAMPLES = 128
_FEWEST_LEVELS = 8
_MOST_CONSTANT_SHARE = 0.9
_MOST_RISING_SHARE = _MOST_CONSTANT_SHARE + 0.05
_SMALLEST_UNPREDICTED_SHARE = 1e-3


def _size(trace: Floats) -> float:
    """Return the median standard deviation of short pieces, which drift does not inflate."""
    width = min(len(trace), _PIECE_SAMPLES)
    pieces = trace[: len(trace) // width * width].reshape(-1, width)
    return float(np.median(pieces.std(axis=1)))


def _digital_pattern(trace: Floats) -> str:
    """Return how a trace looks like a marker or a counter, or empty text if it does not."""
    steps = np.diff(trace)
    if not steps.any():  # a flat channel may be a broken electrode, and gets a note as such
        return ""
    if len(np.unique(trace)) < _FEWEST_LEVELS or np.mean(steps == 0) > _MOST_CONSTANT_SHARE:
        return "holds steps between a few levels"
    if np.mean(steps >= 0) > _MOST_RISING_SHARE:
        return "counts up"
    return ""


def _is_irregular(trace: Floats) -> bool:
    """False for a calibration tone, in which each sample follows from the two samples before."""
    earlier = np.column_stack([trace[1:-1], trace[:-2], np.ones(len(trace) - 2)])
    weights = np.linalg.lstsq(earlier, trace[2:])[0]
    unpredicted = trace[2:] - earlier @ weights
    return bool(np.std(unpredicted) > _SMALLEST_UNPREDICTED_SHARE * np.std(trace))


def objections_to_eeg(traces: list[Floats], is_example: list[bool]) -> list[str]:
    """Return for each trace why it cannot be EEG, or empty text if it can.

    The traces are in µV. `is_example` marks the traces that are most surely EEG.
    """
    traces = [np.nan_to_num(trace, posinf=0, neginf=0) for trace in traces]
    patterns = [_digital_pattern(trace) for trace in traces]
    sizes = np.array([_size(trace) for trace in traces])
    good_examples = [
        i
        for i, trace in enumerate(traces)
        if is_example[i] and sizes[i] and not patterns[i] and _is_irregular(trace)
    ]
    if not good_examples or len(good_examples) < sum(is_example) / 2:
        return [""] * len(traces)  # nothing here looks like EEG, so there is no standard

    # Other sensors are more often larger than EEG than smaller, so take the lower median.
    eeg_size = np.quantile(sizes[good_examples], 0.5, method="lower")
    objections = []
    for pattern, size in zip(patterns, sizes, strict=True):
        if pattern:
            objections.append(pattern)
        elif size > OUTSIZED_FACTOR * eeg_size:
            objections.append("is far larger than the EEG")
        elif 0 < size < eeg_size / OUTSIZED_FACTOR:
            objections.append("is far smaller than the EEG")
        else:
            objections.append("")
    return objections
