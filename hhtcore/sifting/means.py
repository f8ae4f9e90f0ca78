"""Averaging a mode over copies of a signal that had a noise or a tone added."""

import numpy as np

from hhtcore.sifting.kernels.scaling import Modes


class MeanMode:
    """The running mean of one mode over trials."""

    def __init__(self, n_times: int, n_trials: int) -> None:
        self._n_trials = n_trials
        self._sum = np.zeros((1, 1, 1, n_times))
        self._sifts = 0
        self._converged = True

    def add(self, modes: Modes) -> None:
        self._sum += modes.values.sum(axis=0)
        self._sifts += int(modes.sifts.sum())
        self._converged &= bool(modes.converged.all())

    def result(self, found: bool = True) -> Modes:
        sifts = np.array([[round(self._sifts / self._n_trials)]])
        return Modes(
            self._sum / self._n_trials, sifts, np.array([[self._converged]]), np.array([[found]])
        )
