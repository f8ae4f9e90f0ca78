"""Average one recording's trials, event by event, before they are decomposed."""

from dataclasses import replace

import numpy as np

from hhtcore.detection.averaging import plan_averages
from hhtcore.pipeline.tasks.averaging import Average
from hhtcore.storage import hdf5


def run(task: Average) -> None:
    epochs = hdf5.read_epochs(task.epochs)
    with hdf5.open_file(task.epochs) as file:
        attributes = hdf5.read_attributes(file)
    groups = [
        (size, group) for size in task.n_averaged for group in plan_averages(epochs.events, size)
    ]
    first, last = (np.array([group[end] for _, group in groups], int) for end in (0, -1))
    means = [epochs.data[group].mean(axis=0) for _, group in groups]
    averages = replace(
        epochs,
        data=np.reshape(means, (-1, *epochs.data.shape[1:])),
        events=tuple(epochs.events[index] for index in first),
        onsets=epochs.onsets[first],
        sources={},
    )
    n_averaged = np.array([size for size, _ in groups], int)
    hdf5.write_epochs(
        task.output, averages, attributes, n_averaged=n_averaged, first=first, last=last
    )
