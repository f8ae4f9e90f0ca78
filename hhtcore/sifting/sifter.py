"""Running the sifting kernels on one thread or several."""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeVar, cast

import numpy as np

from hhtcore.compiled.jit import compiled_for
from hhtcore.core.arrays import Bools, Floats, Ints
from hhtcore.core.threads import blocks, threaded_map
from hhtcore.sifting.kernels import sift
from hhtcore.sifting.kernels.extrema import mark_signs, mark_turns
from hhtcore.sifting.kernels.lane_splines import LaneSplines, new_lane_splines
from hhtcore.sifting.kernels.rule import CUBIC, SiftRule
from hhtcore.sifting.kernels.scaling import Modes
from hhtcore.sifting.kernels.side_by_side import (
    Slots,
    new_slots,
    peel_side_by_side,
    sift_tiles_side_by_side,
)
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
"""The directions for a single channel: plain EMD is MEMD with this one direction."""
_MIN_SAMPLES_FOR_THREADS = 100_000
"""With fewer samples times directions, sharing a sift among threads costs more than it saves."""
_SAMPLES_AT_ONCE = 2**19
"""One call of the kernel takes as many levels of modes as fit in this many samples."""
_MAX_REUSED_LENGTH = 10_000
"""Sifters for one channel are reused up to this length, as allocating them takes a large share."""


class _Buffers(NamedTuple):
    """The memory in which one signal is sifted."""

    h: Floats
    """The signal before a sift."""
    sifted: Floats
    """The signal after a sift."""
    workspace: Workspace


