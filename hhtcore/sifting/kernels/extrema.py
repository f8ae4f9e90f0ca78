"""Finding the extrema and zero crossings of a signal's projections."""

import numpy as np

from hhtcore.compiled.jit import inlined, kernel, subroutine
from hhtcore.compiled.lanes import (
    Lanes,
    above,
    count_ones,
    get,
    item,
    load,
    put,
    row_width,
    splat,
    trailing_zeros,
)
from hhtcore.compiled.processor import WIDTH
from hhtcore.core.arrays import Floats, Ints
from hhtcore.sifting.kernels.workspace import HALO, WORD, Bits, Extrema, Layout

FLAT = 2.0**-46
"""A step this small is rounding noise. Signals are scaled to a peak near 1 before sifting."""

_STRIP = 8 * WIDTH
"""Samples that are projected at a time: eight independent sums keep the multipliers busy."""
_ZERO, _ONE = np.uint64(0), np.uint64(1)


@inlined
def place_of(h: Floats, stride: int, channel: int, t: int) -> int:
    """Where a channel's sample t lies in ``h.flat``."""
    width = row_width(h)
    return (channel // width * stride + t) * width + channel % width


@subroutine
def project(h: Floats, layout: Layout, direction: Floats, t: int) -> float:
    """The projection of sample `t` on a direction."""
    result = 0.0
    for channel in range(len(direction)):
        result += get(direction, channel) * item(h, place_of(h, layout.stride, channel, t))
    return result


@inlined
def _signs(values: Lanes, t: int) -> tuple[np.uint64, np.uint64]:
    """The bits where `values` are positive and negative, from bit t of a word on."""
    return above(values, FLAT) << np.uint64(t), above(-FLAT, values) << np.uint64(t)


@inlined
def _signs_of_channel(h: Floats, start: int, lag: int) -> tuple[np.uint64, np.uint64]:
    positive = negative = _ZERO
    for t in range(0, WORD, _STRIP):
        up, down = _signs(load(h, start + t + lag, _STRIP) - lag * load(h, start + t, _STRIP), t)
        positive, negative = positive | up, negative | down
    return positive, negative


@inlined
def _signs_of_projection(chunk: Floats, direction: Floats) -> tuple[np.uint64, np.uint64]:
    """`chunk` holds a word of samples of each channel."""
    positive = negative = _ZERO
    for t in range(0, WORD, _STRIP):
        sums = splat(0.0, _STRIP)
        for channel in range(len(direction)):
            sums += get(direction, channel) * load(chunk, channel * WORD + t, _STRIP)
        up, down = _signs(sums, t)
        positive, negative = positive | up, negative | down
    return positive, negative


@kernel
def mark_signs(
    h: Floats,
    layout: Layout,
    directions: Floats,
    lag: int,
    first_tile: int,
    end_tile: int,
    chunk: Floats,
    extrema: Extrema,
) -> None:
    """Mark where each projection rises and falls (`lag` 1), or is above and below zero (0)."""
    n_valid = layout.n_times - lag
    width = row_width(h)
    for start in range(first_tile * layout.tile, min(end_tile * layout.tile, layout.n_times), WORD):
        word = start // WORD
        valid = ~_ZERO if start + WORD <= n_valid else (_ONE << np.uint64(n_valid - start)) - _ONE
        if h.ndim == 1:
            positive, negative = _signs_of_channel(h, start, lag)
            extrema.rising[0, word], extrema.falling[0, word] = positive & valid, negative & valid
        else:
            for channel in range(directions.shape[1]):
                first = place_of(h, layout.stride, channel, start)
                for t in range(WORD):
                    at = first + t * width
                    put(chunk, channel * WORD + t, item(h, at + lag * width) - lag * item(h, at))
            for k in range(len(directions)):
                positive, negative = _signs_of_projection(chunk, directions[k])
                extrema.rising[k, word] = positive & valid
                extrema.falling[k, word] = negative & valid


@subroutine
def _is_set(bits: Bits, t: int) -> bool:
    return (get(bits, t >> 6) >> np.uint64(t & 63)) & _ONE == _ONE


@subroutine
def _mark_plateaus(rising: Bits, falling: Bits, turns: Bits, n_steps: int) -> None:
    """Add a turn at the middle of each plateau that is entered and left in opposite senses."""
    first = 0
    for word in range(len(turns)):
        flat = ~(rising[word] | falling[word])
        while flat:
            t = word * WORD + trailing_zeros(flat)
            flat &= flat - _ONE
            if t + 1 >= n_steps:
                return
            if t and (_is_set(rising, t - 1) or _is_set(falling, t - 1)):
                first = t
            leaves_down, leaves_up = _is_set(falling, t + 1), _is_set(rising, t + 1)
            if first and leaves_down != leaves_up and _is_set(rising, first - 1) == leaves_down:
                middle = (first + t + 1) // 2
                turns[middle // WORD] |= _ONE << np.uint64(middle % WORD)


@kernel
def mark_turns(extrema: Extrema, n_steps: int) -> int:
    """Mark and count the changes of sign. Return the largest count over the directions."""
    most = 0
    for k in range(len(extrema.turns)):
        rising = extrema.rising[k]
        falling = extrema.falling[k]
        turns = extrema.turns[k]
        was_rising = was_falling = _ZERO
        for word in range(len(turns)):
            up = rising[word]
            down = falling[word]
            turns[word] = (up << _ONE | was_rising) & down | (down << _ONE | was_falling) & up
            was_rising, was_falling = up >> np.uint64(63), down >> np.uint64(63)
        _mark_plateaus(rising, falling, turns, n_steps)
        count = 0
        for word in range(len(turns)):
            count += count_ones(turns[word])
            extrema.ranks[k, word + 1] = count
        most = max(most, count)
        for word in range(len(turns)):
            if rising[word] | falling[word]:
                up = rising[word]
                down = falling[word]
                extrema.starts_with_peak[k] = trailing_zeros(up) < trailing_zeros(down)
                break
    return most


@subroutine
def _word_of(ranks: Ints, rank: int) -> int:
    """The word that holds the turn of a given rank."""
    low = 0
    high = len(ranks) - 1
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if get(ranks, middle) <= rank else (low, middle)
    return low


@subroutine
def list_turns(turns: Bits, ranks: Ints, start: int, stop: int, out: Ints) -> tuple[int, int]:
    """List the turns in and around samples start..stop. Return the first's rank and the count."""
    word = _word_of(ranks, max(ranks[start // WORD] - HALO, 0))
    first = ranks[word]
    end = min(ranks[(stop + WORD - 1) // WORD] + HALO, ranks[-1])
    count = 0
    while first + count < end:
        if not get(turns, word):
            word = _word_of(ranks, first + count)
        bits = get(turns, word)
        while bits:
            put(out, count, word * WORD + trailing_zeros(bits))
            bits &= bits - _ONE
            count += 1
        word += 1
    return first, count
