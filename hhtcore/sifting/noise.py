"""The noise that the assisted methods add, and the modes of that noise.

A *draw* is one white noise. It serves one trial, or two if it is both added and subtracted.
"""

import hashlib
import itertools
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hhtcore.core.arrays import Floats
from hhtcore.core.threads import thread_count
from hhtcore.sifting.options import SiftOptions, rule_from
from hhtcore.sifting.sifter import ONE_DIRECTION, Sifter
from hhtcore.sifting.spill_buffer import SpillBuffer, spill_buffer

NoiseModes = Callable[[Sifter, slice, float], Floats]
"""It returns one level of the modes of some draws, times a factor, as (n_draws, 1, n_times)."""

_MIN_RISE = 1e-9
"""A smaller step, in a signal whose peak is near 1, is taken for rounding noise."""
_MIN_DEVIATION = 1e-12
"""Keeps a noise that has no mode from being divided by zero."""
_MAX_SHORT_TIMES = 4096
"""For signals up to this length, the pool stays in memory."""
_POOL_ROWS, _MIN_POOL_TIMES = 4, 2**15
"""A pool's chance errors are the same for all signals, so no mean over epochs removes them.

The pool is therefore large even for short signals. As it is then the same for all their lengths,
its errors also cancel between epochs of different lengths.
"""


def noise_generator(signal: Floats, seed: int) -> np.random.Generator:
    """Return a random generator that depends on `seed` and on the signal, but not on the batch.

    Only the places where the signal rises count, so neither its unit nor its offset matters.
    Channels and epochs get different noise, which cannot look like synchrony or an evoked response.
    """
    rises = np.packbits(np.diff(signal) > _MIN_RISE)
    checksum = int.from_bytes(hashlib.sha256(rises.data).digest()[:8])
    return np.random.default_rng([seed, checksum])


def white_noise(signal: Floats, chunks: list[slice], seed: int) -> Iterator[Floats]:
    """Yield the signal's own white noise, with shape (n_draws, 1, n_times), for each chunk."""
    generator = noise_generator(signal, seed)
    for draws in chunks:
        yield generator.standard_normal((draws.stop - draws.start, 1, signal.shape[-1]))


def balanced_noise(signal: Floats, chunks: list[slice], seed: int) -> Iterator[Floats]:
    """Return chunks of white noise of variance 1 that sums to zero over the draws.

    The same noise is drawn twice, first for its mean, so that only one chunk is in memory.
    """
    n_draws = chunks[-1].stop
    mean = sum(chunk.sum(axis=0) for chunk in white_noise(signal, chunks, seed)) / n_draws
    gain = np.sqrt(n_draws / (n_draws - 1))
    return ((chunk - mean) * gain for chunk in white_noise(signal, chunks, seed))


def _take_noise_modes(sifter: Sifter, residues: Floats, level: int) -> Floats:
    """Take the next mode off each noise, in place. The first modes get a variance of 1."""
    modes = sifter.take_first_modes(residues).values[:, 0]
    if level == 0:
        modes /= np.maximum(modes.std(axis=-1, keepdims=True), _MIN_DEVIATION)
    return modes


@contextmanager
def own_noise(signal: Floats, chunks: list[slice], seed: int) -> Iterator[Iterator[NoiseModes]]:
    """Yield the levels of a noise that is drawn and sifted for this signal alone."""

    def take_modes(level: int, sifter: Sifter, draws: slice, factor: float) -> Floats:
        residues = noises.read(draws)[:, None]
        modes = _take_noise_modes(sifter, residues, level)
        noises.write(draws, residues)
        modes *= factor
        return modes

    with spill_buffer(chunks[-1].stop, signal.shape[-1]) as noises:
        for draws, white in zip(chunks, white_noise(signal, chunks, seed), strict=True):
            noises.write(draws, white)
        yield (partial(take_modes, level) for level in itertools.count())


class NoisePool:
    """The modes of a few long noises. They are sifted once, for all signals and threads."""

    def __init__(self, white: Floats, sifter: Sifter, modes: SpillBuffer) -> None:
        self._residues, self._sifter, self._modes = white, sifter, modes
        self._n_levels = 0
        self._lock = threading.Lock()
        self._kept_segments: dict[tuple[int, int], Floats] = {}

    def _read(self, level: int) -> Floats:
        """Return one mode of each noise. A level is sifted when the first signal reaches it."""
        n_rows = len(self._residues)
        rows = slice(level * n_rows, (level + 1) * n_rows)
        with self._lock:
            if level == self._n_levels:
                self._modes.write(rows, _take_noise_modes(self._sifter, self._residues, level))
                self._n_levels += 1
        return self._modes.read(rows)

    def _segments(self, level: int, n_times: int) -> Floats:
        """Return all segments of a level, as (2, n_rows, n_starts, n_times): forward, backward."""
        segments = self._kept_segments.get((level, n_times))
        if segments is None:
            modes = self._read(level)
            segments = sliding_window_view(np.stack([modes, modes[:, ::-1]]), n_times, axis=-1)
            if n_times <= _MAX_SHORT_TIMES:  # to read it for each signal would take long
                self._kept_segments[level, n_times] = segments
        return segments

    @contextmanager
    def segments_for(
        self, signal: Floats, chunks: list[slice], seed: int
    ) -> Iterator[Iterator[NoiseModes]]:
        """Yield the levels of the signal's own segments of the pool.

        If all signals got the same noise, what is left of it would look like an evoked response,
        and like synchrony. So each draw has a random direction in time, row, start and sign.
        """
        n_times, n_draws = signal.shape[-1], chunks[-1].stop
        n_rows, n_starts = len(self._residues), self._residues.shape[-1] - n_times + 1
        generator = noise_generator(signal, seed)
        choices = generator.integers((2, n_rows, n_starts, 2), size=(n_draws, 4))
        directions, rows, starts, is_negated = choices.T
        signs = np.where(is_negated, -1.0, 1.0)

        def take_modes(segments: Floats, sifter: Sifter, draws: slice, factor: float) -> Floats:
            modes: Floats = segments[directions[draws], rows[draws], starts[draws]]
            modes *= factor * signs[draws, None]
            return modes[:, None]

        yield (partial(take_modes, self._segments(level, n_times)) for level in itertools.count())


@contextmanager
def noise_pool(n_times: int, seed: int, options: SiftOptions) -> Iterator[NoisePool]:
    """Yield the pool for signals of this length. Its noises are at least twice as long."""
    length = max(2 * n_times, _MIN_POOL_TIMES)
    white = np.random.default_rng(seed).standard_normal((_POOL_ROWS, 1, length))
    rule = rule_from(options, multivariate=False)
    sifter = Sifter(length, ONE_DIRECTION, rule, thread_count(options["n_threads"]))
    n_expected_levels = n_times.bit_length()  # each mode halves the frequency
    with closing(sifter), spill_buffer(n_expected_levels * _POOL_ROWS, length) as modes:
        yield NoisePool(white, sifter, modes)
