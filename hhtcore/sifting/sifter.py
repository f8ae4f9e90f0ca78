"""Running the sifting kernels on one thread or several."""

import functools
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from hhtcore.compiled.jit import compiled_for
from hhtcore.core.arrays import Bools, Floats, Ints
from hhtcore.core.threads import blocks, threaded_map
from hhtcore.sifting.kernels import sift
from hhtcore.sifting.kernels.extrema import mark_signs, mark_turns
from hhtcore.sifting.kernels.rule import SiftRule
from hhtcore.sifting.kernels.scaling import Modes
from hhtcore.sifting.kernels.workspace import (
    Scratch,
    Workspace,
    group_width,
    layout_for,
    new_rows,
    new_scratch,
    new_workspace,
)

T = TypeVar("T")
R = TypeVar("R")

ONE_DIRECTION = np.ones((1, 1))
_WORTH_A_THREAD = 100_000
"""Projected samples per sift under which handing tiles to a thread costs more than it saves."""
_SAMPLES_AT_ONCE = 2**19
"""A kernel takes as many levels of modes in one call as fit in this."""
_SHORT = 10_000
"""Up to this length, allocating a sifter for one channel costs enough to keep it."""


class Sifter:
    """Sifts IMFs from signals of one shape. It owns its memory and its threads."""

    def __init__(self, n_times: int, directions: Floats, rule: SiftRule, n_threads: int) -> None:
        self._directions, self._rule, self._n_threads = directions, rule, n_threads
        self._width = group_width(directions.shape[1])
        self._layout = layout_for(directions.shape[1], n_times)
        self._scratch: list[Scratch] = []
        self._workspaces: list[tuple[Floats, Floats, Workspace]] = []
        self._helpers: list[Sifter] = []
        self._pool: ThreadPoolExecutor | None = None
        self._peel_each: Callable[..., int] | None = None

    def close(self) -> None:
        """End the threads. The sifter can still be used, and then starts new ones."""
        if self._pool:
            self._pool.shutdown()
            self._pool = None

    def _allocate(self, n_signals: int, n_threads: int) -> None:
        """Make room to sift so many signals at once, on so many threads."""
        layout = self._layout
        while len(self._scratch) < n_threads:
            self._scratch.append(new_scratch(layout, self._width))
        while len(self._workspaces) < n_signals:
            h, sifted = (new_rows(layout.n_groups * layout.stride, self._width) for _ in range(2))
            workspace = new_workspace(layout, self._rule, self._directions)
            self._workspaces.append((h, sifted, workspace))

    def _share(self, n_items: int, work: Callable[[int, slice], R]) -> list[R]:
        """Call ``work(thread, items)`` once per thread, this one included."""
        own, *others = blocks(n_items, -(-n_items // self._n_threads))
        if not others:
            return [work(0, own)]
        self._pool = self._pool or ThreadPoolExecutor(self._n_threads - 1)
        pending = [self._pool.submit(work, i, part) for i, part in enumerate(others, start=1)]
        return [work(0, own), *(future.result() for future in pending)]

    def map(self, work: Callable[["Sifter", T], R], items: Sequence[T]) -> Iterator[R]:
        """Yield ``work(sifter, item)`` in order. Each thread has a sifter to itself."""
        if self._n_threads == 1 or len(items) == 1:
            return (work(self, item) for item in items)
        while len(self._helpers) < min(self._n_threads, len(items)):
            self._helpers.append(Sifter(self._layout.n_times, self._directions, self._rule, 1))
        idle = self._helpers.copy()

        def on_a_thread(item: T) -> R:
            sifter = idle.pop()
            try:
                return work(sifter, item)
            finally:
                idle.append(sifter)

        return threaded_map(on_a_thread, items, self._n_threads, "Trials")

    def _mark_slopes(self, h: Floats) -> None:
        fixed = (h, self._layout, self._directions, 1)
        extrema = self._workspaces[0][2].extrema
        self._share(
            self._layout.n_tiles,
            lambda i, tiles: mark_signs(
                *fixed, tiles.start, tiles.stop, self._scratch[i].chunk, extrema
            ),
        )

    def _sift_by_tiles(self, signal: Floats, progress: Ints) -> Floats:
        """The inner loop of `sift.peel_each` for one signal, its tiles spread over the threads."""
        self._allocate(1, min(self._n_threads, self._layout.n_tiles))
        h, sifted, workspace = self._workspaces[0]
        chunk = self._scratch[0].chunk

        def sift_tiles(thread: int, tiles: slice) -> None:
            scratch = self._scratch[thread]
            sift.sift_tiles(h, sifted, workspace, tiles.start, tiles.stop, progress, scratch)

        sift.pack(signal, h, self._layout.stride)
        while progress[sift.VERDICT] == sift.SIFTING:
            self._mark_slopes(h)
            if sift.needs_envelopes(h, workspace, chunk, progress):
                self._share(self._layout.n_tiles, sift_tiles)
                if sift.accepts_sift(h, workspace, chunk, progress):
                    h, sifted = sifted, h
        return h

    def has_mode(self, signal: Floats) -> bool:
        """Whether a signal of shape (n_channels, n_times) has enough extrema for another IMF."""
        self._allocate(1, min(self._n_threads, self._layout.n_tiles))
        h, _, workspace = self._workspaces[0]
        sift.pack(signal, h, self._layout.stride)
        self._mark_slopes(h)
        return mark_turns(workspace.extrema, self._layout.n_times - 1) >= self._rule.min_extrema

    def take_modes(self, residues: Floats, active: Bools, floors: Floats, most: int) -> Modes:
        """Subtract from 1 to `most` modes from residues (n_signals, n_channels, n_times).

        Their peaks must be near 1. Only `active` ones are sifted, and they stop being so once they
        have no mode, or nothing above their floor.
        """
        layout, n_signals = self._layout, len(residues)
        is_long = layout.n_tiles > 1 and layout.n_times * len(self._directions) >= _WORTH_A_THREAD
        by_tiles = n_signals == 1 and self._n_threads > 1 and is_long
        fitting = min(_SAMPLES_AT_ONCE // residues.size, layout.n_times.bit_length())
        n_levels = 1 if by_tiles else max(min(most, fitting), 1)
        modes = np.empty((n_signals, n_levels, *residues.shape[1:]))
        progress = np.zeros((n_signals, n_levels, sift.N_COUNTERS), np.int64)

        def peel_each(thread: int, rows: slice) -> int:
            given = residues[rows], active[rows], floors[rows], modes[rows], progress[rows]
            arguments = *given, *self._workspaces[thread], self._scratch[thread]
            self._peel_each = self._peel_each or compiled_for(sift.peel_each, *arguments)
            return self._peel_each(*arguments)

        if by_tiles:
            h = self._sift_by_tiles(residues[0], progress[0, 0])
            if progress[0, 0, sift.VERDICT] == sift.NO_MODE:
                active[0] = False
                modes.fill(0)
            else:
                active[0] = sift.take_off(h, layout.stride, modes[0, 0], residues[0], floors[0])
        else:
            n_threads = min(self._n_threads, n_signals)
            self._allocate(n_threads, n_threads)
            n_levels = max(1, *self._share(n_signals, peel_each))
        sifts, verdicts = progress[:, :n_levels, sift.SIFTS], progress[:, :n_levels, sift.VERDICT]
        return Modes(modes, sifts.copy(), verdicts != sift.CAPPED, verdicts != sift.NO_MODE)

    def take_first_modes(self, residues: Floats) -> Modes:
        """Subtract one mode from each of the residues."""
        return self.take_modes(residues, np.ones(len(residues), bool), np.zeros(len(residues)), 1)


@functools.lru_cache(maxsize=8)
def _kept_sifters(n_times: int, rule: SiftRule, n_threads: int) -> list[Sifter]:
    return []


def with_sifter(
    work: Callable[[Sifter], R], n_times: int, directions: Floats, rule: SiftRule, n_threads: int
) -> R:
    """Call `work` with a sifter that no other thread has meanwhile."""
    is_kept = directions is ONE_DIRECTION and n_times <= _SHORT
    kept = _kept_sifters(n_times, rule, n_threads) if is_kept else []
    try:
        sifter = kept.pop()
    except IndexError:  # asking first would race with other threads
        sifter = Sifter(n_times, directions, rule, n_threads)
    try:
        result = work(sifter)
    finally:
        sifter.close()
    kept.append(sifter)
    return result
