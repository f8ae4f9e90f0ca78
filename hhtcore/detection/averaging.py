"""Which trials of a recording are averaged together."""

from collections.abc import Sequence

import numpy as np

from hhtcore.core.arrays import Ints
from hhtcore.core.option_types import Natural, convert

ALL_TRIALS = 0
"""The value of `n_averaged` that means `all`: as many trials as a recording's rarest event has."""


def plan_averages(events: Sequence[str], n_averaged: int) -> list[Ints]:
    """Group the indices of `events`, which are in time order, into averages of equal size.

    A group holds successive trials of one event, and no trial is used twice. Trials that do not
    fill a group are left out: a smaller average is noisier, and a detector could recognise a rare
    target by that noise. With `n_averaged` 0, the size is the count of the rarest event that
    occurs more than once, so that one stray marker does not turn every average into a single trial.

    The groups come in the order of their first trials.
    """
    size = convert("n_averaged", n_averaged, Natural)
    names = np.asarray(events, dtype=str)
    by_event = [np.flatnonzero(names == name) for name in np.unique(names)]
    if size == ALL_TRIALS:
        size = min((len(trials) for trials in by_event if len(trials) > 1), default=1)
    groups = []
    for trials in by_event:
        for start in range(0, len(trials) - size + 1, size):
            groups.append(trials[start : start + size])
    return sorted(groups, key=lambda group: group[0])
