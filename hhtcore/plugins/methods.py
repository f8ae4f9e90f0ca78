"""Calling a user's method, and checking what it returns."""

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
    """Convert what a plug-in returned to finite floats. The caller adds its name to an error."""
    try:
        values = np.asarray(returned)
    except ValueError as error:
        raise InputError("returned arrays of unequal shapes. Fill them up with zeros.") from error
    if values.dtype.kind not in "biuf":
        content = "complex numbers" if values.dtype.kind == "c" else type(returned).__name__
        raise InputError(f"returned {content}, and not an array of real numbers.")
    if not np.isfinite(values).all():
        raise InputError("returned NaN or infinite values.")
    return values.astype(np.float64)


def _check_modes(modes: Floats, x: Floats) -> None:
    if modes.ndim != x.ndim + 1 or modes.shape[:-2] + modes.shape[-1:] != x.shape:
        expected = ", ".join(map(str, (*x.shape[:-1], "n_modes", x.shape[-1])))
        raise InputError(f"returned modes of shape {modes.shape}, but ({expected}) is needed.")


def _decomposition_from_modes(modes: Floats, x: Floats) -> Decomposition:
    _check_modes(modes, x)
    # Modes of zeros at the end are padding, so a signal's last mode that is not zero is its count.
    mode_numbers = np.arange(1, modes.shape[-2] + 1)
    n_modes = np.where(modes.any(axis=-1), mode_numbers, 0).max(axis=-1, initial=0)
    return Decomposition(
        imfs=modes,
        residue=x - modes.sum(axis=-2),
        n_imfs=n_modes,
        sifts=np.zeros(modes.shape[:-1], np.int64),
        converged=np.ones(modes.shape[:-1], bool),
    )


def kind_of(returned: Any) -> str:
    """Return the kind of a result. Anything but hhtcore's own results is taken for modes."""
    return _KINDS.get(type(returned), "modes")


def as_result(returned: Any, kind: str, x: Floats) -> Decomposition | Book | Spectrum:
    """Check that a method returned the expected `kind` of result for the signals `x`."""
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
        return _decomposition_from_modes(real_numbers(returned), x)
    values = returned.residue if kind == "atoms" else returned.energy
    if real_numbers(values).shape[: x.ndim - 1] != x.shape[:-1]:
        raise InputError(f"returned a result of shape {values.shape} for signals of {x.shape}.")
    return returned


def checked_result(
    name: str, returned: Any, kind: str, x: Floats
) -> Decomposition | Book | Spectrum:
    """Call `as_result`, and begin any error with the `name` of the user's method."""
    try:
        return as_result(returned, kind, x)
    except InputError as error:
        raise InputError(f"{name} {error}") from error


def call_plugin(
    plugin: Plugin, kind: str, x: Floats, sfreq: float, options: Mapping[str, Any]
) -> Decomposition | Book | Spectrum:
    returned = plugin.load()(x.copy(), sfreq, **options)
    return checked_result(plugin.target, returned, kind, x)
