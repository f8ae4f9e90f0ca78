"""Average one recording's trials, event by event, before they are decomposed."""

from dataclasses import replace

import numpy as np

from hhtcore.core.arrays import Ints
from hhtcore.detection.averaging import plan_averages
from hhtcore.pipeline.tasks.averaging import Average
from hhtcore.recordings.padding import EpochPadding
from hhtcore.storage import hdf5


def _averaged_padding(
    padding: EpochPadding, groups: list[Ints], shape: tuple[int, ...]
) -> EpochPadding:
    """Average each group's padded trials, and lay the means end to end as separate stretches."""
    _, n_channels, n_times = shape
    padded = padding.padded(slice(None), slice(None), n_times)
    padded_length = padded.shape[-1]
    stretch_starts = padded_length * np.arange(len(groups))
    return EpochPadding(
        signal=np.hstack([padded[group].mean(axis=0) for group in groups]),
        stretches=np.column_stack([stretch_starts, stretch_starts + padded_length]),
        starts=stretch_starts + padding.n_pad,
        baselines=np.zeros((len(groups), n_channels)),
        n_pad=padding.n_pad,
    )


def run(task: Average) -> None:
    epochs = hdf5.read_epochs(task.epochs)
    groups, sizes = [], []  # for each average: the indices of its trials, and its `n_averaged`
    for size in dict.fromkeys(task.n_averaged):
        for group in plan_averages(epochs.events, size):
            groups.append(group)
            sizes.append(size)
    with hdf5.open_file(task.epochs) as file:
        attributes = hdf5.read_attributes(file)
        of_trials = hdf5.read_padding(file)
        padding = None
        if of_trials and groups:
            padding = _averaged_padding(of_trials, groups, epochs.data.shape)
    first_trials = np.array([group[0] for group in groups], int)
    last_trials = np.array([group[-1] for group in groups], int)
    means = [epochs.data[group].mean(axis=0) for group in groups]
    averages = replace(
        epochs,
        data=np.reshape(means, (-1, *epochs.data.shape[1:])),
        events=tuple(epochs.events[index] for index in first_trials),
        onsets=epochs.onsets[first_trials],
        sources={},
        padding=padding,
    )
    hdf5.write_epochs(
        task.output,
        averages,
        attributes,
        n_averaged=np.array(sizes, int),
        first=first_trials,
        last=last_trials,
    )
