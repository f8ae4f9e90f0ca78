"""Finding the grid atom that explains most, while rescoring as few tiles as possible.

Each tile keeps an upper bound on the norm of its best projection. Subtracting an atom raises the
bounds of the tiles that it overlaps, by the triangle inequality. A tile is rescored only when its
bound leads all others, so the search is exact, and local on a long signal.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from hhtcore.compiled.jit import subroutine
from hhtcore.compiled.lanes import NARROW, above, get, put
from hhtcore.core.arrays import Floats, Ints
from hhtcore.pursuit.kernels.dictionary import Dictionary
from hhtcore.pursuit.kernels.fft import real_bins, transform
from hhtcore.pursuit.kernels.gabor import Atom

_STALE = -1


class Search(NamedTuple):
    bounds: Floats
    """A binary tree of maxima. Its second half, the leaves, holds the tiles' bounds."""
    winners: Ints
    """Each tile's best atom as bin·NARROW + lane, or _STALE if its bound is not exact."""
    rows: Floats
    """Scratch for the FFT."""
    scores: Floats
    """Scratch for the energies of one tile's atoms."""


def new_search(dictionary: Dictionary) -> Search:
    """The state of the search in a signal of zeros."""
    n_tiles = len(dictionary.tile_inverses)
    size = dictionary.levels["size"][-1]
    return Search(
        np.zeros(2 << (n_tiles - 1).bit_length()),
        np.full(n_tiles, _STALE, np.int64),
        np.empty((size, NARROW)),
        np.empty((size // 2 + 1, NARROW)),
    )


@subroutine
def _repair(bounds: Floats, first: int, last: int) -> None:
    """Update the maxima above the leaves from `first` to `last`."""
    while first > 1:
        first, last = first // 2, last // 2
        for node in range(first, last + 1):
            put(bounds, node, max(get(bounds, 2 * node), get(bounds, 2 * node + 1)))


@subroutine
def loosen(search: Search, levels: np.ndarray, power: Floats, start: int, stop: int) -> None:
    """Raise the bounds for a change d of the signal, given as d² in ``power[start:stop]``.

    A projection moves by at most the norm of d within the tile, and at most gain·Σ|d|.
    `power` is overwritten with its running sum.
    """
    mass = running = 0.0
    for t in range(start, stop):
        mass += math.sqrt(power[t])
        running, power[t] = running + power[t], running
    power[stop] = running
    bounds = search.bounds
    winners = search.winners
    leaves = len(search.bounds) // 2
    for index in range(len(levels)):
        level = levels[index]
        stride = NARROW * level.hop
        begin = level.origin - level.reach
        first = max((start - begin - level.length) // stride + 1, 0)
        last = min((stop - 1 - begin) // stride, level.n_tiles - 1)
        for own in range(first, last + 1):
            left = begin + own * stride
            tile = level.first_tile + own
            inside = get(power, min(left + level.length, stop)) - get(power, max(left, start))
            bounds[leaves + tile] += min(math.sqrt(inside), level.gain * mass)
            winners[tile] = _STALE
        _repair(bounds, leaves + level.first_tile + first, leaves + level.first_tile + last)


@subroutine
def _fold(rows: Floats, windows: Floats, level: Any, left: int, x: Floats) -> None:
    """Window `x` and wrap it around the FFT's length, which keeps the spectrum at its bins."""
    size, window = level.size, level.window
    for t in range(size):
        put(rows, t, 0.0)
    for t in range(max(-left, 0), min(level.length, len(x) - left)):
        wrapped = t & (size - 1)
        put(rows, wrapped, get(rows, wrapped) + get(x, left + t) * get(windows, window + t))


@subroutine
def _add_score(scores: Floats, k: int, inverses: Floats, table: int, c: Any, s: Any) -> None:
    row = table + 3 * k
    score = c * (c * get(inverses, row) + 2 * s * get(inverses, row + 1))
    put(scores, k, get(scores, k) + score + s * s * get(inverses, row + 2))


@subroutine
def _rescore(search: Search, dictionary: Dictionary, level: Any, tile: int, signal: Floats) -> None:
    """Make a tile's bound exact, and note which of its atoms attains it."""
    rows = search.rows
    scores = search.scores
    size = level.size
    half = level.size // 2
    inverses = dictionary.inverses
    table = dictionary.tile_inverses[tile]
    left = level.origin - level.reach + (tile - level.first_tile) * NARROW * level.hop
    for k in range(half + 1):
        put(scores, k, 0.0)
    for channel in range(signal.shape[0]):
        _fold(rows, dictionary.windows, level, left, signal[channel])
        transform(rows, size, dictionary.turns)
        for k in range(half // 2 + 1):
            c, s, mirror_c, mirror_s = real_bins(
                rows, size, k, dictionary.turns, dictionary.reversal
            )
            _add_score(scores, k, inverses, table, c, s)
            if 2 * k < half:
                _add_score(scores, half - k, inverses, table, mirror_c, mirror_s)
    best, winner = 0.0, 0
    for k in range(half + 1):
        if above(get(scores, k), best):
            for lane in range(NARROW):
                if scores[k, lane] > best:
                    best = scores[k, lane]
                    winner = k * NARROW + lane
    leaf = len(search.bounds) // 2 + tile
    search.bounds[leaf] = math.sqrt(best) / 2
    search.winners[tile] = winner
    _repair(search.bounds, leaf, leaf)


@subroutine
def best_on_grid(search: Search, dictionary: Dictionary, signal: Floats) -> tuple[Atom, float]:
    """Return the best atom of the grid, and the norm of the projection on it."""
    bounds = search.bounds
    leaves = len(search.bounds) // 2
    while True:
        node = 1
        while node < leaves:
            node = 2 * node + (get(bounds, 2 * node + 1) > get(bounds, 2 * node))
        tile = node - leaves
        index = len(dictionary.levels) - 1
        while dictionary.levels[index].first_tile > tile:
            index -= 1
        level = dictionary.levels[index]
        winner = search.winners[tile]
        if winner != _STALE:
            hops = (tile - level.first_tile) * NARROW + winner % NARROW
            position = float(level.origin + hops * level.hop)
            return (level.scale, position, winner // NARROW / level.size), bounds[node]
        _rescore(search, dictionary, level, tile, signal)
