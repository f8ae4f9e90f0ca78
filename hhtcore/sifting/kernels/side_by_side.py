"""The sifting loop for single channels with cubic envelopes, which are solved side by side.

Each tile of a signal takes a pair of lanes. Signals of few tiles share the lanes: a signal stays
in a *slot* until its mode is done, and then gives way to the next signal. All signals finish a
level before the next level starts, so that the splines in the lanes have about the same length.
"""

from typing import NamedTuple

import numpy as np

from hhtcore.compiled.jit import inlined, kernel
from hhtcore.compiled.lanes import get, put, store
from hhtcore.compiled.processor import WIDTH
from hhtcore.core.arrays import Bools, Floats, Ints
from hhtcore.sifting.kernels.extrema import mark_signs
from hhtcore.sifting.kernels.lane_envelopes import MAX_OVERRUN, place_envelopes, subtract_mean
from hhtcore.sifting.kernels.lane_splines import LaneSplines, fit_lanes
from hhtcore.sifting.kernels.sift import (
    NO_MODE,
    SIFTING,
    VERDICT,
    accepts_sift,
    needs_envelopes,
    pack,
    take_off,
)
from hhtcore.sifting.kernels.stop_rules import tally
from hhtcore.sifting.kernels.workspace import Layout, Scratch, Workspace, new_rows

_N_PAIRS = WIDTH // 2
_EMPTY = -1


class Slots(NamedTuple):
    buffers: Floats
    """Two rows for each slot, which take turns to hold the signal before and after a sift."""
    current: Ints
    """The row that holds each slot's signal."""
    signals: Ints
    """The index of each slot's signal, or _EMPTY."""
    n_extrema: Ints


class _Level(NamedTuple):
    """The arguments of `peel_side_by_side`, and the level of modes that is being sifted."""

    residues: Floats
    active: Bools
    floors: Floats
    modes: Floats
    progress: Ints
    number: int


