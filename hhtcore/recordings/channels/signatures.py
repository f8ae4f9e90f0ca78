"""Telling from a few seconds of their signals which channels cannot be EEG."""

from typing import NamedTuple

import numpy as np

from hhtcore.core.arrays import Floats

OUTSIZED_FACTOR = 30
"""No working electrode is this many times larger, or smaller, than the other electrodes."""
_PIECE_SAMPLES = 128
_FEWEST_LEVELS = 8
_MOST_CONSTANT_SHARE = 0.9
_MOST_RISING_SHARE = _MOST_CONSTANT_SHARE + 0.05
_SMALLEST_UNPREDICTED_SHARE = 1e-3


class Objection(NamedTuple):
    """Why a signal is not that of a working electrode."""

    words: str
    """They follow "its signal"."""
    may_be_fault: bool
    """Whether an electrode that is dead, loose or saturated gives such a signal."""
    may_be_marker: bool = False


_STEPS = Objection("holds steps between a few levels", may_be_fault=True, may_be_marker=True)
_COUNTER = Objection("counts up", may_be_fault=False)
_TOO_LARGE = Objection("is far larger than the EEG", may_be_fault=True)
_TOO_SMALL = Objection("is far smaller than the EEG", may_be_fault=True)


def _size(trace: Floats) -> float:
    """Return the median standard deviation of short pieces, which drift does not inflate."""
    width = min(len(trace), _PIECE_SAMPLES)
    pieces = trace[: len(trace) // width * width].reshape(-1, width)
    return float(np.median(pieces.std(axis=1)))


def _digital_pattern(trace: Floats) -> Objection | None:
    """Return how a trace looks like a marker or a counter, or None if it does not."""
    steps = np.diff(trace)
    if not steps.any():  # a flat channel may be a broken electrode, and gets a note as such
        return None
    if len(np.unique(trace)) < _FEWEST_LEVELS or np.mean(steps == 0) > _MOST_CONSTANT_SHARE:
        return _STEPS
    if np.mean(steps >= 0) > _MOST_RISING_SHARE:
        return _COUNTER
    return None


def _is_irregular(trace: Floats) -> bool:
    """False for a calibration tone, in which each sample follows from the two samples before."""
    earlier = np.column_stack([trace[1:-1], trace[:-2], np.ones(len(trace) - 2)])
    weights = np.linalg.lstsq(earlier, trace[2:])[0]
    unpredicted = trace[2:] - earlier @ weights
    return bool(np.std(unpredicted) > _SMALLEST_UNPREDICTED_SHARE * np.std(trace))


def objections_to_eeg(traces: list[Floats], is_example: list[bool]) -> list[Objection | None]:
    """Return for each trace why it cannot be good EEG, or None if it can.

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
        return [None] * len(traces)  # nothing here looks like EEG, so there is no standard

    # Other sensors are more often larger than EEG than smaller, so take the lower median.
    eeg_size = np.quantile(sizes[good_examples], 0.5, method="lower")
    objections: list[Objection | None] = []
    for trace, pattern, size in zip(traces, patterns, sizes, strict=True):
        flickers = np.mean(np.diff(trace) == 0) < _MOST_CONSTANT_SHARE
        if pattern is _STEPS and flickers and size < eeg_size:  # a dead input's lowest bits
            objections.append(_TOO_SMALL)
        elif pattern:
            objections.append(pattern)
        elif size > OUTSIZED_FACTOR * eeg_size:
            objections.append(_TOO_LARGE)
        elif 0 < size < eeg_size / OUTSIZED_FACTOR:
            objections.append(_TOO_SMALL)
        else:
            objections.append(None)
    return objections
