"""Running a method on each good stretch by itself, and laying the results out on one time axis."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from hhtcore.core.arrays import Floats, Ints
from hhtcore.core.sample_spans import slices_of
from hhtcore.pursuit.book import ATOM, Book
from hhtcore.sifting.result import Decomposition
from hhtcore.spectra.spectrum import Spectrum, pooled

Run = Callable[[Floats, Mapping[str, Any]], Any]
"""A method, as a function of the signals and of all its options."""


def _shares(total: int, stretches: Ints) -> Ints:
    """Whole numbers in proportion to the stretches' lengths, which sum to `total`."""
    lengths = np.diff(stretches).ravel()
    return np.diff(np.rint(total * lengths.cumsum() / lengths.sum()), prepend=0).astype(np.int64)


def _modes(run: Run, x: Floats, stretches: Ints, options: Mapping[str, Any]) -> Decomposition:
    pieces = slices_of(stretches, x.shape[-1])
    parts = [run(x[..., piece], options) for piece in pieces]
    levels = (*x.shape[:-1], max(part.imfs.shape[-2] for part in parts))
    imfs = np.zeros((*levels, x.shape[-1]))
    residue = np.zeros(x.shape)
    sifts = np.zeros(levels, np.int64)
    converged = np.ones(levels, bool)
    for piece, part in zip(pieces, parts, strict=True):
        own = slice(part.imfs.shape[-2])
        imfs[..., own, piece] = part.imfs
        residue[..., piece] = part.residue
        sifts[..., own] = np.maximum(sifts[..., own], part.sifts)
        converged[..., own] &= part.converged
    n_imfs = np.max([part.n_imfs for part in parts], axis=0)
    return Decomposition(imfs, residue, n_imfs, sifts, converged)


def _atoms(run: Run, x: Floats, stretches: Ints, options: Mapping[str, Any], sfreq: float) -> Book:
    """Each stretch gets its share of `n_atoms`, and the stretches take turns in the result."""
    residue = x.copy()
    found, turns = [], []
    waveforms = None
    pieces = slices_of(stretches, x.shape[-1])
    for piece, share in zip(pieces, _shares(options["n_atoms"], stretches).tolist(), strict=True):
        if not share:
            continue
        book = run(x[..., piece], {**options, "n_atoms": share})
        ranks = np.arange(book.atoms.shape[-1])
        exists = ranks < book.n_atoms[..., None]
        atoms = np.array(book.atoms, ATOM)
        atoms["position"] += exists * piece.start / sfreq
        found.append(atoms)
        turns.append(np.where(exists, ranks / share, np.inf))
        residue[..., piece] = book.residue
        waveforms = book.waveforms
    turn = np.concatenate(turns, axis=-1)
    n_atoms = np.isfinite(turn).sum(axis=-1)
    order = np.argsort(turn, axis=-1, kind="stable")[..., : n_atoms.max()]
    atoms = np.take_along_axis(np.concatenate(found, axis=-1), order, axis=-1)
    return Book(atoms, residue, n_atoms, sfreq, waveforms)


def _spectrum(
    run: Run, x: Floats, stretches: Ints, options: Mapping[str, Any], sfreq: float
) -> Spectrum:
    parts = []
    for piece in slices_of(stretches, x.shape[-1]):
        own = dict(options)
        if "max_frames" in own:
            own["max_frames"] = math.ceil(
                own["max_frames"] * (piece.stop - piece.start) / x.shape[-1]
            )
        parts.append(run(x[..., piece], own))
    return pooled(parts, stretches[:, 0] / sfreq)


def by_stretches(
    run: Run, kind: str, x: Floats, sfreq: float, stretches: Ints, options: Mapping[str, Any]
) -> Decomposition | Book | Spectrum:
    """`x` is (..., n_times), and zero outside `stretches`. So are the modes and the residue."""
    if kind == "modes":
        return _modes(run, x, stretches, options)
    if kind == "atoms":
        return _atoms(run, x, stretches, options, sfreq)
    return _spectrum(run, x, stretches, options, sfreq)
