"""The sums behind a mode's shape, in two passes over its samples."""

from hhtcore.compiled.jit import inlined, kernel
from hhtcore.core.arrays import Floats, Ints


@inlined
def _moments(x: Floats, moments: Floats) -> None:
    """The mean, and the second to fourth moments about it."""
    mean = 0.0
    for value in x:
        mean += value
    mean /= len(x)
    second = third = fourth = 0.0
    for value in x:
        square = (value - mean) * (value - mean)
        second += square
        third += square * (value - mean)
        fourth += square * square
    moments[0] = mean
    moments[1] = second / len(x)
    moments[2] = third / len(x)
    moments[3] = fourth / len(x)


@inlined
def _neighbours(x: Floats, sums: Floats, patterns: Ints) -> None:
    """Over each three samples a, b, c: the products of b, b - a and a - 2b + c, and their order."""
    level = slope = bend = level_slope = level_bend = slope_bend = 0.0
    for t in range(1, len(x) - 1):
        a, b, c = x[t - 1], x[t], x[t + 1]
        step = b - a
        turn = (c - b) - step
        level += b * b
        slope += step * step
        bend += turn * turn
        level_slope += b * step
        level_bend += b * turn
        slope_bend += step * turn
        patterns[(a > b) + 2 * (b > c) + 4 * (a > c)] += 1
    sums[0, 0] = level
    sums[1, 1] = slope
    sums[2, 2] = bend
    sums[0, 1] = sums[1, 0] = level_slope
    sums[0, 2] = sums[2, 0] = level_bend
    sums[1, 2] = sums[2, 1] = slope_bend


@kernel
def sum_shapes(modes: Floats, moments: Floats, sums: Floats, patterns: Ints) -> None:
    """For modes (n, n_times), fill `moments` (n, 4), `sums` (n, 3, 3) and `patterns` (n, 8)."""
    for row in range(len(modes)):
        _moments(modes[row], moments[row])
        _neighbours(modes[row], sums[row], patterns[row])
