"""The grid of Gabor atoms from which each search starts.

Scales double from one level to the next. A level's atoms lie 3/8 of a scale apart in time and a
third of its inverse apart in frequency. A *tile* is NARROW neighbouring positions of one level with
all their frequencies: one run of the FFT scores it.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from hhtcore.compiled.jit import kernel
from hhtcore.compiled.lanes import NARROW
from hhtcore.core.arrays import Floats, Ints
from hhtcore.pursuit.kernels.fft import fft_tables
from hhtcore.pursuit.kernels.gabor import damped_inverse

LARGEST_FFT = 2**15
"""This bounds the grid's scales, and so its memory. Refinement stretches atoms beyond it."""
_WINDOW_REACH = 1.5  # in scales; the envelope is 1e-3 there, which is enough to rank atoms

LEVEL = np.dtype(
    [
        ("scale", np.float64),
        ("size", np.int64),  # of the FFT
        ("hop", np.int64),  # samples between positions
        ("origin", np.int64),  # the first position
        ("reach", np.int64),  # samples that a tile spans before its first position
        ("length", np.int64),  # samples that a tile spans in all
        ("window", np.int64),  # the first row in `windows`
        ("first_tile", np.int64),
        ("n_tiles", np.int64),
        ("gain", np.float64),  # no atom of unit energy has a sample above this
    ]
)


class Dictionary(NamedTuple):
    levels: np.ndarray
    windows: Floats
    """(rows, NARROW): each level's envelopes over the span of a tile."""
    inverses: Floats
    """(rows, NARROW): three rows per frequency, the inverse Gram matrices of a tile's atoms."""
    tile_inverses: Ints
    """Each tile's first row in `inverses`. Tiles that no edge cuts share theirs."""
    turns: Floats
    reversal: Ints


@kernel
def _invert(grams: Floats) -> None:
    for k in range(grams.shape[0]):
        for lane in range(grams.shape[2]):
            matrix = grams[k, 0, lane], grams[k, 1, lane], grams[k, 2, lane]
            grams[k, 0, lane], grams[k, 1, lane], grams[k, 2, lane] = damped_inverse(matrix)


def _inverse_grams(window: Floats, size: int) -> Floats:
    """(n_freqs, 3, n_lanes) for the pairs w·cos ωt, -w·sin ωt, from Σw² and Σw²·exp(-2iωt)."""
    padded = np.pad(window**2, ((0, -len(window) % size), (0, 0)))
    spectrum = np.fft.fft(padded.reshape(-1, size, window.shape[1]).sum(0), axis=0)
    energy = spectrum[0].real
    doubled = spectrum[2 * np.arange(size // 2 + 1) % size]
    grams = np.stack([energy + doubled.real, doubled.imag, energy - doubled.real], axis=1) / 2
    grams = np.ascontiguousarray(grams)
    _invert(grams)
    return grams


def _tile_tables(
    window: Floats, size: int, starts: Ints, n_lanes: Ints, n_times: int
) -> tuple[Floats, Ints]:
    """Return the distinct tables of one level's tiles, and which one each tile uses."""
    first = np.maximum(-starts, 0)
    last = np.minimum(n_times - starts, len(window))
    is_new = np.any(np.diff([first, last, n_lanes], prepend=-1), axis=0)
    tables = np.zeros((is_new.sum(), size // 2 + 1, 3, NARROW))  # positions past the end score 0
    for table, tile in zip(tables, np.flatnonzero(is_new), strict=True):
        visible = np.zeros((len(window), n_lanes[tile]))
        visible[first[tile] : last[tile]] = window[first[tile] : last[tile], : n_lanes[tile]]
        table[..., : n_lanes[tile]] = _inverse_grams(visible, size)
    return tables, np.cumsum(is_new) - 1


@functools.lru_cache(maxsize=4)
def gabor_dictionary(n_times: int) -> Dictionary:
    """Build the grid for signals of `n_times` samples."""
    levels, windows, inverses, tile_inverses = [], [], [], []
    n_window_rows = n_inverse_rows = n_tiles = 0
    size = 4
    while size <= min(6 * n_times, LARGEST_FFT):
        scale = size / 3
        hop = max(size // 8, 1)
        origin, n_positions = (n_times - 1) % hop // 2, (n_times - 1) // hop + 1
        reach = math.ceil(_WINDOW_REACH * scale)
        time = np.arange(-reach, (NARROW - 1) * hop + reach + 1)[:, None] - hop * np.arange(NARROW)
        window = np.exp(-np.pi * (time / scale) ** 2)
        leading = np.arange(0, n_positions, NARROW)
        starts = origin + leading * hop - reach
        n_lanes = np.minimum(n_positions - leading, NARROW)
        tables, used = _tile_tables(window, size, starts, n_lanes, n_times)
        gain = math.sqrt((tables[:, :, 0] + tables[:, :, 2]).max())
        levels.append(
            (scale, size, hop, origin, reach, len(window), n_window_rows, n_tiles, len(used), gain)
        )
        windows.append(window)
        inverses.append(tables.reshape(-1, NARROW))
        tile_inverses.append(n_inverse_rows + used * 3 * tables.shape[1])
        n_window_rows += len(window)
        n_inverse_rows += len(inverses[-1])
        n_tiles += len(used)
        size *= 2
    return Dictionary(
        np.array(levels, LEVEL),
        np.concatenate(windows),
        np.concatenate(inverses),
        np.concatenate(tile_inverses),
        *fft_tables(size // 2),
    )
