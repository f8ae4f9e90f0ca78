"""Putting the modes of a batch together, block by block, while the later blocks are sifted.

The number of levels is known only at the last block. But blocks that waited for it would each need
new memory, and getting that from the system takes a quarter of the time of plain EMD.
"""

from collections.abc import Iterable
from typing import NamedTuple, cast

import numpy as np

from hhtcore.core.arrays import Floats
from hhtcore.sifting.kernels.scaling import Modes, Output, lay_out

_RESERVED_LEVELS = 2
"""Room for later signals that have more modes. Memory costs nothing until it is written."""


class Block(NamedTuple):
    """The modes of some rows of a batch, before they are scaled back."""

    rows: slice
    modes: list[Modes]
    scales: Floats


def with_spare_levels(modes: Modes) -> Modes:
    """Return `modes` with the contiguous values that the kernel `lay_out` is compiled for.

    For several signals, `Sifter.take_modes` returns a view of the first levels of a larger array.
    `lay_out` ignores the spare levels of that array. A copy would slow plain EMD by a tenth.
    """
    if modes.values.flags.c_contiguous:
        return modes
    return modes._replace(values=cast(Floats, modes.values.base))


def _with_more_levels(out: Output, n_filled: int, n_levels: int, memory: Floats) -> Output:
    """Return `out` with `n_levels`, and with the modes of its first `n_filled` signals.

    Its modes are in `memory`, which may be where they were before.
    """
    n_signals, n_channels, n_before, n_times = out.imfs.shape
    shape = n_signals, n_channels, n_levels
    imfs = memory[: out.residue.size * n_levels].reshape(*shape, n_times)
    sifts, converged = np.zeros(shape, np.int64), np.ones(shape, bool)
    if n_filled:
        for signal in reversed(range(n_filled)):  # so that no mode is overwritten before it moves
            imfs[signal, :, :n_before] = out.imfs[signal]
        imfs[:n_filled, :, n_before:] = 0
        sifts[..., :n_before], converged[..., :n_before] = out.sifts, out.converged
    return Output(imfs, out.residue, out.n_imfs, sifts, converged)


def assemble(x: Floats, sifted_blocks: Iterable[Block], max_imfs: int | None) -> Output:
    """Copy the modes of the blocks of `x`, which come in order, into one result."""
    n_signals, n_channels, n_times = x.shape
    memory = np.empty(0)
    out = Output(
        imfs=memory.reshape(n_signals, n_channels, 0, n_times),
        residue=x.copy(),
        n_imfs=np.zeros((n_signals, n_channels), np.int64),
        sifts=np.empty((n_signals, n_channels, 0), np.int64),
        converged=np.empty((n_signals, n_channels, 0), bool),
    )
    for block in sifted_blocks:
        n_levels = sum(modes.n_levels for modes in block.modes)
        if n_levels > out.imfs.shape[2]:
            if n_levels * x.size > memory.size:
                may_grow = block.rows.stop < n_signals and n_levels != max_imfs
                n_reserved = _RESERVED_LEVELS if may_grow else 0
                memory = np.empty((n_levels + n_reserved) * x.size)
            out = _with_more_levels(out, block.rows.start, n_levels, memory)
        level = 0
        while block.modes:  # each is freed once it is copied
            modes = block.modes.pop(0)
            lay_out(with_spare_levels(modes), block.scales, block.rows.start, level, out)
            level += modes.n_levels
        if level < out.imfs.shape[2]:
            out.imfs[block.rows, :, level:] = 0
    return out
