"""The columns of a least-squares model, from the participants' numbers and categories."""

from collections.abc import Iterable, Sequence

import numpy as np

from hhtcore.core.arrays import Floats

Column = Sequence[float | str]
"""A value for each subject. Texts are categories."""

_ROUNDING = 1e-8


def _predictors(column: Column) -> Floats:
    """One column for numbers, or one for each category. They are centred, and of length 1 or 0."""
    values = np.asarray(column)[:, None]
    if values.dtype.kind == "U":
        values = values == np.unique(values)
    centred = (values - values.mean(axis=0)) * (values != values[0]).any(axis=0)
    lengths = np.linalg.norm(centred, axis=0)
    return centred / np.where(lengths > 0, lengths, 1)


def without(values: Floats, basis: Floats) -> Floats:
    """What an orthonormal `basis` leaves unexplained. The first axis of both is the subjects."""
    return values - np.tensordot(basis, np.tensordot(basis.T, values, axes=1), axes=1)


def added_basis(column: Column, basis: Floats) -> Floats:
    """An orthonormal basis of what `column` adds to `basis`. It is empty if that is nothing."""
    vectors, sizes, _ = np.linalg.svd(without(_predictors(column), basis), full_matrices=False)
    return vectors[:, sizes > _ROUNDING]


def basis_of(columns: Iterable[Column], n_subjects: int) -> Floats:
    """An orthonormal basis of a constant and the `columns`, as (n_subjects, rank)."""
    basis = np.full((n_subjects, 1), n_subjects**-0.5)
    for column in columns:
        basis = np.hstack([basis, added_basis(column, basis)])
    return basis
