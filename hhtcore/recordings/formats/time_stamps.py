"""What the time stamps of samples say about the sampling rate, and about lost samples."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from hhtcore.core.arrays import Floats, Ints
from hhtcore.core.messages import counted
from hhtcore.core.sample_spans import spans_of
from hhtcore.recordings.notes import WarningNote

JOIN_MARKER = "boundary"
"""The marker that keeps the parts of a recording apart."""
_RATE_TOLERANCE = 0.01
"""Amplifiers' clocks are far more exact than this. 250 Hz and 256 Hz differ by more."""
_STEP_TOLERANCE = 0.4
"""Rounding changes a step between exact stamps by less than this share."""
_SHORTEST_WINDOW = 16
_FEWEST_PACKETS = 4
_FEWEST_LOST_IN_JITTER = 4
_JITTER_FACTOR = 20
"""A lasting shift is a loss if it is this many times the lower quartile of all shifts."""


class Timing(NamedTuple):
    step: float
    """The time from one sample to the next, in the unit of the stamps."""
    breaks: Ints
    """The samples before which the stamps jump."""
    jumps: Floats
    """The size of each jump, in samples. It is negative if the clock went back."""


def rates_differ(first: float, second: float) -> bool:
    return abs(first / second - 1) > _RATE_TOLERANCE


def _breaks_in_jitter(stamps: Floats, step: float, window: int) -> Ints:
    """Find lasting shifts of the stamps. A packet that is merely late is caught up with."""
    delays = stamps / step - np.arange(len(stamps))
    medians = pd.Series(delays).rolling(window).median().to_numpy()[window - 1 :]
    shifts = medians[window:] - medians[:-window]  # shifts[i] is across the sample i + window
    # With packets, `step` is slightly off. That adds the same amount to all shifts.
    shifts -= np.median(shifts[np.abs(shifts) <= np.median(np.abs(shifts))])
    limit = max(_FEWEST_LOST_IN_JITTER, _JITTER_FACTOR * float(np.quantile(np.abs(shifts), 0.25)))
    steps = np.diff(delays)
    if window == len(stamps) // 4:  # So short a window does not average the jitter out.
        limit = max(limit, 2 * float(np.quantile(np.abs(steps), 0.95)))
    breaks = set()
    for start, stop in spans_of(np.abs(shifts) > limit).tolist():
        first = start + window - 1
        nearby = steps[first : stop + window - 1] * np.sign(shifts[start])
        breaks.add(first + int(np.argmax(nearby)) + 1)
    # A pause needs no medians, which do not reach the ends of the recording.
    breaks.update((np.flatnonzero(np.abs(steps) > 2 * max(window, limit)) + 1).tolist())
    return np.array(sorted(breaks), dtype=np.int64)


def _come_in_bursts(step: float, window_step: float, sfreq: float) -> bool:
    """Whether the long steps are waits for the next packet: only with them does the rate fit."""

    def misfit(candidate: float) -> float:
        thousands = np.log10(candidate * sfreq) / 3  # The unit may be s, ms, µs or ns.
        return abs(thousands - round(thousands))

    if window_step > _SHORTEST_WINDOW * step:
        return True
    is_slower = window_step > step and rates_differ(window_step, step)
    return is_slower and misfit(window_step) < misfit(step)


def _window_of_whole_packets(steps: Floats, sfreq: float) -> int:
    """Return the number of samples in about a second, or in several packets if that is more."""
    packet_starts = np.flatnonzero(steps > np.quantile(steps, 0.998) / 2)
    packet = int(np.median(np.diff(packet_starts))) if len(packet_starts) > _FEWEST_PACKETS else 1
    return packet * max(round(max(sfreq, _SHORTEST_WINDOW) / packet), _FEWEST_PACKETS)


def timing_of(stamps: Floats, sfreq: float) -> Timing | None:
    """Analyse finite stamps in any unit, exact or with jitter. None if they do not advance."""
    if len(stamps) < 4:
        return None
    stamps = stamps - stamps[0]
    steps = np.diff(stamps)
    window = min(_window_of_whole_packets(steps, sfreq), len(stamps) // 4)
    step = float(np.median(steps))
    is_short = steps < (1 - _STEP_TOLERANCE) * step
    is_reset = steps < -_SHORTEST_WINDOW * step
    window_step = float(np.median(stamps[window:] - stamps[:-window])) / window
    is_exact = step > 0 and not (is_short & ~is_reset).any()
    if is_exact and not _come_in_bursts(step, window_step, sfreq):
        breaks = np.flatnonzero(is_reset | (steps > (2 - _STEP_TOLERANCE) * step)) + 1
    else:
        step = window_step
        if step <= 0:
            return None
        breaks = _breaks_in_jitter(stamps, step, window)
    # The slope within the parts is more exact than any single step.
    parts = [part for part in np.split(stamps, breaks) if len(part) > 1]
    if parts:
        slopes = [np.polyfit(np.arange(len(part)), part - part[0], 1)[0] for part in parts]
        step = float(np.average(slopes, weights=[float(len(part)) ** 3 for part in parts]))
    return Timing(step, breaks, steps[breaks - 1] / step - 1) if step > 0 else None


def loss_warning(evidence: str, breaks: Ints, jumps: Floats, sfreq: float) -> WarningNote:
    """`evidence` names what jumps, such as "the time stamps"."""
    n_lost = round(float(jumps[jumps > 0].sum()))
    cause = f"about {counted(n_lost, 'sample')} got lost" if n_lost else "recordings were joined"
    return WarningNote(
        f"{evidence} jump in {counted(len(breaks), 'place')}, first at {breaks[0] / sfreq:.6g} s: "
        f"{cause}. Times are counted in the samples that are left. The parts are kept apart, "
        "unless gaps.joins is false."
    )
