"""What the sifting methods are built from: the loop over IMFs, and a mode's mean over trials.

A *level* is the place of a mode in its signal's decomposition: level 0 is the first IMF.
"""

from collections.abc import Callable

import numpy as np

from hhtcore.core.arrays import Bools, Floats
from hhtcore.core.warn import warn_the_caller
from hhtcore.sifting.kernels.scaling import Modes
from hhtcore.sifting.options import SiftOptions

TakeModes = Callable[[Floats, Bools, Floats, int], Modes]
"""A function with the arguments and the effect of `Sifter.take_modes`."""

_NEGLIGIBLE = 1e-10
"""A residue whose peak is below this share of the signal's peak is only rounding noise."""
_MAX_IMFS = 200
"""This is far more than any signal holds. It makes sure that every decomposition ends."""


def peel(signals: Floats, take_modes: TakeModes, options: SiftOptions) -> list[Modes]:
    """Take modes off the signals until each signal meets a condition that ends its decomposition.

    `signals` has shape (n_signals, n_channels, n_times), and is not altered.
    """
    residues = signals.copy()
    floors = _NEGLIGIBLE * np.abs(signals).max(axis=(1, 2))
    energy_share, error_share = options["residual_energy"], options["reconstruction_error"]
    tests_each_residue = bool(energy_share or error_share)
    variance = signals.var(axis=2).sum(axis=1) if tests_each_residue else 0.0
    active = np.ones(len(signals), bool)
    taken = []
    n_left = options["max_imfs"] or _MAX_IMFS
    while n_left:
        if energy_share:
            active &= residues.var(axis=2).sum(axis=1) > energy_share * variance
        if error_share:
            error = residues - signals.mean(axis=2, keepdims=True)
            active &= (error**2).mean(axis=2).sum(axis=1) > error_share**2 * variance
        if not np.count_nonzero(active):  # faster than `any` on a small array
            break
        max_levels = 1 if tests_each_residue else n_left
        modes = take_modes(residues, active, floors, max_levels)
        if np.count_nonzero(modes.found):
            taken.append(modes)
            n_left -= modes.n_levels
    if n_left == 0 and options["max_imfs"] is None:
        warn_the_caller(
            f"The decomposition was cut off at {_MAX_IMFS} IMFs, a sign of too much sifting. "
            "Lower max_sifts or loosen the stop rule."
        )
    return taken


def one_by_one(next_mode: Callable[[Floats], Modes]) -> TakeModes:
    """Turn a function that finds the next mode of one signal into a step for `peel`."""

    def take_modes(residues: Floats, active: Bools, floors: Floats, max_levels: int) -> Modes:
        modes = next_mode(residues)
        residues -= modes.values[:, 0]
        active &= modes.found[:, 0] & (np.abs(residues).max(axis=(1, 2)) > floors)
        return modes

    return take_modes


class MeanMode:
    """The running mean of one mode over trials: copies of a signal with a noise or a tone added."""

    def __init__(self, n_times: int, n_trials: int) -> None:
        self._n_trials = n_trials
        self._sum = np.zeros((1, 1, 1, n_times))
        self._sifts = 0
        self._converged = True

    def add(self, modes: Modes) -> None:
        self._sum += modes.values.sum(axis=0)
        self._sifts += int(modes.sifts.sum())
        self._converged &= bool(modes.converged.all())

    def result(self, *, found: bool = True) -> Modes:
        return Modes(
            values=self._sum / self._n_trials,
            sifts=np.array([[round(self._sifts / self._n_trials)]]),
            converged=np.array([[self._converged]]),
            found=np.array([[found]]),
        )
