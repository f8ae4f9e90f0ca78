"""From first modes to whole decompositions: the loop over IMFs, and the batch around it."""

import itertools
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing

import numpy as np

from hhtcore.core.arrays import Bools, Floats
from hhtcore.core.jit import kernel
from hhtcore.core.lanes import get, put
from hhtcore.core.progress import progress
from hhtcore.core.threads import blocks, thread_count, threaded_map
from hhtcore.sifting.diagnosis import diagnose
from hhtcore.sifting.kernels.rule import SiftRule
from hhtcore.sifting.options import SiftOptions, rule_from
from hhtcore.sifting.result import Decomposition
from hhtcore.sifting.sifter import Modes, Sifter

Extract = Callable[[Floats, Sifter], list[Modes]]
"""A method: given signals (n_signals, n_channels, n_times), it returns their modes in order."""

_NEGLIGIBLE = 1e-10
_MOST_IMFS = 200
"""Far more than any signal holds; it makes sure that every decomposition ends."""
_BLOCK_SAMPLES = 40_000


@kernel
def _take_off(residues: Floats, modes: Floats, floors: Floats, active: Bools) -> None:
    """Subtract the modes, and retire each signal of which nothing is left above its floor."""
    for index in range(len(residues)):
        n_above = 0
        for channel in range(residues.shape[1]):
            residue = residues[index, channel]
            mode = modes[index, channel]
            floor = floors[index]
            for t in range(len(residue)):
                rest = get(residue, t) - get(mode, t)
                put(residue, t, rest)
                n_above += abs(rest) > floor
        active[index] &= n_above > 0


def peel(
    signals: Floats, next_modes: Callable[[Floats, Bools], Modes], options: SiftOptions
) -> list[Modes]:
    """Take modes off the signals until each one meets a condition that ends its decomposition."""
    residues = signals.copy()
    floors = _NEGLIGIBLE * np.abs(signals).max(axis=(1, 2))
    energy_share, error_share = options["residual_energy"], options["reconstruction_error"]
    variance = signals.var(axis=2).sum(axis=1) if energy_share or error_share else 0.0
    active = np.ones(len(signals), bool)
    levels: list[Modes] = []
    while len(levels) < (options["max_imfs"] or _MOST_IMFS):
        if energy_share:
            active &= residues.var(axis=2).sum(axis=1) > energy_share * variance
        if error_share:
            error = residues - signals.mean(axis=2, keepdims=True)
            active &= (error**2).mean(axis=2).sum(axis=1) > error_share**2 * variance
        if not active.any():
            break
        modes = next_modes(residues, active)
        active &= modes.found
        if active.any():
            _take_off(residues, modes.values, floors, active)
            levels.append(modes)
    if len(levels) == _MOST_IMFS != options["max_imfs"]:
        warnings.warn(
            f"The decomposition was cut off at {_MOST_IMFS} IMFs, a sign of too much sifting. "
            "Lower max_sifts or loosen the stop rule.",
            stacklevel=2,
        )
    return levels


def _normalise(signals: Floats, rule: SiftRule) -> tuple[Floats, Floats]:
    """Remove each channel's offset, and scale each signal by a power of two to a peak near 1."""
    high, low = signals.max(axis=2, keepdims=True) / 2, signals.min(axis=2, keepdims=True) / 2
    offset, swing = high + low, high - low
    if rule.needs_amplitude:
        # These rules accept an IMF unsifted, which a shift would spoil. A small offset costs no
        # precision, and the first sift removes it.
        offset[np.abs(offset) < swing] = 0
    _, exponent = np.frexp(swing.max(axis=1, keepdims=True))
    scale = np.ldexp(1.0, np.clip(exponent, -1000, 1000))
    centred = signals - offset
    centred /= scale
    return centred, scale


def _integrated(slopes: Floats) -> Floats:
    values = np.concatenate([np.zeros_like(slopes[..., :1]), slopes.cumsum(axis=-1)], axis=-1)
    return values - values.mean(axis=-1, keepdims=True)


