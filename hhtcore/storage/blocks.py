"""Cutting a recording into blocks, so that a job's memory does not grow with its channels."""

from hhtcore.core.threads import blocks

BLOCK_SAMPLES = 1_000_000
"""How many samples a method is given at once."""
MEASURING_BLOCK_SAMPLES = BLOCK_SAMPLES // 8
"""How many samples are measured at once. Measuring holds several arrays for each mode."""
UNSTORED_IN_MEMORY = 250_000_000
"""The most bytes of a discarded result that stay in memory. A larger result waits on disk."""


def signal_blocks(
    shape: tuple[int, ...], size: int, *, whole_epochs: bool = False, min_signals: int = 1
) -> list[tuple[slice, slice]]:
    """Cut (n_epochs, n_channels, n_times) into blocks of about `size` samples.

    Each block is a slice of the epochs and a slice of the channels. A signal is never cut in time.
    """
    n_epochs, n_channels, n_times = shape
    n_signals = max(size // n_times, min_signals)
    all_channels = slice(0, n_channels)
    if not n_epochs:  # one empty block, so that a result with the right shape is still written
        return [(slice(0, 0), all_channels)]
    if whole_epochs or n_signals >= n_channels:
        return [(epochs, all_channels) for epochs in blocks(n_epochs, n_signals // n_channels)]
    channel_groups = blocks(n_channels, n_signals)
    return [(epoch, channels) for epoch in blocks(n_epochs, 1) for channels in channel_groups]
