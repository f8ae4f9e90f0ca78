"""Rebuilding a signal from chosen IMFs."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hhtcore.core.arrays import Bools, Floats
from hhtcore.core.options import Count, Positive, checked
from hhtcore.sifting.result import Decomposition
from hhtcore.spectra.hilbert import hilbert, weighted_frequency


class Choice(NamedTuple):
    modes: Bools
    """Of shape ``imfs.shape[:-1]``."""
    residue: bool


def chosen_modes(
    d: Decomposition,
    sfreq: float,
    imfs: Sequence[int] | None,
    fmin: float | None,
    fmax: float | None,
) -> Choice:
    """What `rebuild` keeps."""
    numbers = np.arange(1, d.imfs.shape[-2] + 1)
    keep = numbers <= d.n_imfs[..., None]
    if imfs is not None:
        keep &= np.isin(numbers, imfs)
    if fmin or fmax:
        frequency = weighted_frequency(hilbert(d.imfs, sfreq))
        keep &= (frequency >= (fmin or 0)) & (frequency < (fmax or math.inf))
    return Choice(keep, residue=imfs is None and not fmin)


def sum_of_modes(d: Decomposition, choice: Choice) -> Floats:
    return np.sum(d.imfs, axis=-2, where=choice.modes[..., None]) + choice.residue * d.residue


@checked
def rebuild(
    d: Decomposition,
    sfreq: float,
    *,
    imfs: tuple[Count, ...] | None = None,
    fmin: Positive | None = None,
    fmax: Positive | None = None,
) -> Floats:
    """Sum the IMFs that meet every condition given, to remove eye artefacts, drift or mains.

    `imfs` lists those to keep, counted from 1. `fmin` and `fmax` bound a mode's energy-weighted
    frequency, which unlike its number means the same at any sampling rate. The residue is the
    slowest part and has no number, so it is kept only without `imfs` and `fmin`.
    """
    return sum_of_modes(d, chosen_modes(d, sfreq, imfs, fmin, fmax))
