"""Cutting a recording into blocks, so that a job's memory does not grow with its channels."""

from hhtcore.core.threads import blocks

BLOCK_SAMPLES = 1_000_000
UNSTORED_IN_MEMORY = 250_000_000
"""Bytes of a result that is not kept, beyond which it waits on disk to be measured."""


def signal_blocks(
    shape: tuple[int, ...], size: int, *, whole_epochs: bool = False, min_signals: int = 1
) -> list[tuple[slice, slice]]:
    """Cut (n_epochs, n_channels, n_times) into slices of epochs and channels of `size` samples."""
    n_epochs, n_channels, n_times = shape
    n_signals = max(size // n_times, min_signals)
    if whole_epochs or n_signals >= n_channels or not n_epochs:
        groups = blocks(n_epochs, n_signals // n_channels) or [slice(0, 0)]
        return [(epochs, slice(0, n_channels)) for epochs in groups]
    return [
        (epoch, some) for epoch in blocks(n_epochs, 1) for some in blocks(n_channels, n_signals)
    ]
