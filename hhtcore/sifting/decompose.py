"""Decomposing a batch: its signals are scaled, sifted in blocks on threads, and put together."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from hhtcore.core.arrays import Bools, Floats
from hhtcore.core.progress import progress
from hhtcore.core.threads import blocks, thread_count, threaded_map
from hhtcore.sifting.diagnosis import diagnose
from hhtcore.sifting.kernels.rule import SiftRule
from hhtcore.sifting.kernels.scaling import Modes, Output, lay_out, normalise
from hhtcore.sifting.options import SiftOptions, rule_from
from hhtcore.sifting.peeling import peel
from hhtcore.sifting.result import Decomposition
from hhtcore.sifting.sifter import Sifter, with_sifter, with_spare_levels

FindModes = Callable[[Floats, Sifter], list[Modes]]
"""A method: given signals (n_signals, n_channels, n_times), it returns their modes in order."""

_BLOCK_SAMPLES = 40_000
"""A block of signals holds at most this many samples, counted once for each direction."""


class _Block(NamedTuple):
    """The modes of some rows of a batch, before they are scaled back."""

    rows: slice
    modes: list[Modes]
    scales: Floats


def _sift_plainly(options: SiftOptions, signals: Floats, sifter: Sifter) -> list[Modes]:
    return peel(signals, sifter.take_modes, options)


def _sift_with_progress(options: SiftOptions, signal: Floats, sifter: Sifter) -> list[Modes]:
    with progress("IMFs", None) as advance:

        def take_mode(residues: Floats, active: Bools, floors: Floats, max_levels: int) -> Modes:
            advance(1)
            return sifter.take_modes(residues, active, floors, max_levels=1)

        return peel(signal, take_mode, options)


def _integrated(slopes: Modes) -> Modes:
    """Turn the modes of a signal's derivative into modes of the signal, each with a mean of 0."""
    steps = slopes.values
    values = np.concatenate([np.zeros_like(steps[..., :1]), steps.cumsum(axis=-1)], axis=-1)
    return slopes._replace(values=values - values.mean(axis=-1, keepdims=True))


def _scale_and_sift(
    signals: Floats, method: FindModes, directions: Floats, rule: SiftRule, n_threads: int
) -> tuple[list[Modes], Floats]:
    """Scale each signal to a peak near 1 and apply `method`. Return the modes and the scales."""
    scaled, scales = np.empty(signals.shape), np.empty(len(signals))
    # A stop rule that reads the amplitude accepts an IMF without sifting it, but not if the IMF is
    # shifted. A small offset costs no precision, and the first sift removes it.
    keeps_small_offset = rule.needs_amplitude
    normalise(signals, keeps_small_offset, scaled, scales)
    modes = with_sifter(partial(method, scaled), signals.shape[-1], directions, rule, n_threads)
    return modes, scales


def _with_more_levels(out: Output, n_filled: int, n_levels: int) -> Output:
    """Give an output `n_levels`, and keep the modes of its first `n_filled` signals.

    The modes are moved within their own memory, as a copy could double what a result takes.
    """
    n_signals, n_channels, n_levels_before, n_times = out.imfs.shape
    shape = n_signals, n_channels, n_levels
    sifts, converged = np.zeros(shape, np.int64), np.ones(shape, bool)
    sifts[..., :n_levels_before], converged[..., :n_levels_before] = out.sifts, out.converged
    out.imfs.resize((*shape, n_times), refcheck=False)  # no view of it exists
    values = out.imfs.reshape(-1)
    old_length, new_length = n_levels_before * n_times, n_levels * n_times
    for row in reversed(range(n_filled * n_channels)):
        place = values[row * new_length : (row + 1) * new_length]
        place[:old_length] = values[row * old_length : (row + 1) * old_length]
        place[old_length:] = 0
    return out._replace(sifts=sifts, converged=converged)


def _new_output(x: Floats, n_levels: int) -> Output:
    n_signals, n_channels, n_times = x.shape
    modes_shape = n_signals, n_channels, n_levels
    return Output(
        imfs=np.empty((*modes_shape, n_times)),
        residue=x.copy(),
        n_imfs=np.zeros((n_signals, n_channels), np.int64),
        sifts=np.zeros(modes_shape, np.int64),
        converged=np.ones(modes_shape, bool),
    )


def _assemble(x: Floats, sifted_blocks: Iterator[_Block]) -> Output:
    """Copy the modes of each block into one result, and free the block for the next one."""
    out = None
    for block in sifted_blocks:
        n_levels = sum(modes.n_levels for modes in block.modes)
        if out is None:
            out = _new_output(x, n_levels)
        elif n_levels > out.imfs.shape[2]:
            out = _with_more_levels(out, block.rows.start, n_levels)
        level = 0
        while block.modes:
            modes = block.modes.pop(0)
            lay_out(with_spare_levels(modes), block.scales, block.rows.start, level, out)
            level += modes.n_levels
        out.imfs[block.rows, :, level:] = 0
    return _new_output(x, 0) if out is None else out


def reshaped(result: Output | Decomposition, shape: tuple[int, ...]) -> Decomposition:
    """Give a result the leading axes of an input of `shape`."""
    modes_shape = (*shape[:-1], result.imfs.shape[-2])
    return Decomposition(
        result.imfs.reshape(*modes_shape, shape[-1]),
        result.residue.reshape(shape),
        result.n_imfs.reshape(shape[:-1]),
        result.sifts.reshape(modes_shape),
        result.converged.reshape(modes_shape),
    )


def decompose(
    x: Floats, directions: Floats, options: SiftOptions, method: FindModes | None = None
) -> Decomposition:
    """Decompose a batch by `sift_batch`, and warn if the result may mislead."""
    return diagnose(x, sift_batch(x, directions, options, method), options)


def sift_batch(
    x: Floats, directions: Floats, options: SiftOptions, method: FindModes | None = None
) -> Decomposition:
    """Decompose a batch by plain sifting, or one signal at a time by `method`."""
    n_directions, n_channels = directions.shape
    n_times = x.shape[-1]
    signals = x.reshape(-1, n_channels, n_times)
    n_projected_samples = n_times * n_directions
    rule = rule_from(options, multivariate=n_channels > 1)

    n_threads = thread_count(options["n_threads"])
    if len(signals) >= n_threads:
        n_blocks_at_once, n_threads_per_block = n_threads, 1
    else:
        n_blocks_at_once, n_threads_per_block = 1, n_threads
    if method or options["differentiate"]:
        block_size = 1
    else:  # at least two blocks for each thread, so that the threads end at about the same time
        block_size = min(_BLOCK_SAMPLES // n_projected_samples, len(signals) // (2 * n_threads))

    if method:
        find_modes = method
    elif len(signals) == 1 and n_projected_samples > _BLOCK_SAMPLES:
        find_modes = partial(_sift_with_progress, options)
    else:
        find_modes = partial(_sift_plainly, options)

    def sift(block: Floats) -> tuple[list[Modes], Floats]:
        return _scale_and_sift(block, find_modes, directions, rule, n_threads_per_block)

    def sift_rows(rows: slice) -> _Block:
        modes, scales = sift(signals[rows])
        if options["differentiate"] and not modes and n_times > 1:
            modes_of_slope, scales = sift(np.diff(signals[rows]))
            modes = [_integrated(slopes) for slopes in modes_of_slope]
        return _Block(rows, modes, scales)

    row_blocks = blocks(len(signals), block_size)
    sifted_blocks = threaded_map(sift_rows, row_blocks, n_blocks_at_once, "Sifting")
    return reshaped(_assemble(signals, sifted_blocks), x.shape)
