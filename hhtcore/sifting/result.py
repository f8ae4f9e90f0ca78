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
    """The intrinsic mode functions (IMFs) of signals `x`, and the residue.

    Both add up to `x`: ``x == imfs.sum(-2) + residue``. The leading axes are those of `x`.

    Attributes
    ----------
    imfs : array, shape (..., n_imfs, n_times)
        The modes, fastest first, in the unit of `x`. A signal with fewer modes than others is
        padded with modes of zeros.
    residue : array, shape (..., n_times)
        The signal minus its modes, in the unit of `x`.
    n_imfs : array of int, shape (...)
        Each signal's number of modes. The residue is never counted.
    sifts : array of int, shape (..., n_imfs)
        The number of sifts for each mode. For an ensemble, this is the mean over the trials.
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
        n_imfs = count_range(np.asarray(self.n_imfs), "IMF")
        contents = f"{n_imfs} of {self.residue.shape[-1]} samples"
        return self._summary(contents, self.residue.shape[:-1], self.sfreq)

    def plot(self, sfreq: float | None = None, **options: Any) -> Any:
        """Draw the modes with `plot_modes`. Without a sampling rate, time is in samples."""
        return load_object("hhtcore.plots.signals:draw_modes")(self, sfreq, **options)


def as_decomposition(modes: Decomposition | ArrayLike, name: str) -> Decomposition:
    """Return a result as it is, or make a result with a zero residue from an array of modes."""
    if isinstance(modes, Decomposition):
        return modes
    imfs = as_signal(modes, name=name, multichannel=True)
    *batch, n_levels, n_times = imfs.shape
    numbers_in_use = np.where(imfs.any(axis=-1), np.arange(1, n_levels + 1), 0)
    return Decomposition(
        imfs=imfs,
        residue=np.zeros((*batch, n_times)),
        n_imfs=numbers_in_use.max(axis=-1, initial=0),
        sifts=np.zeros((*batch, n_levels), np.int64),
        converged=np.ones((*batch, n_levels), bool),
    )


def signals_in(
    source: Decomposition | ArrayLike, name: str = "x", *, multichannel: bool = False
) -> Floats:
    """Return the modes of a result, or an array as it is. Warn if the result has gaps.

    This is for the public functions that treat a gap like any other part of the signal.
    """
    if not isinstance(source, Decomposition):
        return as_signal(source, name=name, multichannel=multichannel)
    stretches = source.info.get("stretches")
    if stretches is not None and np.ravel(stretches).tolist() != [0, source.residue.shape[-1]]:
        warn_the_caller(
            "This result has gaps, in which its modes are zero, and they count as signal here. "
            "Pass imfs[..., start:stop] for each row of info['stretches'] to leave them out."
        )
    return as_signal(source.imfs, name=name)
