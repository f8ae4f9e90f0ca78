"""What every sifting method returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hhtcore.core.arrays import Bools, Floats, Ints, as_signal
from hhtcore.core.loading import load_object
from hhtcore.core.results import BaseResult, count_range
from hhtcore.core.warn import warn_the_caller


@dataclass(frozen=True, eq=False, repr=False)
class Decomposition(BaseResult):
    """The intrinsic mode functions (IMFs) of signals `x`, and what is left of them.

    They add up: ``x == imfs.sum(-2) + residue``. The leading axes are those of `x`.

    Attributes
    ----------
    imfs : array, shape (..., n_imfs, n_times)
        The modes, fastest first, in the unit of `x`. They are zero past a signal's own count.
    residue : array, shape (..., n_times)
        What the modes leave, in the unit of `x`.
    n_imfs : array of int, shape (...)
        Each signal's number of modes. The residue is never counted.
    sifts : array of int, shape (..., n_imfs)
        How many envelope means were subtracted from each mode; the mean for an ensemble.
    converged : array of bool, shape (..., n_imfs)
        False where a cap such as `max_sifts` ended the work on a mode, and not its stop rule.
    sfreq : float or None
        The signal's sampling rate in Hz, if it is known.
    channels : tuple of str or None
        The channels' names, if they are known.
    unit : str or None
        The signal's unit, such as "µV" or "V", if it is known and the same in all channels.
    info : mapping
        The source of `sfreq`, `channels` and `unit`. From MNE it also has the samples' ``times`` in
        seconds, and from a study's file ``events``, ``onsets``, ``parameters`` and provenance.

    Examples
    --------
    >>> import numpy as np
    >>> import hhtcore
    >>> t = np.arange(1000) / 250
    >>> x = np.cos(2 * np.pi * 30 * t) + 2 * np.cos(2 * np.pi * 5 * t)
    >>> d = hhtcore.emd(x, max_imfs=2)
    >>> d
    <Decomposition: 2 IMFs of 1000 samples>
    >>> np.allclose(d.imfs.sum(-2) + d.residue, x)
    True
    """

    imfs: Floats
    residue: Floats
    n_imfs: Ints
    sifts: Ints
    converged: Bools
    info: Mapping[str, Any] = field(default_factory=dict, repr=False)

    @property
    def sfreq(self) -> float | None:
        """The signal's sampling rate in Hz, or None if it is not known."""
        return self.info.get("sfreq")

    def __repr__(self) -> str:
        contents = (
            f"{count_range(np.asarray(self.n_imfs), 'IMF')} of {self.residue.shape[-1]} samples"
        )
        return self._summary(contents, self.residue.shape[:-1], self.sfreq)

    def plot(self, sfreq: float | None = None, **options: Any) -> Any:
        """Return the figure of `plot_modes`, with its options. With no rate, it counts samples."""
        return load_object("hhtcore.plots.signals:draw_modes")(self, sfreq, **options)


def as_decomposition(given: Decomposition | ArrayLike, name: str) -> Decomposition:
    """An array of modes (..., n_imfs, n_times) becomes a result whose residue is zero."""
    if isinstance(given, Decomposition):
        return given
    imfs = as_signal(given, name=name, multichannel=True)
    levels = imfs.shape[:-1]
    n_imfs = (np.arange(1, levels[-1] + 1) * imfs.any(axis=-1)).max(axis=-1, initial=0)
    residue = np.zeros((*levels[:-1], imfs.shape[-1]))
    return Decomposition(imfs, residue, n_imfs, np.zeros(levels, np.int64), np.ones(levels, bool))


def signals_in(
    given: Decomposition | ArrayLike, name: str = "x", *, multichannel: bool = False
) -> Floats:
    """The modes of a result, or the array itself, for a public function that knows no gaps."""
    if not isinstance(given, Decomposition):
        return as_signal(given, name=name, multichannel=multichannel)
    stretches = given.info.get("stretches")
    if stretches is not None and np.ravel(stretches).tolist() != [0, given.residue.shape[-1]]:
        warn_the_caller(
            "This result has gaps, in which its modes are zero, and they count as signal here. "
            "Pass imfs[..., start:stop] for each row of info['stretches'] to leave them out."
        )
    return as_signal(given.imfs, name=name)
