"""Turning what callers pass into the arrays that the kernels expect."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hhtcore.core.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def as_signal(x: ArrayLike, *, name: str = "x", multichannel: bool = False) -> Floats:
    """Return `x` as finite, C-contiguous float64. The result may be `x` itself: do not alter it."""
    if np.ma.is_masked(x):
        raise InputError(f"{name} has masked samples; fill or cut them first.")
    array = np.asarray(x)
    if array.dtype.kind not in "biuf":
        hint = " Pass its two parts as two channels." if array.dtype.kind == "c" else ""
        raise InputError(f"{name} must hold real numbers, got {array.dtype}.{hint}")
    min_ndim = 2 if multichannel else 1
    if array.ndim < min_ndim or array.shape[-1] == 0:
        axes = "n_channels, n_times" if multichannel else "n_times"
        raise InputError(f"{name} must have shape (..., {axes}), got {array.shape}.")
    array = np.ascontiguousarray(array, dtype=np.float64)
    if array.size and not (math.isfinite(array.min()) and math.isfinite(array.max())):
        index = np.argwhere(~np.isfinite(array))[0].tolist()
        channel = index[-2] if array.ndim > 1 else 0
        raise InputError(
            f"{name}{index} is {array[tuple(index)]}: channel {channel}, sample {index[-1]} "
            "(counted from 0). NaN and infinity cannot be analysed; interpolate or cut them first."
        )
    return array


def ratio(numerator: ArrayLike, denominator: ArrayLike, *, empty: float = np.nan) -> Floats:
    """Divide, giving `empty` where the denominator is zero."""
    top, bottom = np.asarray(numerator, float), np.asarray(denominator, float)
    quotient = np.empty(np.broadcast(top, bottom).shape)
    quotient.fill(empty)
    return np.divide(top, bottom, out=quotient, where=bottom != 0)
