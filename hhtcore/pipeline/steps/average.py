"""Average one recording's trials, event by event, before they are decomposed."""

from dataclasses import replace

import numpy as np

from hhtcore.core.arrays import Ints
from hhtcore.detection.averaging import plan_averages
from hhtcore.pipeline.tasks.averaging import Average
from hhtcore.recordings.padding import Surroundings
from hhtcore.storage import hdf5


def _averaged(around: Surroundings, groups: list[Ints], shape: tuple[int, ...]) -> Surroundings:
    """The means of the padded trials, end to end, each as a stretch of its own."""
    _, n_channels, n_times = shape
    padded = around.padded(slice(None), slice(None), n_times)
    length = padded.shape[-1]
    firsts = length * np.arange(len(groups))
    return Surroundings(
        signal=np.hstack([padded[group].mean(axis=0) for group in groups]),
        stretches=np.column_stack([firsts, firsts + length]),
        starts=firsts + around.n_pad,
        baselines=np.zeros((len(groups), n_channels)),
        n_pad=around.n_pad,
    )


def run(task: Average) -> None:
    epochs = hdf5.read_epochs(task.epochs)
    by_size = {size: plan_averages(epochs.events, size) for size in task.n_averaged}
    groups = [group for own in by_size.values() for group in own]
    with hdf5.open_file(task.epochs) as file:
        attributes = hdf5.read_attributes(file)
        around = hdf5.read_surroundings(file)
        surroundings = _averaged(around, groups, epochs.data.shape) if around and groups else None
    first, last = (np.array([group[end] for group in groups], int) for end in (0, -1))
    means = [epochs.data[group].mean(axis=0) for group in groups]
    averages = replace(
        epochs,
        data=np.reshape(means, (-1, *epochs.data.shape[1:])),
        events=tuple(epochs.events[index] for index in first),
        onsets=epochs.onsets[first],
        sources={},
        surroundings=surroundings,
    )
    sizes = np.array([size for size, own in by_size.items() for _ in own], int)
    hdf5.write_epochs(task.output, averages, attributes, n_averaged=sizes, first=first, last=last)
