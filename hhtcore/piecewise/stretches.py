"""Running a method on each stretch between gaps, and joining the results on one time axis."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from hhtcore.core.arrays import Floats, Ints
from hhtcore.core.sample_spans import slices_of
from hhtcore.pursuit.book import ATOM, Book
from hhtcore.sifting.result import Decomposition
from hhtcore.spectra.spectrum import Spectrum, join_spectra

MethodCall = Callable[[Floats, Mapping[str, Any]], Any]
"""A method, as a function of the signals and of all its options."""


def _shares(total: int, stretches: Ints) -> Ints:
    """Split `total` into whole numbers in proportion to the stretches' lengths."""
    lengths = np.diff(stretches).ravel()
    running_totals = np.rint(total * lengths.cumsum() / lengths.sum())
    return np.diff(running_totals, prepend=0).astype(np.int64)


def _joined_modes(
    method: MethodCall, x: Floats, stretches: Ints, options: Mapping[str, Any]
) -> Decomposition:
    pieces = slices_of(stretches, x.shape[-1])
    parts = [method(x[..., piece], options) for piece in pieces]
    modes_shape = (*x.shape[:-1], max(part.imfs.shape[-2] for part in parts))
    imfs = np.zeros((*modes_shape, x.shape[-1]))
    residue = np.zeros(x.shape)
    sifts = np.zeros(modes_shape, np.int64)
    converged = np.ones(modes_shape, bool)
    for piece, part in zip(pieces, parts, strict=True):
        levels_used = slice(part.imfs.shape[-2])
        imfs[..., levels_used, piece] = part.imfs
        residue[..., piece] = part.residue
        sifts[..., levels_used] = np.maximum(sifts[..., levels_used], part.sifts)
        converged[..., levels_used] &= part.converged
    n_imfs = np.max([part.n_imfs for part in parts], axis=0)
    return Decomposition(imfs, residue, n_imfs, sifts, converged)


def _joined_atoms(
    method: MethodCall, x: Floats, stretches: Ints, options: Mapping[str, Any], sfreq: float
) -> Book:
    """Give each stretch its share of `n_atoms`, and merge the atoms by their relative rank.

    The first atoms of all stretches come first in the result, and their last atoms come last.
    """
    residue = x.copy()
    atoms_by_stretch, ranks_by_stretch = [], []
    waveforms = None
    pieces = slices_of(stretches, x.shape[-1])
    for piece, share in zip(pieces, _shares(options["n_atoms"], stretches).tolist(), strict=True):
        if not share:
            continue
        book = method(x[..., piece], {**options, "n_atoms": share})
        ranks = np.arange(book.atoms.shape[-1])
        exists = ranks < book.n_atoms[..., None]
        atoms = np.array(book.atoms, ATOM)
        atoms["position"] += np.where(exists, piece.start / sfreq, 0.0)
        atoms_by_stretch.append(atoms)
        ranks_by_stretch.append(np.where(exists, ranks / share, np.inf))
        residue[..., piece] = book.residue
        waveforms = book.waveforms
    relative_ranks = np.concatenate(ranks_by_stretch, axis=-1)
    n_atoms = np.isfinite(relative_ranks).sum(axis=-1)
    order = np.argsort(relative_ranks, axis=-1, kind="stable")[..., : n_atoms.max()]
    atoms = np.take_along_axis(np.concatenate(atoms_by_stretch, axis=-1), order, axis=-1)
    return Book(atoms, residue, n_atoms, sfreq, waveforms)


def _joined_spectrum(
    method: MethodCall, x: Floats, stretches: Ints, options: Mapping[str, Any], sfreq: float
) -> Spectrum:
    """Give each stretch its share of `max_frames`, and join the spectra."""
    n_times = x.shape[-1]
    parts = []
    for piece in slices_of(stretches, n_times):
        stretch_options = dict(options)
        if "max_frames" in options:
            length = piece.stop - piece.start
            stretch_options["max_frames"] = math.ceil(options["max_frames"] * length / n_times)
        parts.append(method(x[..., piece], stretch_options))
    return join_spectra(parts, stretches[:, 0] / sfreq)


def by_stretches(
    method: MethodCall,
    kind: str,
    x: Floats,
    sfreq: float,
    stretches: Ints,
    options: Mapping[str, Any],
) -> Decomposition | Book | Spectrum:
    """Apply `method` to each stretch of `x` (..., n_times), and join the results.

    `x` must be zero outside the stretches. The modes and the residue are zero there too.
    """
    if kind == "modes":
        return _joined_modes(method, x, stretches, options)
    if kind == "atoms":
        return _joined_atoms(method, x, stretches, options, sfreq)
    return _joined_spectrum(method, x, stretches, options, sfreq)
