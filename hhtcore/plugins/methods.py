"""Calling a user's method, and making sure of what it returns."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hhtcore.core.arrays import Floats
from hhtcore.core.errors import InputError
from hhtcore.plugins.plugin import Plugin
from hhtcore.pursuit.book import Book
from hhtcore.sifting.result import Decomposition
from hhtcore.spectra.spectrum import Spectrum

_KINDS = {Decomposition: "modes", Book: "atoms", Spectrum: "spectrum"}


def real_numbers(returned: Any) -> Floats:
    try:
        values = np.asarray(returned)
    except ValueError as error:
        raise InputError("returned arrays of unequal shapes. Fill them up with zeros.") from error
    if values.dtype.kind not in "biuf":
        what = "complex numbers" if values.dtype.kind == "c" else type(returned).__name__
        raise InputError(f"returned {what}, and not an array of real numbers.")
    if not np.isfinite(values).all():
        raise InputError("returned NaN or infinite values.")
    return values.astype(np.float64)


def _check_modes(modes: Floats, x: Floats) -> None:
    if modes.ndim != x.ndim + 1 or modes.shape[:-2] + modes.shape[-1:] != x.shape:
        expected = ", ".join(map(str, (*x.shape[:-1], "n_modes", x.shape[-1])))
        raise InputError(f"returned modes of shape {modes.shape}, but ({expected}) is needed.")


def _from_array(modes: Floats, x: Floats) -> Decomposition:
    _check_modes(modes, x)
    numbers = np.arange(1, modes.shape[-2] + 1)
    n_modes = (numbers * modes.any(axis=-1)).max(axis=-1, initial=0)
    levels = modes.shape[:-1]
    residue = x - modes.sum(axis=-2)
    return Decomposition(modes, residue, n_modes, np.zeros(levels, np.int64), np.ones(levels, bool))


def kind_of(returned: Any) -> str:
    return _KINDS.get(type(returned), "modes")


def as_result(returned: Any, kind: str, x: Floats) -> Decomposition | Book | Spectrum:
    if kind_of(returned) != kind:
        raise InputError(
            f"returned {type(returned).__name__} where {kind} were expected. Annotate the function "
            "with what it returns: -> hhtcore.Book, or -> hhtcore.Spectrum."
        )
    if isinstance(returned, Decomposition):
        _check_modes(real_numbers(returned.imfs), x)
        # What the plug-in removed before it decomposed belongs to the residue too.
        return replace(returned, residue=x - returned.imfs.sum(axis=-2), info={})
    if kind == "modes":
        return _from_array(real_numbers(returned), x)
    values = returned.residue if kind == "atoms" else returned.energy
    if real_numbers(values).shape[: x.ndim - 1] != x.shape[:-1]:
        raise InputError(f"returned a result of shape {values.shape} for signals of {x.shape}.")
    return returned


def call_plugin(
    plugin: Plugin, kind: str, x: Floats, sfreq: float, options: Mapping[str, Any]
) -> Decomposition | Book | Spectrum:
    returned = plugin.load()(x.copy(), sfreq, **options)
    try:
        return as_result(returned, kind, x)
    except InputError as error:
        raise InputError(f"{plugin.target} {error}") from error
