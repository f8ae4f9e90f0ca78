"""Matching Pursuit with Gabor atoms, for one channel or several together."""

import math

import numpy as np
from numpy.typing import ArrayLike

from hhtcore.compiled.lanes import NARROW
from hhtcore.core.arrays import Floats, as_signal
from hhtcore.core.option_types import Count, Positive, Share, convert
from hhtcore.core.options import checked
from hhtcore.core.threads import blocks, threaded_map
from hhtcore.pursuit.book import ATOM, Book, power_of_two_scale, stack_atoms
from hhtcore.pursuit.kernels.dictionary import gabor_dictionary
from hhtcore.pursuit.kernels.greedy import pursue
from hhtcore.pursuit.kernels.search import new_search

_BLOCK_SAMPLES = 4096
"""A thread takes short signals in blocks of about this many samples."""


@checked
def matching_pursuit(
    x: ArrayLike,
    sfreq: float,
    *,
    n_atoms: Count = 20,
    residual_energy: Share | None = None,
    refine: bool = True,
    n_threads: Count | None = None,
) -> Book:
    """Decompose each signal into Gabor atoms by Matching Pursuit.

    Each step subtracts the atom that explains most of what is left. `Book` has an atom's formula.

    Parameters
    ----------
    x : array, shape (..., n_times)
        The signals, in any unit. Leading axes are a batch.
    sfreq : float
        The sampling rate in Hz.
    n_atoms : int
        The largest number of atoms to take from a signal.
    residual_energy : float, optional
        The pursuit ends before `n_atoms` when the residue holds at most this share of the signal's
        energy: 0.05 means 5 %. By default there is no such limit.
    refine : bool
        If true, each atom's scale, position and frequency are tuned to the best fit nearby. If
        false, they stay on the fixed grid of the dictionary.
    n_threads : int, optional
        The number of threads, by default numba's count. The result does not depend on it.

    Returns
    -------
    book : Book
        The atoms, of shape (..., n_atoms), and the residue.

    References
    ----------
    Mallat and Zhang (1993). Matching pursuits with time-frequency dictionaries. IEEE Transactions
    on Signal Processing 41:3397–3415. doi:10.1109/78.258082

    Examples
    --------
    >>> import numpy as np
    >>> import hhtcore
    >>> t = np.arange(1000) / 250
    >>> x = 6 * np.exp(-np.pi * ((t - 2) / 0.5) ** 2) * np.cos(2 * np.pi * 10 * t)
    >>> book = hhtcore.matching_pursuit(x, 250, n_atoms=1)
    >>> [round(float(book.atoms[0][name]), 1) for name in ("position", "frequency", "amplitude")]
    [2.0, 10.0, 6.0]
    """
    return _decompose(
        as_signal(x),
        sfreq,
        n_channels=1,
        n_atoms=n_atoms,
        residual_energy=residual_energy,
        refine=refine,
        n_threads=n_threads,
    )


@checked
def multichannel_pursuit(
    x: ArrayLike,
    sfreq: float,
    *,
    n_atoms: Count = 20,
    residual_energy: Share | None = None,
    refine: bool = True,
    n_threads: Count | None = None,
) -> Book:
    """Decompose channels into Gabor atoms that they share.

    The k-th atom has the same scale, position and frequency in all channels, chosen to explain most
    of their summed energy, so strong channels weigh most. Each channel has its own amplitude and
    phase.

    Parameters
    ----------
    x : array, shape (..., n_channels, n_times)
        The signals, with all channels in one unit. Leading axes are a batch.
    sfreq : float
        The sampling rate in Hz.
    n_atoms : int
        The largest number of atoms to take. Each atom is shared by all channels.
    residual_energy : float, optional
        The pursuit ends before `n_atoms` when the residue holds at most this share of the energy of
        all channels together: 0.05 means 5 %. By default there is no such limit.
    refine : bool
        If true, each atom's scale, position and frequency are tuned to the best fit nearby. If
        false, they stay on the fixed grid of the dictionary.
    n_threads : int, optional
        The number of threads, by default numba's count. The result does not depend on it.

    Returns
    -------
    book : Book
        The atoms, of shape (..., n_channels, n_atoms), and the residue.

    References
    ----------
    Mallat and Zhang (1993). Matching pursuits with time-frequency dictionaries. IEEE Transactions
    on Signal Processing 41:3397–3415. doi:10.1109/78.258082

    Examples
    --------
    >>> import numpy as np
    >>> import hhtcore
    >>> t = np.arange(1000) / 250
    >>> x = 6 * np.exp(-np.pi * ((t - 2) / 0.5) ** 2) * np.cos(2 * np.pi * 10 * t)
    >>> book = hhtcore.multichannel_pursuit([x, x / 2], 250, n_atoms=1)
    >>> book.atoms.amplitude[:, 0].round(1).tolist()
    [6.0, 3.0]
    """
    x = as_signal(x, multichannel=True)
    return _decompose(
        x,
        sfreq,
        n_channels=max(x.shape[-2], 1),
        n_atoms=n_atoms,
        residual_energy=residual_energy,
        refine=refine,
        n_threads=n_threads,
    )


def _decompose(
    x: Floats,
    sfreq: float,
    *,
    n_channels: int,
    n_atoms: int,
    residual_energy: float | None,
    refine: bool,
    n_threads: int | None,
) -> Book:
    """Decompose `x`. Each group of `n_channels` successive signals shares its atoms."""
    sfreq = convert("sfreq", sfreq, Positive)
    n_times = x.shape[-1]
    dictionary = gabor_dictionary(n_times)
    residue = x.copy()
    groups = residue.reshape(-1, n_channels, n_times)

    def decompose_group(signal: Floats) -> np.ndarray:
        divisor = power_of_two_scale(signal)
        signal /= divisor
        atoms = np.zeros((n_atoms, n_channels), ATOM)
        search = new_search(dictionary)
        scratch = np.zeros((3, n_times + NARROW))
        count = pursue(signal, atoms, residual_energy or 0.0, refine, dictionary, search, scratch)
        signal *= divisor
        return _in_physical_units(atoms[:count].T.copy(), sfreq, divisor)

    def decompose_block(block: slice) -> list[np.ndarray]:
        return [atoms for signal in groups[block] for atoms in decompose_group(signal)]

    group_blocks = blocks(len(groups), math.ceil(_BLOCK_SAMPLES / (n_channels * n_times)))
    by_channel = []
    for block_atoms in threaded_map(decompose_block, group_blocks, n_threads, "Matching Pursuit"):
        by_channel += block_atoms
    atoms, counts = stack_atoms(by_channel, x.shape[:-1])
    return Book(atoms, residue, counts, sfreq)


def _in_physical_units(atoms: np.ndarray, sfreq: float, divisor: float) -> np.ndarray:
    """Convert atoms from samples to seconds and Hz, and undo the division of the signal."""
    atoms["scale"] /= sfreq
    atoms["position"] /= sfreq
    atoms["frequency"] *= sfreq
    atoms["amplitude"] *= divisor
    atoms["energy"] *= divisor * divisor / sfreq
    return atoms
