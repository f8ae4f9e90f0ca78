"""The Fourier transform of NARROW real signals at once, for kernels, which cannot call NumPy's."""

import numpy as np

from hhtcore.compiled.jit import subroutine
from hhtcore.compiled.lanes import Lanes, get, put
from hhtcore.core.arrays import Floats, Ints


def fft_tables(longest: int) -> tuple[Floats, Ints]:
    """Tables for each power of two n up to `longest`, whose k-th entry is at n/2 + k.

    The first holds the cosine and sine of -2πk/n, the second k < n/2 with its bits reversed.
    """
    turns, reversal = np.zeros((longest, 2)), np.zeros(longest, np.int64)
    half = 1
    order = np.zeros(1, np.int64)
    while half < longest:
        angle = -np.pi * np.arange(half) / half
        turns[half : 2 * half] = np.stack([np.cos(angle), np.sin(angle)], axis=1)
        reversal[half : 2 * half] = order
        half = 2 * half
        order = np.concatenate([2 * order, 2 * order + 1])
    return turns.ravel(), reversal


@subroutine
def transform(rows: Floats, size: int, turns: Floats) -> None:
    """Transform rows[2t] + i·rows[2t + 1] in place. Read the result with `real_bins`."""
    span = size // 4
    while span:
        for first in range(0, size // 2, 2 * span):
            for k in range(span):
                a, b = 2 * (first + k), 2 * (first + k + span)
                a_re, a_im, b_re, b_im = (
                    get(rows, a),
                    get(rows, a + 1),
                    get(rows, b),
                    get(rows, b + 1),
                )
                cos, sin = get(turns, 2 * (span + k)), get(turns, 2 * (span + k) + 1)
                put(rows, a, a_re + b_re)
                put(rows, a + 1, a_im + b_im)
                put(rows, b, (a_re - b_re) * cos - (a_im - b_im) * sin)
                put(rows, b + 1, (a_re - b_re) * sin + (a_im - b_im) * cos)
        span //= 2


@subroutine
def real_bins(
    rows: Floats, size: int, k: int, turns: Floats, reversal: Ints
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Bins k and size/2 - k of the real signal, each as real and imaginary part, doubled.

    X[k] = E[k] + exp(-2πik/size)·O[k], from the spectra of the even and the odd samples.
    """
    half = size // 2
    a, b = 2 * get(reversal, half + k), 2 * get(reversal, half + (-k & (half - 1)))
    a_re, a_im, b_re, b_im = get(rows, a), get(rows, a + 1), get(rows, b), get(rows, b + 1)
    cos, sin = get(turns, 2 * (half + k)), get(turns, 2 * (half + k) + 1)
    even_re, even_im = a_re + b_re, a_im - b_im
    odd_re = (a_im + b_im) * cos - (b_re - a_re) * sin
    odd_im = (a_im + b_im) * sin + (b_re - a_re) * cos
    return even_re + odd_re, even_im + odd_im, even_re - odd_re, odd_im - even_im
