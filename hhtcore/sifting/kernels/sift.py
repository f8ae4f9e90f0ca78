"""The sifting loop: subtract the envelope mean until the stop rule is met."""

from hhtcore.compiled.jit import kernel
from hhtcore.compiled.lanes import get, item, put, row_width, store
from hhtcore.core.arrays import Bools, Floats, Ints
from hhtcore.sifting.kernels.envelopes import sift_channel, sift_channels
from hhtcore.sifting.kernels.extrema import mark_signs, mark_turns, place_of
from hhtcore.sifting.kernels.rule import FIXED, RILLING, S_NUMBER, SD
from hhtcore.sifting.kernels.stop_rules import (
    change_is_small,
    crossings_match,
    deviation_is_small,
    mean_is_small,
    samples_to_judge,
    tally,
)
from hhtcore.sifting.kernels.workspace import Scratch, Workspace

N_COUNTERS = 5
SIFTS, VERDICT, JUDGED, _STREAK, _COUNTS = range(N_COUNTERS)
"""The entries of a signal's `progress`. JUDGED samples of each tile get an amplitude."""
SIFTING, CONVERGED, CAPPED, NO_MODE = range(4)
"""Its verdicts."""


@kernel
def pack(signal: Floats, h: Floats, stride: int) -> None:
    """Copy (n_channels, n_times) into the kernels' layout."""
    for channel in range(len(signal)):
        source = signal[channel]
        first = place_of(h, stride, channel, 0)
        for t in range(len(source)):
            store(h, first + t * row_width(h), get(source, t))


@kernel
def take_off(h: Floats, stride: int, mode: Floats, residue: Floats, floor: float) -> bool:
    """Copy `h` to `mode` and subtract it. Return whether anything above `floor` is left."""
    n_above = 0
    for channel in range(len(mode)):
        target, source = mode[channel], residue[channel]
        first = place_of(h, stride, channel, 0)
        for t in range(len(target)):
            value = item(h, first + t * row_width(h))
            rest = get(source, t) - value
            put(target, t, value)
            put(source, t, rest)
            n_above += abs(rest) > floor
    return n_above > 0


@kernel
def needs_envelopes(h: Floats, workspace: Workspace, chunk: Floats, progress: Ints) -> bool:
    """Count the extrema from the marked slopes, and apply the rules that need nothing more."""
    rule = workspace.rule
    sifts = progress[SIFTS]
    n_extrema = mark_turns(workspace.extrema, workspace.layout.n_times - 1)
    if n_extrema < (3 if sifts else rule.min_extrema):
        progress[VERDICT] = CONVERGED if sifts else NO_MODE
    elif rule.stop == S_NUMBER and sifts:
        counts = crossings_match(
            h, workspace.layout, workspace.directions, workspace.extrema, workspace.zeros, chunk
        )
        if counts == 0:
            progress[_STREAK] = 0
        elif counts == progress[_COUNTS]:
            progress[_STREAK] += 1
        else:
            progress[_STREAK] = 1
        progress[_COUNTS] = counts
        if progress[_STREAK] >= rule.n_steps:
            progress[VERDICT] = CONVERGED
    return progress[VERDICT] == SIFTING


@kernel
def sift_tiles(
    h: Floats,
    sifted: Floats,
    workspace: Workspace,
    first_tile: int,
    end_tile: int,
    progress: Ints,
    scratch: Scratch,
) -> None:
    layout, rule = workspace.layout, workspace.rule
    for tile in range(first_tile, end_tile):
        start = tile * layout.tile
        stop = min((tile + 1) * layout.tile, layout.n_times)
        if h.ndim == 1:
            bounds = start, stop, stop
            sift_channel(h, sifted, workspace, start, stop, scratch)
        else:
            n_judged = max(progress[JUDGED], layout.tile // 8) if rule.needs_amplitude else 0
            bounds = start, min(start + n_judged, stop), stop
            sift_channels(h, sifted, workspace, bounds, scratch)
        tally(h, sifted, layout, bounds, rule, scratch, workspace.sums[tile])


@kernel
def accepts_sift(h: Floats, workspace: Workspace, chunk: Floats, progress: Ints) -> bool:
    """Apply the stop rule. Return whether the sifted signal replaces `h`.

    Rilling's and Vampol's rules judge `h` itself; the others judge the step away from it.
    """
    rule, layout = workspace.rule, workspace.layout
    if rule.needs_amplitude and mean_is_small(workspace.sums, layout.n_times, rule):
        if h.ndim > 1 and progress[JUDGED] < layout.tile:
            progress[JUDGED] = layout.tile  # a part proves nothing, so do this sift again
            return False
        must_cross = h.ndim == 1 and rule.stop == RILLING
        zeros = workspace.zeros
        if not must_cross or crossings_match(
            h, layout, workspace.directions, workspace.extrema, zeros, chunk
        ):
            progress[VERDICT] = CONVERGED
            return False
    if progress[SIFTS] == rule.max_sifts:
        progress[VERDICT] = CAPPED
        return False
    progress[SIFTS] += 1
    if rule.needs_amplitude:
        progress[JUDGED] = samples_to_judge(workspace.sums, layout.tile, rule)
    if (
        (rule.stop == FIXED and progress[SIFTS] == rule.n_steps)
        or (rule.stop == SD and deviation_is_small(workspace.sums, rule))
        or (rule.needs_energies and change_is_small(workspace.sums, rule))
    ):
        progress[VERDICT] = CONVERGED
    return True


@kernel
def peel_each(
    residues: Floats,
    active: Bools,
    floors: Floats,
    modes: Floats,
    progress: Ints,
    h: Floats,
    sifted: Floats,
    workspace: Workspace,
    scratch: Scratch,
) -> int:
    """Take IMFs off each active residue into `modes` (n_signals, n_levels, n_channels, n_times).

    A residue is retired once it has no IMF, or nothing above its floor. Return the most IMFs found.
    """
    layout = workspace.layout
    chunk, directions, extrema = scratch.chunk, workspace.directions, workspace.extrema
    most = 0
    for index in range(len(residues)):
        for level in range(modes.shape[1]):
            state = progress[index, level]
            if active[index]:
                pack(residues[index], h, layout.stride)
            else:
                state[VERDICT] = NO_MODE
            while state[VERDICT] == SIFTING:
                mark_signs(h, layout, directions, 1, 0, layout.n_tiles, chunk, extrema)
                if needs_envelopes(h, workspace, chunk, state):
                    sift_tiles(h, sifted, workspace, 0, layout.n_tiles, state, scratch)
                    if accepts_sift(h, workspace, chunk, state):
                        h, sifted = sifted, h
            mode = modes[index, level]
            if state[VERDICT] == NO_MODE:
                active[index] = False
                for at in range(mode.size):
                    store(mode, at, 0.0)
            else:
                active[index] = take_off(h, layout.stride, mode, residues[index], floors[index])
                most = max(most, level + 1)
    return most
