"""How many of a study's epochs a calibration can afford to decompose again."""

from collections.abc import Sequence
from typing import NamedTuple

MOST_RECORDINGS = 16

_FREE_SECONDS = 0.8
"""The CPU time that each variant's calibration may take, however small the study is."""
_SHARE_OF_STUDY = 0.07
"""A calibration may also take this share of the variant's time on the whole dataset."""
_MOST_SIGNALS = 512
_MOST_SAMPLES = 2_000_000
_FEWEST_SIGNALS = 8
_FEWEST_DRAWS = 4
_SHORTEST_SECONDS = 2.0
_LONGEST_SECONDS = 200.0


class Sample(NamedTuple):
    """How much of a dataset a calibration uses."""

    n_draws: int
    """A draw is one channel of an epoch, or all channels if the method takes them together."""
    seconds: float
    """Longer epochs are cut to this duration."""


def most_seconds(seconds_in_study: float) -> float:
    """Return the CPU time for calibrating a variant that takes `seconds_in_study` on a dataset."""
    return max(_FREE_SECONDS, _SHARE_OF_STUDY * seconds_in_study)


def affordable_sample(
    shapes: Sequence[tuple[int, ...]],
    sfreq: float,
    *,
    n_recordings: int,
    n_versions: int,
    seconds_per_sample: float,
    joins_channels: bool,
) -> Sample:
    """Return the largest sample that fits into a calibration's CPU time.

    `shapes` are the (n_epochs, n_channels, n_times) of some of the dataset's `n_recordings`. A
    signal's length changes what a method finds, so epochs are cut only if too few whole epochs fit.
    """
    sizes = [n_epochs * n_channels * n_times for n_epochs, n_channels, n_times in shapes]
    samples_in_study = n_recordings * sum(sizes) / len(sizes)
    affordable_samples = most_seconds(samples_in_study * seconds_per_sample) / seconds_per_sample
    samples_per_version = min(affordable_samples / n_versions, _MOST_SAMPLES)

    channels_per_draw = 1
    if joins_channels:
        channels_per_draw = max(n_channels for _, n_channels, _ in shapes)
    fewest_draws = max(_FEWEST_SIGNALS // channels_per_draw, _FEWEST_DRAWS)
    affordable_seconds = samples_per_version / (fewest_draws * channels_per_draw) / sfreq
    seconds = max(min(affordable_seconds, _LONGEST_SECONDS), _SHORTEST_SECONDS)

    lengths = [min(n_times, seconds * sfreq) for _, _, n_times in shapes]
    mean_length = sum(lengths) / len(lengths)
    n_signals = min(samples_per_version / mean_length, _MOST_SIGNALS)
    n_draws = max(round(n_signals / channels_per_draw), fewest_draws)
    return Sample(n_draws, seconds)