def new_slots(layout: Layout) -> Slots:
    n_slots = max(_N_PAIRS // layout.n_tiles, 1)
    length = layout.stride + MAX_OVERRUN
    return Slots(
        buffers=new_rows(2 * n_slots * length, 1).reshape(2 * n_slots, length),
        current=2 * np.arange(n_slots),
        signals=np.full(n_slots, _EMPTY),
        n_extrema=np.zeros(n_slots, np.int64),
    )


@inlined
def _finish(level: _Level, index: int, h: Floats, stride: int) -> None:
    """Take a finished mode off its residue, or note that the residue has none."""
    mode = level.modes[index, level.number]
    if level.progress[index, level.number, VERDICT] == NO_MODE:
        level.active[index] = False
        for at in range(mode.size):
            store(mode, at, 0.0)
    else:
        level.active[index] = take_off(h, stride, mode, level.residues[index], level.floors[index])


@inlined
def _fill_slot(
    level: _Level, n_started: int, slots: Slots, slot: int, workspace: Workspace, chunk: Floats
) -> int:
    """Go on until the slot has a signal that needs a sift, with its extrema marked, or is empty.

    Return the number of signals that have been in a slot.
    """
    layout, extrema = workspace.layout, workspace.extrema
    h = slots.buffers[get(slots.current, slot)]
    index = get(slots.signals, slot)
    while index != _EMPTY or n_started < len(level.residues):
        if index == _EMPTY:
            index, n_started = n_started, n_started + 1
            if level.active[index]:
                pack(level.residues[index], h, layout.stride)
            else:
                level.progress[index, level.number, VERDICT] = NO_MODE
        state = level.progress[index, level.number]
        if state[VERDICT] == SIFTING:
            mark_signs(h, layout, workspace.directions, 1, 0, layout.n_tiles, chunk, extrema)
            if needs_envelopes(h, workspace, chunk, state):
                break
        _finish(level, index, h, layout.stride)
        index = _EMPTY
    put(slots.signals, slot, index)
    put(slots.n_extrema, slot, extrema.ranks[0, -1])
    return n_started


@inlined
def _sift_slots(
    level: _Level,
    tiles: tuple[int, int],
    slots: Slots,
    workspace: Workspace,
    scratch: Scratch,
    splines: LaneSplines,
) -> None:
    """Subtract the fitted envelopes' mean in `tiles`. After the last tile, apply the stop rule."""
    layout, rule = workspace.layout, workspace.rule
    lane = 0
    for slot in range(len(slots.signals)):
        index, row = get(slots.signals, slot), get(slots.current, slot)
        if index == _EMPTY:
            continue
        h, sifted = slots.buffers[row], slots.buffers[row ^ 1]
        for tile in range(tiles[0], tiles[1]):
            start = tile * layout.tile
            stop = min(start + layout.tile, layout.n_times)
            subtract_mean(h, start, stop, splines, lane, sifted[start:], scratch.amplitude, rule)
            tally(h, sifted, layout, (start, stop, stop), rule, scratch, workspace.sums[tile])
            lane += 2
        if tiles[1] == layout.n_tiles:
            workspace.extrema.ranks[0, -1] = get(slots.n_extrema, slot)  # later slots changed it
            if accepts_sift(h, workspace, scratch.chunk, level.progress[index, level.number]):
                put(slots.current, slot, row ^ 1)


@kernel
def peel_side_by_side(
    residues: Floats,
    active: Bools,
    floors: Floats,
    modes: Floats,
    progress: Ints,
    slots: Slots,
    workspace: Workspace,
    scratch: Scratch,
    splines: LaneSplines,
) -> int:
    """Do what `sift.peel_each` does. The slots are empty before and after."""
    n_tiles = workspace.layout.n_tiles
    most = 0
    for number in range(modes.shape[1]):
        level = _Level(residues, active, floors, modes, progress, number)
        n_started = first_tile = 0
        while True:
            # A signal with more tiles than pairs of lanes has the only slot, for several rounds.
            end_tile = min(first_tile + _N_PAIRS, n_tiles)
            n_lanes = 0
            for slot in range(len(slots.signals)):
                if first_tile == 0:
                    n_started = _fill_slot(level, n_started, slots, slot, workspace, scratch.chunk)
                if get(slots.signals, slot) != _EMPTY:
                    h = slots.buffers[get(slots.current, slot)]
                    for tile in range(first_tile, end_tile):
                        place_envelopes(h, workspace, tile, scratch.turns, splines, n_lanes)
                        n_lanes += 2
            if n_lanes == 0:
                break
            fit_lanes(splines, n_lanes)
            _sift_slots(level, (first_tile, end_tile), slots, workspace, scratch, splines)
            first_tile = end_tile if end_tile < n_tiles else 0
        for index in range(len(residues)):
            if progress[index, number, VERDICT] != NO_MODE:
                most = number + 1
    return most


@kernel
def sift_tiles_side_by_side(
    h: Floats,
    sifted: Floats,
    workspace: Workspace,
    first_tile: int,
    end_tile: int,
    scratch: Scratch,
    splines: LaneSplines,
) -> None:
    """Sift some tiles of one signal once, while other threads sift the others."""
    layout, rule = workspace.layout, workspace.rule
    for first in range(first_tile, end_tile, _N_PAIRS):
        n_pairs = min(_N_PAIRS, end_tile - first)
        for pair in range(n_pairs):
            place_envelopes(h, workspace, first + pair, scratch.turns, splines, 2 * pair)
        fit_lanes(splines, 2 * n_pairs)
        for pair in range(n_pairs):
            start = (first + pair) * layout.tile
            stop = min(start + layout.tile, layout.n_times)
            # It writes past the tile's end, and the next tile may belong to another thread.
            subtract_mean(
                h, start, stop, splines, 2 * pair, scratch.summed, scratch.amplitude, rule
            )
            for t in range(stop - start):
                put(sifted, start + t, get(scratch.summed, t))
            sums = workspace.sums[first + pair]
            tally(h, sifted, layout, (start, stop, stop), rule, scratch, sums)
