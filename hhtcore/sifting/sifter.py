"""Running the sifting kernels on one thread or several."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from hhtcore.core.arrays import Bools, Floats, Ints
from hhtcore.core.lanes import WIDTH
from hhtcore.core.threads import blocks
from hhtcore.sifting.kernels import sift
from hhtcore.sifting.kernels.extrema import mark_signs, mark_turns
from hhtcore.sifting.kernels.rule import SiftRule
from hhtcore.sifting.kernels.workspace import (
    N_SUMS,
    Workspace,
    layout_for,
    new_extrema,
    new_rows,
    new_scratch,
)

ONE_DIRECTION = np.ones((1, 1))
_WORTH_A_THREAD = 100_000
"""Projected samples per sift under which handing tiles to a thread costs more than it saves."""


class Modes(NamedTuple):
    """One mode for each of a block of signals; zeros where none was `found`."""

    values: Floats
    sifts: Ints
    converged: Bools
    found: Bools


class Sifter:
    """Sifts first IMFs from signals of one shape. It owns its memory and its threads."""

    def __init__(self, n_times: int, directions: Floats, rule: SiftRule, n_threads: int) -> None:
        self._directions, self._rule, self._n_threads = directions, rule, n_threads
        self._layout = layout_for(directions.shape[1], n_times)
        self._scratch = [new_scratch(self._layout, directions.shape[1]) for _ in range(n_threads)]
        self._workspaces = [self._new_workspace()]
        self._pool = ThreadPoolExecutor(max(n_threads - 1, 1))

    def close(self) -> None:
        self._pool.shutdown()

    def _new_workspace(self) -> tuple[Floats, Floats, Workspace]:
        layout = self._layout
        (n_directions, n_channels) = self._directions.shape
        h, sifted = (new_rows(layout.n_groups * layout.stride, n_channels) for _ in range(2))
        extrema, zeros = (new_extrema(layout, n_directions) for _ in range(2))
        sums = np.zeros((layout.n_tiles, N_SUMS + 2 * WIDTH * layout.n_groups))
        return h, sifted, Workspace(layout, self._rule, self._directions, extrema, zeros, sums)

    def _share(self, n_items: int, work: Callable[[int, slice], object]) -> None:
        """Call ``work(thread, items)`` once per thread, this one included."""
        own, *others = blocks(n_items, -(-n_items // self._n_threads))
        pending = [self._pool.submit(work, i, part) for i, part in enumerate(others, start=1)]
        work(0, own)
        for future in pending:
            future.result()

    def _mark_slopes(self, h: Floats) -> None:
        fixed = (h, self._layout, self._directions, 1)
        extrema = self._workspaces[0][2].extrema
        self._share(
            self._layout.n_tiles,
            lambda i, tiles: mark_signs(
                *fixed, tiles.start, tiles.stop, self._scratch[i].chunk, extrema
            ),
        )

    def _sift_by_tiles(self, signal: Floats, mode: Floats, progress: Ints) -> None:
        """The loop of `sift.sift_each` for one long signal, its tiles spread over the threads."""
        h, sifted, workspace = self._workspaces[0]
        layout = self._layout
        chunk = self._scratch[0].chunk

        def sift_tiles(thread: int, tiles: slice) -> None:
            sift.sift_tiles(h, sifted, workspace, tiles.start, tiles.stop, self._scratch[thread])

        sift.pack(signal, h, layout.stride)
        while progress[sift.VERDICT] == sift.SIFTING:
            self._mark_slopes(h)
            if sift.needs_envelopes(h, workspace, chunk, progress):
                self._share(layout.n_tiles, sift_tiles)
                if sift.accepts_sift(h, workspace, chunk, progress):
                    h, sifted = sifted, h
        if progress[sift.VERDICT] != sift.NO_MODE:
            sift.unpack(h, mode, layout.stride)

    def has_mode(self, signal: Floats) -> bool:
        """Whether a signal of shape (n_channels, n_times) has enough extrema for another IMF."""
        h, _, workspace = self._workspaces[0]
        sift.pack(signal, h, self._layout.stride)
        self._mark_slopes(h)
        return mark_turns(workspace.extrema, self._layout.n_times - 1) >= self._rule.min_extrema

    def first_modes(self, signals: Floats, wanted: Bools | None = None) -> Modes:
        """Sift signals of shape (n_signals, n_channels, n_times), whose peaks are near 1."""
        chosen = np.ones(len(signals), bool) if wanted is None else wanted
        modes = np.empty_like(signals)
        progress = np.zeros((len(signals), 4), np.int64)
        progress[~chosen, sift.VERDICT] = sift.NO_MODE

        def sift_each(thread: int, rows: slice) -> None:
            memory = (*self._workspaces[thread], self._scratch[thread])
            sift.sift_each(signals[rows], chosen[rows], modes[rows], progress[rows], *memory)

        is_long = self._layout.n_times * len(self._directions) >= _WORTH_A_THREAD
        if len(signals) == 1 and self._n_threads > 1 and self._layout.n_tiles > 1 and is_long:
            self._sift_by_tiles(signals[0], modes[0], progress[0])
        else:
            while len(self._workspaces) < min(self._n_threads, len(signals)):
                self._workspaces.append(self._new_workspace())
            self._share(len(signals), sift_each)
        verdicts = progress[:, sift.VERDICT]
        modes[verdicts == sift.NO_MODE] = 0
        return Modes(
            modes, progress[:, sift.SIFTS], verdicts != sift.CAPPED, verdicts != sift.NO_MODE
        )
