"""Averaging a recording's trials by condition, a block of signals at a time."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hhtcore.core.arrays import Bools, Floats
from hhtcore.erp.settings import Component

_PREFIX = "erp_"
"""It keeps the arrays apart from the other arrays of a shard."""
CHANNELS = f"{_PREFIX}channels"
ARRAYS = tuple(
    _PREFIX + name
    for name in (
        "conditions",
        "events",
        "channels",
        "times",
        "sfreq",
        "members",
        "sums",
        "amplitudes",
    )
)


class TrialAverage(NamedTuple):
    """One recording's trials of one condition, in µV."""

    channels: list[str]
    times: Floats
    sfreq: float
    waves: Floats
    """(n_components, n_channels, n_times): the average from which each component is measured."""
    amplitudes: Floats
    """(n_components, n_channels, n_trials): each trial's mean in each component's window."""
    events: set[str]


class TrialAverages:
    """Collects the `TrialAverage` of each condition of one recording."""

    def __init__(
        self,
        components: Sequence[Component],
        members: Mapping[str, Bools],
        events: Sequence[str],
        channels: Sequence[str],
        times: Floats,
        sfreq: float,
    ) -> None:
        """`members` tells, for each condition, which of the recording's epochs belong to it."""
        members = {name: is_member for name, is_member in members.items() if is_member.any()}
        n_epochs = len(events)
        self._members = np.array(list(members.values()), bool).reshape(len(members), n_epochs)
        self._windows = [component.samples(times, sfreq) for component in components]
        self._sums = np.zeros((len(members), len(components), len(channels), len(times)))
        self._amplitudes = np.zeros((len(components), len(channels), n_epochs))
        self._axes = {
            "conditions": np.array(list(members), str),
            "events": np.array(events, str),
            "channels": np.array(channels, str),
            "times": np.array(times),
            "sfreq": np.array(sfreq),
        }

    def add(self, block: tuple[slice, slice], signals: Sequence[Floats]) -> None:
        """Add a block. `signals` has (n_epochs, n_channels, n_times) for each component."""
        epochs, channels = block
        for component, (x, window) in enumerate(zip(signals, self._windows, strict=True)):
            self._amplitudes[component, channels, epochs] = x[..., window].mean(axis=-1).T
            for condition, is_member in enumerate(self._members[:, epochs]):
                self._sums[condition, component, channels] += x[is_member].sum(axis=0)

    def arrays(self) -> dict[str, np.ndarray]:
        """Return the arrays for a shard. `averages_in` reads them."""
        values = {"members": self._members, "sums": self._sums, "amplitudes": self._amplitudes}
        return {_PREFIX + name: array for name, array in (self._axes | values).items()}


def averages_in(arrays: Mapping[str, np.ndarray]) -> Iterator[tuple[str, TrialAverage]]:
    """Yield each condition of a recording with its average, from `TrialAverages.arrays`."""
    arrays = {name.removeprefix(_PREFIX): arrays[name] for name in ARRAYS}
    conditions = arrays["conditions"].tolist()
    for name, is_member, sums in zip(conditions, arrays["members"], arrays["sums"], strict=True):
        average = TrialAverage(
            arrays["channels"].tolist(),
            arrays["times"],
            float(arrays["sfreq"]),
            sums / is_member.sum(),
            arrays["amplitudes"][..., is_member],
            set(arrays["events"][is_member].tolist()),
        )
        yield name, average
