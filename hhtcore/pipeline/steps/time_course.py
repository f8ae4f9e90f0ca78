"""Average one variant's time courses and maps over each subject's trials, by condition."""

from collections.abc import Iterator, Mapping

import h5py
import numpy as np

from hhtcore.core.arrays import ratio
from hhtcore.core.errors import InputError
from hhtcore.pipeline.tasks.comparing import AverageCourses
from hhtcore.statistics.questions import Membership, conditions_of
from hhtcore.storage import hdf5
from hhtcore.storage.shard_files import read_shard_arrays

_SUMMED = ("band_power", "map", "phases", "n_phases")
_Arrays = dict[str, np.ndarray]


def _read(shards: Mapping[str, Membership], *names: str) -> Iterator[tuple[_Arrays, Membership]]:
    for path, membership in shards.items():
        try:
            yield read_shard_arrays(path, names), membership
        except hdf5.Skipped:  # listed in the table of what was left out
            continue


def _sums(task: AverageCourses, subject: str, channels: list[str]) -> _Arrays:
    """Each is (n_conditions, n_channels, ...)."""
    shape = len(task.conditions), len(channels)
    sums = {"n_epochs": np.zeros(shape, int)}
    for arrays, membership in _read(task.shards[subject]):
        rows = [channels.index(name) for name in arrays["channels"]]
        for number, event in enumerate(arrays["events"].tolist()):
            for condition in map(task.conditions.index, conditions_of(event, membership)):
                sums["n_epochs"][condition, rows] += arrays["n_epochs"][number]
                for name in arrays.keys() & _SUMMED:
                    own = arrays[name][number]
                    total = sums.setdefault(name, np.zeros(shape + own.shape[1:], own.dtype))
                    total[condition, rows] += own
    return sums


def _create(file: h5py.File, task: AverageCourses, channels: list[str]) -> None:
    axes = {"subjects": list(task.shards), "conditions": task.conditions, "channels": channels}
    for name, values in (axes | {"bands": task.named_bands}).items():
        file[name] = np.array(values, h5py.string_dtype())
    file.update(times=task.grid.times, freqs=task.grid.edges[:-1] + 0.5)
    shape = tuple(map(len, axes.values()))
    n_times = len(task.grid.times)
    file.create_dataset("n_epochs", shape, int)
    for name in "band_power", "itc":
        file.create_dataset(name, (*shape, len(task.named_bands), n_times), float, fillvalue=np.nan)
    file.create_dataset("density", (*shape, len(file["freqs"]), n_times), "f4", fillvalue=np.nan)


def run(task: AverageCourses) -> None:
    found = (arrays for own in task.shards.values() for arrays, _ in _read(own, "channels"))
    channels = list(dict.fromkeys(name for arrays in found for name in arrays["channels"].tolist()))
    if not channels:
        raise InputError("no recording of any condition is left.")
    named = [task.bands.index(name) for name in task.named_bands]
    with hdf5.create(task.output, "time_frequency", task.labels) as file:
        _create(file, task, channels)
        for row, subject in enumerate(task.shards):
            sums = _sums(task, subject, channels)
            file["n_epochs"][row] = sums["n_epochs"]
            n_epochs = np.where(sums["n_epochs"], sums["n_epochs"], np.nan)[..., None, None]
            if "map" in sums:
                file["band_power"][row] = sums["band_power"][:, :, named] / n_epochs
                file["density"][row] = sums["map"] / n_epochs
            if "phases" in sums:
                # Some trials may have no phase in a band. A mean over the few others would be high
                # by chance. With this divisor, chance is that of all trials, however few have one.
                divisor = np.sqrt(sums["n_phases"] * n_epochs[..., None])
                coherence = ratio(np.abs(sums["phases"]), divisor).mean(axis=-2)
                file["itc"][row] = coherence[:, :, named]
