"""Decomposing a batch: its signals are scaled, sifted in blocks on threads, and put together."""

from collections.abc import Callable
from functools import partial

import numpy as np

from hhtcore.core.arrays import Bools, Floats
from hhtcore.core.progress import progress
from hhtcore.core.threads import blocks, thread_count, threaded_map
from hhtcore.sifting.assembly import Block, assemble
from hhtcore.sifting.diagnosis import diagnose
from hhtcore.sifting.kernels.rule import SiftRule
from hhtcore.sifting.kernels.scaling import Modes, Output, normalise
from hhtcore.sifting.options import SiftOptions, rule_from
from hhtcore.sifting.peeling import peel
from hhtcore.sifting.result import Decomposition
from hhtcore.sifting.sifter import Sifter, with_sifter

FindModes = Callable[[Floats, Sifter], list[Modes]]
"""A method: given signals (n_signals, n_channels, n_times), it returns their modes in order."""

_BLOCK_SAMPLES = 40_000
"""A block of signals holds at most this many samples, counted once for each direction."""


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

    def sift_rows(rows: slice) -> Block:
        modes, scales = sift(signals[rows])
        if options["differentiate"] and not modes and n_times > 1:
            modes_of_slope, scales = sift(np.diff(signals[rows]))
            modes = [_integrated(slopes) for slopes in modes_of_slope]
        return Block(rows, modes, scales)

    row_blocks = blocks(len(signals), block_size)
    sifted_blocks = threaded_map(sift_rows, row_blocks, n_blocks_at_once, "Sifting")
    return reshaped(assemble(signals, sifted_blocks, options["max_imfs"]), x.shape)
