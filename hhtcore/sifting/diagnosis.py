"""Warnings for a decomposition that may mislead, although its modes sum to the signal."""

import numpy as np

from hhtcore.core.arrays import Floats
from hhtcore.core.sample_spans import spans_of
from hhtcore.core.warn import OverSiftingWarning, warn_the_caller
from hhtcore.sifting.kernels.scaling import energy_gains
from hhtcore.sifting.options import LENGTH_REMEDY, OVER_SIFTS_FROM, SiftOptions
from hhtcore.sifting.result import Decomposition

# The gain is the modes' energy divided by the signal's energy.
_SUSPICIOUS_GAIN = 1.5
"""A higher gain gives a warning if a cause is found. One short EEG epoch in 100 exceeds it."""
_EXCESSIVE_GAIN = 5.0
"""A higher gain always gives a warning."""

# Steps between samples are measured in multiples of the signal's median step.
_FLAT_STEP = 0.02
_JUMP_STEP = 100
_MIN_FLAT_SAMPLES = 20
_MIN_FLAT_HALF_WAVES = 5
"""A flat stretch must also last this many times the mean distance between extrema."""

_MANY_SIFTS = 30
"""With this many sifts, successive modes of white noise differ by under 1.9 in frequency, not 2."""
_N_FIRST_MODES = 3


def _describe_flaw(x: Floats) -> str | None:
    """Describe a flat stretch or a jump in one signal, as both make envelopes swing out."""
    steps = np.abs(np.diff(x))
    if not steps.any():
        return None
    median_step = np.median(steps[steps > 0])
    flat_spans = spans_of(steps <= _FLAT_STEP * median_step)
    lengths = np.diff(flat_spans).ravel()
    n_extrema = int(np.count_nonzero(np.diff(np.sign(np.diff(x)))))
    min_length = max(_MIN_FLAT_SAMPLES, _MIN_FLAT_HALF_WAVES * len(x) / max(n_extrema, 1))
    if lengths.size and lengths.max() >= min_length:
        start, stop = flat_spans[lengths.argmax()]
        return f"a flat or saturated stretch (samples {start} to {stop})"
    if steps.max() > _JUMP_STEP * median_step:
        return f"a jump (at sample {steps.argmax() + 1})"
    return None


def _check_energy(x: Floats, d: Decomposition) -> None:
    """Warn once if the modes of any signal hold far more energy than that signal."""
    signals = x.reshape(-1, x.shape[-1])
    imfs = np.ascontiguousarray(d.imfs).reshape(len(signals), -1)
    gain = np.empty(len(signals))
    largest_gain = energy_gains(np.ascontiguousarray(signals), imfs, gain)
    if largest_gain <= _SUSPICIOUS_GAIN:
        return
    suspects = np.flatnonzero(gain > _SUSPICIOUS_GAIN)
    for index in suspects[np.argsort(-gain[suspects])]:
        if flaw := _describe_flaw(signals[index]):
            cause = f"{flaw}. Cut it out, and sift the parts on either side by themselves"
        elif gain[index] > _EXCESSIVE_GAIN:
            cause = (
                "an envelope that swings out at an end, or between distant extrema. Sift a longer "
                "stretch and then cut it, as epochs.pad does in a study"
            )
        else:
            continue
        warn_the_caller(
            f"A signal's modes hold {gain[index]:.1f} times its energy, so they cancel each other "
            f"and their amplitudes mean little. The likely cause is {cause}."
        )
        return


def _median_sifts(d: Decomposition) -> float:
    """Return the median number of sifts over the first few modes of all signals."""
    sifts = d.sifts[..., :_N_FIRST_MODES]
    exists = np.arange(sifts.shape[-1]) < d.n_imfs[..., None]
    return float(np.median(sifts[exists])) if exists.any() else 0.0


def _check_sifts(d: Decomposition, options: SiftOptions) -> None:
    stop = options["stop"]
    is_long = d.residue.shape[-1] >= min(OVER_SIFTS_FROM.values())
    if stop in OVER_SIFTS_FROM and is_long and _median_sifts(d) >= _MANY_SIFTS:
        warn_the_caller(
            f"The stop rule '{stop}' over-sifts signals of this length: their first modes took "
            f"{_MANY_SIFTS} sifts or more. {LENGTH_REMEDY}",
            OverSiftingWarning,
        )
    if np.count_nonzero(d.converged) < d.converged.size:
        warn_the_caller(
            "Some modes reached max_sifts before their stop rule was met. They are kept, and "
            "`converged` is false for them."
        )


def diagnose(x: Floats, d: Decomposition, options: SiftOptions) -> Decomposition:
    """Warn of what is wrong with the decomposition `d` of `x`, and return it."""
    if d.imfs.size:
        _check_energy(x, d)
        _check_sifts(d, options)
    return d
