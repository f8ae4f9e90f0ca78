"""The sifting loop: subtract the envelope mean until the stop rule is met."""

from hhtcore.core.arrays import Bools, Floats, Ints
from hhtcore.core.jit import kernel, unliteral
from hhtcore.core.lanes import WIDTH, get, put
from hhtcore.sifting.kernels.envelopes import sift_channel, sift_channels
from hhtcore.sifting.kernels.extrema import mark_signs, mark_turns
from hhtcore.sifting.kernels.rule import FIXED, RILLING, S_NUMBER, SD
from hhtcore.sifting.kernels.stop_rules import (
    change_is_small,
    crossings_match,
    deviation_is_small,
    mean_is_small,
    tally,
)
from hhtcore.sifting.kernels.workspace import Scratch, Workspace

SIFTS, VERDICT, _STREAK, _COUNTS = range(4)
"""The entries of a signal's `progress`."""
SIFTING, CONVERGED, CAPPED, NO_MODE = range(4)
"""Its verdicts."""


@kernel
def pack(signal: Floats, h: Floats, stride: int) -> None:
    """Copy (n_channels, n_times) into the kernels' layout."""
    for channel in range(len(signal)):
        source = signal[channel]
        for t in range(len(source)):
            if h.ndim == 1:
                put(h, t, get(source, t))
            else:
                h[channel // WIDTH * stride + t, channel % WIDTH] = source[t]


@kernel
def unpack(h: Floats, signal: Floats, stride: int) -> None:
    for channel in range(len(signal)):
        target = signal[channel]
        for t in range(len(target)):
            if h.ndim == 1:
                put(target, t, get(h, t))
            else:
                target[t] = h[channel // WIDTH * stride + t, channel % WIDTH]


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
    scratch: Scratch,
) -> None:
    layout, rule = workspace.layout, workspace.rule
    for tile in range(first_tile, end_tile):
        start = tile * layout.tile
        stop = min((tile + 1) * layout.tile, layout.n_times)
        if h.ndim == 1:
            sift_channel(h, sifted, workspace, start, stop, scratch)
        else:
            sift_channels(h, sifted, workspace, start, stop, scratch)
        tally(h, sifted, layout, start, stop, rule, scratch, workspace.sums[tile])


@kernel
def accepts_sift(h: Floats, workspace: Workspace, chunk: Floats, progress: Ints) -> bool:
    """Apply the stop rule. Return whether the sifted signal replaces `h`.

    Rilling's and Vampol's rules judge `h` itself; the others judge the step away from it.
    """
    rule, layout = workspace.rule, workspace.layout
    if rule.needs_amplitude and mean_is_small(workspace.sums, layout.n_times, rule):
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
    if (
        (rule.stop == FIXED and progress[SIFTS] == rule.n_steps)
        or (rule.stop == SD and deviation_is_small(workspace.sums, rule))
        or (rule.needs_energies and change_is_small(workspace.sums, rule))
    ):
        progress[VERDICT] = CONVERGED
    return True


@kernel
def sift_each(
    signals: Floats,
    wanted: Bools,
    modes: Floats,
    progress: Ints,
    h: Floats,
    sifted: Floats,
    workspace: Workspace,
    scratch: Scratch,
) -> None:
    """Sift the first IMF of each wanted signal into `modes`."""
    layout = workspace.layout
    chunk = scratch.chunk
    zero, one = unliteral(0), unliteral(1)
    for index in range(len(signals)):
        if not wanted[index]:
            continue
        state = progress[index]
        pack(signals[index], h, layout.stride)
        while state[VERDICT] == SIFTING:
            mark_signs(
                h, layout, workspace.directions, one, zero, layout.n_tiles, chunk, workspace.extrema
            )
            if needs_envelopes(h, workspace, chunk, state):
                sift_tiles(h, sifted, workspace, zero, layout.n_tiles, scratch)
                if accepts_sift(h, workspace, chunk, state):
                    h, sifted = sifted, h
        if state[VERDICT] != NO_MODE:
            unpack(h, modes[index], layout.stride)
