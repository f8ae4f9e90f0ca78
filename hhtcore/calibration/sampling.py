"""How many of a study's epochs a calibration can afford to decompose again."""

from collections.abc import Sequence
from typing import NamedTuple

MOST_RECORDINGS = 16

_FREE_SECONDS = 0.8
"""CPU time that each variant may take, however small the study is."""
_SHARE_OF_STUDY = 0.07
"""Or this share of the time that the variant takes on the whole dataset, if that is more."""
_MOST_SIGNALS = 512
_MOST_SAMPLES = 2_000_000
_FEWEST_SIGNALS = 8
_FEWEST_JOINT_EPOCHS = 4
_SHORTEST_SECONDS = 2.0
_LONGEST_SECONDS = 200.0


class Sample(NamedTuple):
    n_draws: int
    """A draw is one channel of an epoch, or all channels if the method takes them together."""
    seconds: float
    """Longer epochs are cut to this."""


def most_seconds(seconds_in_study: float) -> float:
    """The CPU time for calibrating a variant that takes so long on the whole dataset."""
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
    """`shapes` are (n_epochs, n_channels, n_times), of some of the dataset's `n_recordings`.

    Length changes what a method finds, so epochs are cut only if too few whole ones would fit.
    """
    sizes = [n_epochs * n_channels * n_times for n_epochs, n_channels, n_times in shapes]
    in_study = n_recordings * sum(sizes) / len(sizes)
    n_samples = most_seconds(in_study * seconds_per_sample) / seconds_per_sample
    budget = min(n_samples / n_versions, _MOST_SAMPLES)
    n_channels = max(shape[1] for shape in shapes) if joins_channels else 1
    fewest = max(_FEWEST_SIGNALS // n_channels, _FEWEST_JOINT_EPOCHS)
    longest = min(budget / (fewest * n_channels) / sfreq, _LONGEST_SECONDS)
    seconds = max(longest, _SHORTEST_SECONDS)
    mean_length = sum(min(shape[2], seconds * sfreq) for shape in shapes) / len(shapes)
    n_signals = min(budget / mean_length, _MOST_SIGNALS)
    return Sample(max(round(n_signals / n_channels), fewest), seconds)
