"""Sets of unit vectors on which multivariate sifting projects a signal.

A direction gives an upper and a lower envelope, so it also covers the opposite direction.
"""

import functools
from collections.abc import Callable
from typing import Literal

import numpy as np

from hhtcore.core.arrays import Floats, as_signal
from hhtcore.core.errors import InputError
from hhtcore.core.warn import warn_the_caller

DirectionSet = Literal["spread", "hammersley", "halton", "uniform"]

_DEFAULT_N_DIRECTIONS = 64
_N_REPULSION_STEPS = 40
_N_TIGHTENING_STEPS = 10


def _normalised(vectors: Floats) -> Floats:
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def _primes(count: int) -> list[int]:
    primes: list[int] = []
    candidate = 2
    while len(primes) < count:
        if all(candidate % prime for prime in primes):
            primes.append(candidate)
        candidate += 1
    return primes


def _halton_points(n_points: int, n_coordinates: int) -> Floats:
    """Return Halton's points: the radical inverses of 1, 2, 3, ... with the primes as bases."""
    bases = np.array(_primes(n_coordinates))
    quotient = np.arange(1, n_points + 1)[:, None]
    weight = 1 / bases
    points = np.zeros((n_points, n_coordinates))
    while quotient.any():
        quotient, digit = np.divmod(quotient, bases)
        points += digit * weight
        weight = weight / bases
    return points


def _onto_sphere(points: Floats) -> Floats:
    """Map points of the unit cube to directions, as Rehman and Mandic do."""
    if points.shape[1] == 2:
        return np.column_stack([np.cos(np.pi * points[:, 0]), np.sin(np.pi * points[:, 0])])
    if points.shape[1] == 3:
        z = np.clip(2 * points[:, 0] - 1, -1, 1)
        azimuth = 2 * np.pi * points[:, 1]
        radius = np.sqrt(1 - z**2)
        return np.column_stack([radius * np.cos(azimuth), radius * np.sin(azimuth), z])
    vectors = _normalised(2 * points - 1)
    vectors[:, -1] = np.abs(vectors[:, -1])
    return vectors


def hammersley(n_directions: int, n_channels: int) -> Floats:
    first = (np.arange(1, n_directions + 1) + 0.5) / n_directions
    return _onto_sphere(np.column_stack([first, _halton_points(n_directions, n_channels - 1)]))


def halton(n_directions: int, n_channels: int) -> Floats:
    return _onto_sphere(_halton_points(n_directions, n_channels))


def uniform(n_directions: int, n_channels: int) -> Floats:
    """Return directions in which each spherical angle takes equally spaced values from 0 to π.

    The values of different angles are combined in the order of Halton's points.
    """
    order = _halton_points(n_directions, n_channels - 1).argsort(axis=0).argsort(axis=0)
    order[:, 1:] = order[:, :-1].copy()
    order[:, 0] = np.arange(n_directions)
    angles = np.pi * (order + 0.5) / n_directions
    ones = np.ones((n_directions, 1))
    return np.hstack([np.cos(angles), ones]) * np.hstack([ones, np.sin(angles).cumprod(axis=1)])


@functools.cache
def spread(n_directions: int, n_channels: int) -> Floats:
    """Return directions that lie far apart, and that give every topography the same weight.

    Random directions first repel each other, and are then made into a tight frame.
    """
    if n_channels == 2:
        return uniform(n_directions, n_channels)
    # NumPy keeps this generator's stream the same in every version.
    vectors = _normalised(np.random.RandomState(0).standard_normal((n_directions, n_channels)))
    # With no more directions than channels, the second loop alone makes them orthogonal.
    n_steps = _N_REPULSION_STEPS if n_directions > n_channels else 0
    for step in np.linspace(0.1, 0, n_steps):
        cosines = vectors @ vectors.T
        np.fill_diagonal(cosines, 0)
        push = (cosines / (1.0001 - cosines**2) ** 2) @ vectors
        push -= vectors * (push * vectors).sum(axis=1, keepdims=True)
        vectors = _normalised(vectors - step * _normalised(push))
    for _ in range(_N_TIGHTENING_STEPS):
        left, _, right = np.linalg.svd(vectors, full_matrices=False)
        vectors = _normalised(left @ right)
    return _normalised(
        np.round(vectors, 6)
    )  # rounding hides the last bits, which depend on the BLAS


_SETS: dict[str, Callable[[int, int], Floats]] = {
    "spread": spread,
    "hammersley": hammersley,
    "halton": halton,
    "uniform": uniform,
}


def _checked_directions(vectors: Floats, n_directions: int | None, n_channels: int) -> Floats:
    """Check the directions that a user passed, and scale each to a length of 1."""
    vectors = as_signal(vectors, name="directions")
    if vectors.shape != (n_directions or len(vectors), n_channels) or not len(vectors):
        raise InputError(
            f"directions must have shape ({n_directions or 'n_directions'}, {n_channels}), "
            f"one column per channel, got {vectors.shape}."
        )
    if not vectors.any(axis=1).all():
        raise InputError(f"directions[{vectors.any(axis=1).argmin()}] is all zeros.")
    return _normalised(vectors)


def direction_vectors(
    directions: DirectionSet | Floats, n_directions: int | None, n_channels: int
) -> Floats:
    """Return (n_directions, n_channels) unit vectors, with a warning if they miss a dimension."""
    if isinstance(directions, str):
        vectors = _SETS[directions](
            n_directions or max(_DEFAULT_N_DIRECTIONS, 2 * n_channels), n_channels
        )
    else:
        vectors = _checked_directions(directions, n_directions, n_channels)
    rank = np.linalg.matrix_rank(vectors, rtol=1e-9)
    if rank < n_channels:
        warn_the_caller(
            f"The {len(vectors)} directions span {rank} of the {n_channels} channel dimensions, so "
            "a source can be invisible to them. Use directions='spread' and more directions than "
            "channels."
        )
    return np.ascontiguousarray(vectors)
