"""What every pursuit returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hhtcore.core.arrays import Floats, Ints
from hhtcore.core.loading import load_object
from hhtcore.core.results import BaseResult, count_range

GABOR = -1
"""The `waveform` of an atom that is not from the user's dictionary."""
REACH = 3.0
"""An atom is cut off this many scales from its centre, where its envelope is 5e-13."""
EXHAUSTED = 1e-20
"""A pursuit ends early when its next atom would hold less than this share of the energy."""

ATOM = np.dtype(
    [
        ("scale", np.float64),  # s, in seconds
        ("position", np.float64),  # u, in seconds from the first sample
        ("frequency", np.float64),  # f, in Hz
        ("phase", np.float64),  # φ, in radians
        ("amplitude", np.float64),  # A >= 0
        ("energy", np.float64),  # sum(atom**2) / sfreq over the signal's samples
        ("waveform", np.int64),
    ]
)


@dataclass(frozen=True, eq=False, repr=False)
class Book(BaseResult):
    """The atoms of signals `x`, in the order in which a pursuit found them.

    A Gabor atom is ``A * exp(-pi * ((t - u) / s)**2) * cos(2 * pi * f * (t - u) + phi)``. The atoms
    and the residue sum to `x`, and their energies to the energy of `x`.

    Attributes
    ----------
    atoms : record array, shape (..., n_atoms)
        The atoms' parameters. A signal with fewer atoms than others is padded with zeros.
        ``atoms["scale"]`` and ``atoms.scale`` are the same.

        - ``scale``: s, in seconds.
        - ``position``: u, in seconds from the first sample.
        - ``frequency``: f, in Hz.
        - ``phase``: phi, in radians.
        - ``amplitude``: A, in the unit of `x`, and never negative.
        - ``energy``: ``sum(atom**2) / sfreq`` over the signal's samples.
        - ``waveform``: the atom's row in `waveforms`, or -1 for a Gabor atom.
    residue : array, shape (..., n_times)
        The signal minus its atoms, in the unit of `x`.
    n_atoms : array of int, shape (...)
        Each signal's number of atoms.
    sfreq : float
        The signal's sampling rate in Hz.
    waveforms : array, shape (n_waveforms, length), or None
        The dictionary of `waveform_pursuit`.
    channels : tuple of str or None
        The channels' names, if they are known.
    unit : str or None
        The signal's unit, such as "µV" or "V", if it is known and the same in all channels.
    info : mapping
        What else is known of the signal; see `Decomposition`.

    Examples
    --------
    >>> import numpy as np
    >>> import hhtcore
    >>> t = np.arange(1000) / 250
    >>> x = 6 * np.exp(-np.pi * ((t - 2) / 0.5) ** 2) * np.cos(2 * np.pi * 10 * t)
    >>> book = hhtcore.matching_pursuit(x, 250, n_atoms=1)
    >>> book
    <Book: 1 atom in 1000 samples, sfreq 250 Hz>
    """

    atoms: np.ndarray
    residue: Floats
    n_atoms: Ints
    sfreq: float
    waveforms: Floats | None = None
    info: Mapping[str, Any] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "atoms", self.atoms.view(np.recarray))

    def __repr__(self) -> str:
        n_atoms = count_range(np.asarray(self.n_atoms), "atom")
        contents = f"{n_atoms} in {self.residue.shape[-1]} samples"
        return self._summary(contents, self.residue.shape[:-1], self.sfreq)

    def plot(self, **options: Any) -> Any:
        """Return the figure of `plot_wigner`, with its options."""
        return load_object("hhtcore.plots.signals:plot_wigner")(self, **options)


def stack_atoms(by_signal: list[np.ndarray], shape: tuple[int, ...]) -> tuple[np.ndarray, Ints]:
    """Pad the signals' atoms to one length. Return the atoms and counts for a batch of `shape`."""
    counts = np.array([len(atoms) for atoms in by_signal], dtype=np.int64)
    stacked = np.zeros((len(by_signal), counts.max(initial=0)), ATOM)
    for row, atoms in zip(stacked, by_signal, strict=True):
        row[: len(atoms)] = atoms
    return stacked.reshape(*shape, stacked.shape[1]), counts.reshape(shape)


def power_of_two_scale(x: Floats) -> float:
    """Return the largest power of two that does not exceed the peak of `x`.

    Dividing by a power of two is exact, and keeps the squares of the samples from overflowing.
    """
    _, exponent = np.frexp(np.abs(x).max(initial=0))
    return float(np.ldexp(0.5, exponent))