def _extract(
    signals: Floats, method: Extract, directions: Floats, rule: SiftRule, n_threads: int
) -> list[Modes]:
    centred, scale = _normalise(signals, rule)
    with closing(Sifter(signals.shape[-1], directions, rule, n_threads)) as sifter:
        levels = method(centred, sifter)
    for modes in levels:
        np.multiply(modes.values, scale, out=modes.values)
    return levels


def _assemble(
    x: Floats, parts: Iterator[tuple[slice, list[Modes]]], max_imfs: int | None
) -> Decomposition:
    """Lay the blocks' modes out as one result. Blocks are held only until its size is known."""
    held = []
    n_levels = 0
    for rows, levels in parts:
        held.append((rows, levels))
        n_levels = max(n_levels, len(levels))
        if n_levels == max_imfs:
            break
    imfs = np.empty((*x.shape[:2], n_levels, x.shape[2]))
    sifts = np.zeros(imfs.shape[:-1], np.int64)
    converged = np.ones(imfs.shape[:-1], bool)
    residue = x.copy()
    n_imfs = np.zeros(x.shape[:2], np.int64)
    for rows, levels in itertools.chain((held.pop() for _ in range(len(held))), parts):
        imfs[rows, :, len(levels) :] = 0
        for level, modes in enumerate(levels):
            imfs[rows, :, level] = modes.values
            residue[rows] -= modes.values
            sifts[rows, :, level] = modes.sifts[:, None]
            converged[rows, :, level] = modes.converged[:, None]
            n_imfs[rows] += modes.found[:, None]
    return Decomposition(imfs, residue, n_imfs, sifts, converged)


def reshaped(result: Decomposition, shape: tuple[int, ...]) -> Decomposition:
    """Give a result the leading axes of an input of `shape`."""
    levels = (*shape[:-1], result.imfs.shape[-2])
    return Decomposition(
        result.imfs.reshape(*levels, shape[-1]),
        result.residue.reshape(shape),
        result.n_imfs.reshape(shape[:-1]),
        result.sifts.reshape(levels),
        result.converged.reshape(levels),
    )


def decompose(
    x: Floats,
    directions: Floats,
    options: SiftOptions,
    method: Extract | None = None,
) -> Decomposition:
    """Decompose a batch by plain sifting, or one signal at a time by `method`."""
    return diagnose(x, sift_batch(x, directions, options, method), options)


def sift_batch(
    x: Floats, directions: Floats, options: SiftOptions, method: Extract | None = None
) -> Decomposition:
    """`decompose` without its warnings, for a method whose `x` is not the caller's signal."""
    n_channels = directions.shape[1]
    n_times = x.shape[-1]
    signals = x.reshape(-1, n_channels, n_times)
    rule = rule_from(options, multivariate=n_channels > 1)
    n_threads = thread_count(options["n_threads"])
    n_outer = n_threads if len(signals) >= n_threads else 1  # else the threads share each signal
    size = min(_BLOCK_SAMPLES // (n_times * len(directions)), len(signals) // (2 * n_threads))
    if method or options["differentiate"]:
        size = 1

    def plain(block: Floats, sifter: Sifter) -> list[Modes]:
        with progress("IMFs", None, enabled=len(signals) == 1) as advance:

            def next_modes(residues: Floats, active: Bools) -> Modes:
                advance(1)
                return sifter.first_modes(residues, active)

            return peel(block, next_modes, options)

    def run(rows: slice) -> tuple[slice, list[Modes]]:
        settings = (method or plain, directions, rule, n_threads // n_outer)
        levels = _extract(signals[rows], *settings)
        if options["differentiate"] and not levels and n_times > 1:
            levels = _extract(np.diff(signals[rows]), *settings)
            levels = [modes._replace(values=_integrated(modes.values)) for modes in levels]
        return rows, levels

    parts = threaded_map(run, blocks(len(signals), size), n_outer, "Sifting")
    return reshaped(_assemble(signals, parts, options["max_imfs"]), x.shape)
