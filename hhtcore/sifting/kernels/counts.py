"""Counting the extrema and zero crossings of finished modes."""

from hhtcore.compiled.jit import inlined, kernel
from hhtcore.compiled.lanes import get
from hhtcore.core.arrays import Floats, Ints


@inlined
def _sign(x: Floats, t: int, lag: int) -> int:
    value = get(x, t) - lag * get(x, t - lag)
    return (value > 0) - (value < 0)


@inlined
def _sign_changes(x: Floats, lag: int) -> int:
    """Of the samples (`lag` 0) or of their steps (1). A run of zeros keeps the sign before it."""
    count = n_zeros = 0
    for t in range(lag + 1, len(x)):  # this runs in lanes, and is right if there is no zero
        product = _sign(x, t, lag) * _sign(x, t - 1, lag)
        count += product < 0
        n_zeros += product == 0
    if n_zeros:
        count = before = 0
        for t in range(lag, len(x)):
            sign = _sign(x, t, lag)
            count += sign * before < 0
            before = sign or before
    return count


@kernel
def count_sign_changes(modes: Floats, n_extrema: Ints, n_crossings: Ints) -> None:
    for row in range(len(modes)):
        n_extrema[row] = _sign_changes(modes[row], 1)
        n_crossings[row] = _sign_changes(modes[row], 0)