class Sifter:
    """Sifts IMFs from signals of one shape. It owns its memory and its threads."""

    def __init__(self, n_times: int, directions: Floats, rule: SiftRule, n_threads: int) -> None:
        self._directions, self._rule, self._n_threads = directions, rule, n_threads
        self._width = group_width(directions.shape[1])
        self._layout = layout_for(directions.shape[1], n_times)
        # Only the options choose the kernel, so no batch or thread count can change a result.
        self._is_side_by_side = self._width == 1 and rule.envelope == CUBIC
        self._scratch: list[Scratch] = []
        self._splines: list[LaneSplines] = []
        self._buffers: list[_Buffers] = []
        self._slots: list[Slots] = []
        self._thread_sifters: list[Sifter] = []
        self._pool: ThreadPoolExecutor | None = None
        self._peel_each: Callable[..., int] | None = None

    def close(self) -> None:
        """End the threads. If the sifter is used again, it starts new threads."""
        if self._pool:
            self._pool.shutdown()
            self._pool = None

    def _allocate(self, n_signals: int, n_threads: int) -> None:
        """Allocate the memory to sift `n_signals` signals at once, on `n_threads` threads."""
        layout = self._layout
        while len(self._scratch) < n_threads:
            self._scratch.append(new_scratch(layout, self._width))
            if self._is_side_by_side:
                self._splines.append(new_lane_splines(len(self._scratch[0].upper.times)))
        while len(self._buffers) < n_signals:
            if self._is_side_by_side:
                self._slots.append(new_slots(layout))
                h, sifted = self._slots[-1].buffers[:2]
            else:
                n_rows = layout.n_groups * layout.stride
                h, sifted = new_rows(n_rows, self._width), new_rows(n_rows, self._width)
            workspace = new_workspace(layout, self._rule, self._directions)
            self._buffers.append(_Buffers(h, sifted, workspace))

    def _on_threads(self, n_items: int, work: Callable[[int, slice], R]) -> list[R]:
        """Share items among the threads, and call ``work(thread, items)`` on each thread.

        The calling thread is thread 0.
        """
        first_part, *later_parts = blocks(n_items, math.ceil(n_items / self._n_threads))
        if not later_parts:
            return [work(0, first_part)]
        if self._pool is None:
            self._pool = ThreadPoolExecutor(self._n_threads - 1)
        pending = [
            self._pool.submit(work, thread, part)
            for thread, part in enumerate(later_parts, start=1)
        ]
        return [work(0, first_part), *(future.result() for future in pending)]

    def map(self, work: Callable[["Sifter", T], R], items: Sequence[T]) -> Iterator[R]:
        """Yield ``work(sifter, item)`` in order. Each thread has a sifter to itself."""
        if self._n_threads == 1 or len(items) == 1:
            return (work(self, item) for item in items)
        while len(self._thread_sifters) < min(self._n_threads, len(items)):
            self._thread_sifters.append(
                Sifter(self._layout.n_times, self._directions, self._rule, 1)
            )
        idle = self._thread_sifters.copy()

        def on_a_thread(item: T) -> R:
            sifter = idle.pop()
            try:
                return work(sifter, item)
            finally:
                idle.append(sifter)

        return threaded_map(on_a_thread, items, self._n_threads, "Trials")

    def _mark_slopes(self, h: Floats) -> None:
        """Mark where each projection of `h` rises and falls."""
        layout, directions = self._layout, self._directions
        extrema = self._buffers[0].workspace.extrema
        lag = 1  # each sample is compared with its neighbour

        def mark_tiles(thread: int, tiles: slice) -> None:
            chunk = self._scratch[thread].chunk
            mark_signs(h, layout, directions, lag, tiles.start, tiles.stop, chunk, extrema)

        self._on_threads(layout.n_tiles, mark_tiles)

    def _sift_by_tiles(self, signal: Floats, progress: Ints) -> Floats:
        """Sift one mode as `sift.peel_each` does, but share the signal's tiles among threads."""
        self._allocate(1, min(self._n_threads, self._layout.n_tiles))
        h, sifted, workspace = self._buffers[0]
        chunk = self._scratch[0].chunk

        def sift_tiles(thread: int, tiles: slice) -> None:
            work, scratch = (h, sifted, workspace, tiles.start, tiles.stop), self._scratch[thread]
            if self._is_side_by_side:
                sift_tiles_side_by_side(*work, scratch, self._splines[thread])
            else:
                sift.sift_tiles(*work, progress, scratch)

        sift.pack(signal, h, self._layout.stride)
        while progress[sift.VERDICT] == sift.SIFTING:
            self._mark_slopes(h)
            if sift.needs_envelopes(h, workspace, chunk, progress):
                self._on_threads(self._layout.n_tiles, sift_tiles)
                if sift.accepts_sift(h, workspace, chunk, progress):
                    h, sifted = sifted, h
        return h

    def has_mode(self, signal: Floats) -> bool:
        """Tell whether a signal (n_channels, n_times) has enough extrema for another IMF."""
        self._allocate(1, min(self._n_threads, self._layout.n_tiles))
        h, _, workspace = self._buffers[0]
        sift.pack(signal, h, self._layout.stride)
        self._mark_slopes(h)
        return mark_turns(workspace.extrema, self._layout.n_times - 1) >= self._rule.min_extrema

    def take_modes(self, residues: Floats, active: Bools, floors: Floats, max_levels: int) -> Modes:
        """Subtract from 1 to `max_levels` modes from each residue, in place, and return the modes.

        `residues` has shape (n_signals, n_channels, n_times), and peaks near 1. Only the `active`
        residues are sifted. `active` becomes false for a residue that has no further mode, or no
        sample above its value in `floors`.
        """
        layout = self._layout
        n_projected_samples = layout.n_times * len(self._directions)
        is_long = layout.n_tiles > 1 and n_projected_samples >= _MIN_SAMPLES_FOR_THREADS
        if len(residues) == 1 and self._n_threads > 1 and is_long:
            values, progress = self._take_mode_by_tiles(residues, active, floors)
        else:
            values, progress = self._take_modes_by_signals(residues, active, floors, max_levels)
        verdicts = progress[..., sift.VERDICT]
        return Modes(
            values=values,
            sifts=progress[..., sift.SIFTS].copy(),
            converged=verdicts != sift.CAPPED,
            found=verdicts != sift.NO_MODE,
        )

    def _take_mode_by_tiles(
        self, residues: Floats, active: Bools, floors: Floats
    ) -> tuple[Floats, Ints]:
        """Take one mode from one long signal. Return the mode and the kernel's counters."""
        values = np.empty((1, 1, *residues.shape[1:]))
        progress = np.zeros((1, 1, sift.N_COUNTERS), np.int64)
        h = self._sift_by_tiles(residues[0], progress[0, 0])
        if progress[0, 0, sift.VERDICT] == sift.NO_MODE:
            active[0] = False
            values.fill(0)
        else:
            active[0] = sift.take_off(h, self._layout.stride, values[0, 0], residues[0], floors[0])
        return values, progress

    def _take_modes_by_signals(
        self, residues: Floats, active: Bools, floors: Floats, max_levels: int
    ) -> tuple[Floats, Ints]:
        """Give each thread whole signals. Return their modes and the kernel's counters."""
        n_signals = len(residues)
        n_expected_levels = self._layout.n_times.bit_length()  # each mode halves the frequency
        n_levels = max(min(max_levels, n_expected_levels, _SAMPLES_AT_ONCE // residues.size), 1)
        values = np.empty((n_signals, n_levels, *residues.shape[1:]))
        progress = np.zeros((n_signals, n_levels, sift.N_COUNTERS), np.int64)

        def peel_rows(thread: int, rows: slice) -> int:
            arrays = residues[rows], active[rows], floors[rows], values[rows], progress[rows]
            return self._peel_on(thread, arrays)

        n_threads = min(self._n_threads, n_signals)
        self._allocate(n_signals=n_threads, n_threads=n_threads)
        n_used_levels = max(1, *self._on_threads(n_signals, peel_rows))
        return values[:, :n_used_levels], progress[:, :n_used_levels]

    def _peel_on(self, thread: int, arrays: tuple[np.ndarray, ...]) -> int:
        """Call the kernel that takes modes off whole signals, with one thread's memory."""
        buffers, scratch = self._buffers[thread], self._scratch[thread]
        memory: tuple[object, ...]
        if self._is_side_by_side:
            memory = self._slots[thread], buffers.workspace, scratch, self._splines[thread]
        else:
            memory = *buffers, scratch
        if self._peel_each is None:
            peel = peel_side_by_side if self._is_side_by_side else sift.peel_each
            self._peel_each = cast(Callable[..., int], compiled_for(peel, *arrays, *memory))
        return self._peel_each(*arrays, *memory)

    def take_first_modes(self, residues: Floats) -> Modes:
        """Subtract one mode from each of the residues, in place, and return the modes."""
        active, floors = np.ones(len(residues), bool), np.zeros(len(residues))
        return self.take_modes(residues, active, floors, max_levels=1)


@functools.lru_cache(maxsize=8)
def _idle_sifters(n_times: int, rule: SiftRule, n_threads: int) -> list[Sifter]:
    """Return the list in which sifters with these settings wait to be reused."""
    return []


def with_sifter(
    work: Callable[[Sifter], R], n_times: int, directions: Floats, rule: SiftRule, n_threads: int
) -> R:
    """Call `work` with a sifter that no other thread uses during the call."""
    is_reused = directions is ONE_DIRECTION and n_times <= _MAX_REUSED_LENGTH
    idle = _idle_sifters(n_times, rule, n_threads) if is_reused else []
    try:
        sifter = idle.pop()
    except IndexError:  # another thread could empty the list between a test and the pop
        sifter = Sifter(n_times, directions, rule, n_threads)
    try:
        result = work(sifter)
    finally:
        sifter.close()
    idle.append(sifter)
    return result
