"""From first modes to whole decompositions: the loop over IMFs, and the batch around it."""

import itertools
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from hhtcore.core.arrays import Bools, Floats
from hhtcore.core.progress import progress
from hhtcore.core.threads import blocks, thread_count, threaded_map
from hhtcore.core.warn import warn_the_caller
from hhtcore.sifting.diagnosis import diagnose
from hhtcore.sifting.kernels.rule import SiftRule
from hhtcore.sifting.kernels.scaling import Modes, Output, lay_out, normalise
from hhtcore.sifting.options import SiftOptions, rule_from
from hhtcore.sifting.result import Decomposition
from hhtcore.sifting.sifter import Sifter, with_sifter

Extract = Callable[[Floats, Sifter], list[Modes]]
"""A method: given signals (n_signals, n_channels, n_times), it returns their modes in order."""
TakeModes = Callable[[Floats, Bools, Floats, int], Modes]
"""A function like `Sifter.take_modes`."""

_NEGLIGIBLE = 1e-10
_MOST_IMFS = 200
"""Far more than any signal holds; it makes sure that every decomposition ends."""
_BLOCK_SAMPLES = 40_000


class _Block(NamedTuple):
    """The modes of some rows of a batch, before they are scaled back."""

    rows: slice
    modes: list[Modes]
    scales: Floats


def one_by_one(next_mode: Callable[[Floats], Modes]) -> TakeModes:
    """Make a step for `peel` of a function that finds one signal's next mode."""

    def take_modes(residues: Floats, active: Bools, floors: Floats, most: int) -> Modes:
        modes = next_mode(residues)
        residues -= modes.values[:, 0]
        active &= modes.found[:, 0] & (np.abs(residues).max(axis=(1, 2)) > floors)
        return modes

    return take_modes


def peel(signals: Floats, take_modes: TakeModes, options: SiftOptions) -> list[Modes]:
    """Take modes off the signals until each one meets a condition that ends its decomposition."""
    residues = signals.copy()
    floors = _NEGLIGIBLE * np.abs(signals).max(axis=(1, 2))
    energy_share, error_share = options["residual_energy"], options["reconstruction_error"]
    variance = signals.var(axis=2).sum(axis=1) if energy_share or error_share else 0.0
    active = np.ones(len(signals), bool)
    taken = []
    n_left = options["max_imfs"] or _MOST_IMFS
    while n_left:
        if energy_share:
            active &= residues.var(axis=2).sum(axis=1) > energy_share * variance
        if error_share:
            error = residues - signals.mean(axis=2, keepdims=True)
            active &= (error**2).mean(axis=2).sum(axis=1) > error_share**2 * variance
        if not np.count_nonzero(active):
            break
        modes = take_modes(residues, active, floors, 1 if energy_share or error_share else n_left)
        if np.count_nonzero(modes.found):
            taken.append(modes)
            n_left -= modes.n_levels
    if not (n_left or options["max_imfs"]):
        warn_the_caller(
            f"The decomposition was cut off at {_MOST_IMFS} IMFs, a sign of too much sifting. "
            "Lower max_sifts or loosen the stop rule."
        )
    return taken


def _sift_plainly(options: SiftOptions, signals: Floats, sifter: Sifter) -> list[Modes]:
    return peel(signals, sifter.take_modes, options)


def _sift_with_progress(options: SiftOptions, signal: Floats, sifter: Sifter) -> list[Modes]:
    with progress("IMFs", None) as advance:

        def take_mode(residues: Floats, active: Bools, floors: Floats, most: int) -> Modes:
            advance(1)
            return sifter.take_modes(residues, active, floors, 1)

        return peel(signal, take_mode, options)


def _integrated(slopes: Modes) -> Modes:
    steps = slopes.values[:, : slopes.n_levels]
    values = np.concatenate([np.zeros_like(steps[..., :1]), steps.cumsum(axis=-1)], axis=-1)
    return slopes._replace(values=values - values.mean(axis=-1, keepdims=True))


def _extract(
    signals: Floats, method: Extract, directions: Floats, rule: SiftRule, n_threads: int
) -> tuple[list[Modes], Floats]:
    centred, scales = np.empty(signals.shape), np.empty(len(signals))
    # The rules that read the amplitude accept an IMF unsifted, which a shift would spoil. A small
    # offset costs no precision, and the first sift removes it.
    normalise(signals, rule.needs_amplitude, centred, scales)
    work = partial(method, centred)
    return with_sifter(work, signals.shape[-1], directions, rule, n_threads), scales


def _assemble(x: Floats, parts: Iterator[_Block], max_imfs: int | None) -> Output:
    """Lay the blocks' modes out as one result. Modes are let go as soon as its size allows."""
    held = []
    n_levels = 0
    for block in parts:
        held.append(block)
        n_levels = max(n_levels, sum(modes.n_levels for modes in block.modes))
        if n_levels == max_imfs:
            break
    n_signals, n_channels, n_times = x.shape
    levels = n_signals, n_channels, n_levels
    out = Output(
        imfs=np.empty((*levels, n_times)),
        residue=x.copy(),
        n_imfs=np.zeros(levels[:2], np.int64),
        sifts=np.empty(levels, np.int64),
        converged=np.empty(levels, bool),
    )
    for rows, taken, scales in itertools.chain(held, parts):
        level = 0
        while taken:
            modes = taken.pop(0)
            lay_out(modes, scales, rows.start, level, out)
            level += modes.n_levels
        if level < n_levels:
            lacking = np.s_[rows, :, level:]
            out.imfs[lacking], out.sifts[lacking], out.converged[lacking] = 0, 0, True
    return out


def reshaped(result: Output | Decomposition, shape: tuple[int, ...]) -> Decomposition:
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
    is_one_long = len(signals) == 1 and n_times * len(directions) > _BLOCK_SAMPLES
    extract = method or partial(_sift_with_progress if is_one_long else _sift_plainly, options)

    def run(rows: slice) -> _Block:
        settings = (extract, directions, rule, n_threads // n_outer)
        taken, scales = _extract(signals[rows], *settings)
        if options["differentiate"] and not taken and n_times > 1:
            slopes, scales = _extract(np.diff(signals[rows]), *settings)
            taken = [_integrated(modes) for modes in slopes]
        return _Block(rows, taken, scales)

    parts = threaded_map(run, blocks(len(signals), size), n_outer, "Sifting")
    return reshaped(_assemble(signals, parts, options["max_imfs"]), x.shape)
