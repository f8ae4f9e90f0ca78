"""Warnings for decompositions that sum to their input and yet mean little."""

import numpy as np

from hhtcore.core.arrays import Floats
from hhtcore.core.sample_spans import runs_of
from hhtcore.core.warn import warn_the_caller
from hhtcore.sifting.kernels.scaling import energy_gains
from hhtcore.sifting.options import LENGTH_REMEDY, OVER_SIFTS_FROM, SiftOptions
from hhtcore.sifting.result import Decomposition

_SUSPICIOUS_GAIN = 1.5
_EXCESSIVE_GAIN = 5.0
"""The modes' energy over the signal's. The ends of one short EEG epoch in a hundred pass 1.5."""
_MANY_SIFTS = 30
"""From here on, neighbouring modes of white noise are under 1.9 apart, where 2 is right."""


def _broken_stretch(x: Floats) -> str | None:
    """Name a stretch of one signal over which the envelopes have nothing to hold on to."""
    steps = np.abs(np.diff(x))
    if not steps.any():
        return None
    usual = np.median(steps[steps > 0])
    still = runs_of(steps <= 0.02 * usual)
    lengths = np.diff(still).ravel()
    n_extrema = int(np.count_nonzero(np.diff(np.sign(np.diff(x)))))
    if lengths.size and lengths.max() >= max(20, 5 * len(x) / max(n_extrema, 1)):
        start, stop = still[lengths.argmax()]
        return f"a flat or saturated stretch (samples {start} to {stop})"
    if steps.max() > 100 * usual:
        return f"a jump (at sample {steps.argmax() + 1})"
    return None


def _check_energy(x: Floats, d: Decomposition) -> None:
    signals = x.reshape(-1, x.shape[-1])
    imfs = np.ascontiguousarray(d.imfs).reshape(len(signals), -1)
    gain = np.empty(len(signals))
    if energy_gains(np.ascontiguousarray(signals), imfs, gain) <= _SUSPICIOUS_GAIN:
        return
    suspects = np.flatnonzero(gain > _SUSPICIOUS_GAIN)
    for index in suspects[np.argsort(-gain[suspects])]:
        if stretch := _broken_stretch(signals[index]):
            cause = f"{stretch}. Cut it out, and sift the parts on either side by themselves"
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


def _usual_sifts(d: Decomposition) -> float:
    """The median over the first three modes."""
    first = d.sifts[..., :3][np.arange(min(d.sifts.shape[-1], 3)) < d.n_imfs[..., None]]
    return float(np.median(first)) if first.size else 0.0


def _check_sifts(d: Decomposition, options: SiftOptions) -> None:
    stop = options["stop"]
    is_long = d.residue.shape[-1] >= min(OVER_SIFTS_FROM.values())
    if stop in OVER_SIFTS_FROM and is_long and _usual_sifts(d) >= _MANY_SIFTS:
        warn_the_caller(
            f"The stop rule '{stop}' over-sifts signals of this length: their first modes took "
            f"{_MANY_SIFTS} sifts or more. {LENGTH_REMEDY}"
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
