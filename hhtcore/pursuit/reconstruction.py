"""From atoms back to a signal."""

import math

import numpy as np
from numpy.typing import ArrayLike

from hhtcore.core.arrays import Bools, Floats
from hhtcore.core.errors import InputError
from hhtcore.core.inputs import require_type
from hhtcore.core.threads import blocks
from hhtcore.pursuit.book import REACH, Book
from hhtcore.pursuit.waveforms import Shapes, describe_waveforms

_BLOCK_SAMPLES = 2**15
_POSITION_MARGIN = 0.499
"""An atom may lie this many samples before the first sample of its stretch, by rounding."""


def reconstruct(book: Book, *, keep: ArrayLike | None = None) -> Floats:
    """Sum the atoms of each signal.

    Parameters
    ----------
    book : Book
        A pursuit's result, whose atoms have shape (..., n_atoms).
    keep : array of bool or of int, optional
        The atoms to sum, by default all: a mask that broadcasts to ``book.atoms``, such as
        ``book.atoms.frequency < 4``, or indices from 0 that apply to every signal.

    Returns
    -------
    signals : array, shape (..., n_times)
        In the signal's unit. With all atoms, this is ``x - book.residue``.

    Examples
    --------
    >>> import numpy as np
    >>> import hhtcore
    >>> t = np.arange(1000) / 250
    >>> x = 6 * np.exp(-np.pi * ((t - 2) / 0.5) ** 2) * np.cos(2 * np.pi * 10 * t)
    >>> book = hhtcore.matching_pursuit(x, 250, n_atoms=1)
    >>> np.allclose(hhtcore.reconstruct(book) + book.residue, x)
    True
    """
    require_type("book", book, Book)
    atoms = np.asarray(book.atoms)
    kept = _mask_of_atoms(keep, atoms.shape) & (atoms["amplitude"] > 0)
    signals = np.zeros(book.residue.shape)
    stretches = book.info.get("stretches")
    if stretches is None:
        return _add_atoms(signals, atoms, kept, book)
    # In a recording with gaps, an atom ends with the stretch that it was found in.
    centres = atoms["position"] * book.sfreq + _POSITION_MARGIN
    stretch_of_atom = np.searchsorted(stretches[:, 0], centres, "right") - 1
    for number, (start, stop) in enumerate(stretches):
        shifted = atoms.copy()
        shifted["position"] -= start / book.sfreq
        part = np.zeros((*signals.shape[:-1], stop - start))
        kept_here = kept & (stretch_of_atom == number)
        signals[..., start:stop] = _add_atoms(part, shifted, kept_here, book)
    return signals


def _add_atoms(signals: Floats, atoms: np.ndarray, kept: Bools, book: Book) -> Floats:
    """Add the `kept` atoms to `signals` in place, and return `signals`."""
    if book.waveforms is not None:
        shapes = describe_waveforms(book.waveforms)
        for index in map(tuple, np.argwhere(kept)):
            _add_waveform(signals[index[:-1]], atoms[index], book.sfreq, shapes)
    elif kept.any():
        rows = signals.reshape(-1, signals.shape[-1])
        atoms = atoms.reshape(len(rows), -1)
        kept = kept.reshape(atoms.shape)
        for block in blocks(len(rows), _BLOCK_SAMPLES // signals.shape[-1]):
            for rank in np.flatnonzero(kept[block].any(axis=0)):
                _add_gabors(rows[block], atoms[block, rank], kept[block, rank], book.sfreq)
    return signals


def _mask_of_atoms(keep: ArrayLike | None, shape: tuple[int, ...]) -> Bools:
    """Turn the argument `keep` into a mask that broadcasts to atoms of this `shape`."""
    chosen = np.asarray(True if keep is None else keep)
    count = shape[-1]
    if chosen.dtype == bool:
        try:
            return np.broadcast_to(chosen, shape)
        except ValueError as error:
            raise InputError(
                f"keep has shape {chosen.shape}, which does not fit the atoms' {shape}."
            ) from error
    is_index = chosen.dtype.kind in "iu" and np.all((-count <= chosen) & (chosen < count))
    if chosen.ndim > 1 or (chosen.size and not is_index):
        raise InputError(f"keep must be a boolean mask or indices below {count}, got {keep!r}.")
    mask = np.zeros(count, bool)
    mask[chosen.astype(np.int64)] = True
    return mask


def _add_gabors(signals: Floats, atoms: np.ndarray, kept: Bools, sfreq: float) -> None:
    """Add one atom to each kept signal, computing only the samples within its reach."""
    atoms = atoms[kept]
    scale, position = atoms["scale"] * sfreq, atoms["position"] * sfreq
    start = np.clip(np.ceil(position - REACH * scale), 0, signals.shape[1]).astype(np.int64)
    stop = np.clip(np.floor(position + REACH * scale) + 1, 0, signals.shape[1]).astype(np.int64)
    lengths = stop - start

    def by_sample(values: np.ndarray) -> np.ndarray:
        return np.repeat(values, lengths)

    # The samples from `start` to `stop` of all atoms, one atom after another.
    samples = np.arange(lengths.sum()) + by_sample(stop - lengths.cumsum())
    time = samples - by_sample(position)
    step = 2 * np.pi * atoms["frequency"] / sfreq
    carrier = np.cos(by_sample(step) * time + by_sample(atoms["phase"]))
    envelope = by_sample(atoms["amplitude"]) * np.exp(-np.pi * (time / by_sample(scale)) ** 2)
    signals[by_sample(np.flatnonzero(kept)), samples] += envelope * carrier


def _add_waveform(signal: Floats, atom: np.void, sfreq: float, shapes: Shapes) -> None:
    samples = shapes.samples[atom["waveform"]]
    shift = round(atom["position"] * sfreq - shapes.centres[atom["waveform"]])
    start, stop = max(shift, 0), min(shift + len(samples), len(signal))
    weight = atom["amplitude"] * math.cos(atom["phase"])
    signal[start:stop] += weight * samples[start - shift : stop - shift]
