"""Average one variant's time courses and maps over each subject's trials, by condition."""

from collections.abc import Iterator, Mapping, Sequence

import h5py
import numpy as np

from hhtcore.core.arrays import ratio
from hhtcore.core.errors import InputError
from hhtcore.measures.event_sums import summed_labels
from hhtcore.pipeline.steps.shard_spellings import shard_renamings
from hhtcore.pipeline.tasks.comparing import AverageCourses
from hhtcore.recordings.spellings import Renaming, renamed
from hhtcore.statistics.conditions import Membership, conditions_of
from hhtcore.statistics.regions import Regions, check_region_names, region_members
from hhtcore.storage import hdf5
from hhtcore.storage.shard_files import read_shard_arrays

_SUMMED = ("band_power", "map", "phases", "n_phases")
_Arrays = dict[str, np.ndarray]


def _read_arrays(
    shards: Mapping[str, Membership], renamings: Mapping[str, Renaming], names: Sequence[str] = ()
) -> Iterator[tuple[_Arrays, Membership]]:
    """Yield the arrays of each shard that was not skipped: those in `names`, or else all."""
    for path, membership in shards.items():
        try:
            arrays = read_shard_arrays(path, names)
        except hdf5.Skipped:  # the table `skipped` lists it
            continue
        arrays["channels"] = np.array(renamed(arrays["channels"].tolist(), renamings[path]))
        yield arrays, membership


def _channels_and_regions(
    task: AverageCourses, renamings: Mapping[str, Renaming]
) -> tuple[list[str], Regions]:
    """Return the channels and the regions that any recording has, in their first order."""
    channels: dict[str, None] = {}
    regions: set[str] = set()
    for shards in task.shards.values():
        for arrays, _ in _read_arrays(shards, renamings, ["channels"]):
            channels |= dict.fromkeys(arrays["channels"].tolist())
            regions.update(region_members(task.regions, arrays["channels"].tolist()))
    check_region_names(task.regions, list(channels))
    return list(channels), {name: task.regions[name] for name in task.regions if name in regions}


def _sums(
    task: AverageCourses,
    subject: str,
    channels: Sequence[str],
    renamings: Mapping[str, Renaming],
    region: str | None,
) -> _Arrays:
    """Sum a subject's arrays over its epochs. Each sum is (n_conditions, n_channels, ...).

    With a `region`, the `channels` are the region's, and only recordings with all of them count.
    """
    shape = len(task.conditions), len(channels)
    sums = {"n_epochs": np.zeros(shape, int)}
    for arrays, membership in _read_arrays(task.shards[subject], renamings):
        present = arrays["channels"].tolist()
        if region is None:
            picks = list(range(len(present)))
            channel_indices = [channels.index(name) for name in present]
        elif members := region_members({region: tuple(channels)}, present):
            picks, channel_indices = members[region], list(range(len(channels)))
        else:
            continue
        for label_index, label in enumerate(summed_labels(arrays)):
            for condition in conditions_of(label.event, membership, label.excluded_from):
                place = task.conditions.index(condition), channel_indices
                sums["n_epochs"][place] += arrays["n_epochs"][label_index]
                for name in arrays.keys() & _SUMMED:
                    of_label = arrays[name][label_index][picks]
                    if name not in sums:
                        sums[name] = np.zeros(shape + of_label.shape[1:], of_label.dtype)
                    sums[name][place] += of_label
    return sums


def _means(task: AverageCourses, sums: _Arrays) -> _Arrays:
    """Return a subject's part of the file's datasets, each (n_conditions, n_channels, ...)."""
    band_indices = [task.bands.index(name) for name in task.named_bands]
    means = {"n_epochs": sums["n_epochs"]}
    n_epochs = np.where(sums["n_epochs"], sums["n_epochs"], np.nan)[..., None, None]
    if "map" in sums:
        means["band_power"] = sums["band_power"][:, :, band_indices] / n_epochs
        means["density"] = sums["map"] / n_epochs
    if "phases" in sums:
        # Some trials may have no phase in a band, and a mean over only the others would be high
        # by chance. This divisor gives the chance level of all trials.
        divisor = np.sqrt(sums["n_phases"] * n_epochs[..., None])
        means["itc"] = ratio(np.abs(sums["phases"]), divisor).mean(axis=-2)[:, :, band_indices]
    return means


def _create_datasets(file: h5py.File, task: AverageCourses, channels: list[str]) -> None:
    axes = {"subjects": list(task.shards), "conditions": task.conditions, "channels": channels}
    for name, labels in (axes | {"bands": task.named_bands}).items():
        file[name] = np.array(labels, h5py.string_dtype())
    file.update(times=task.grid.times, freqs=task.grid.edges[:-1] + 0.5)  # the bins are 1 Hz wide
    shape = len(task.shards), len(task.conditions), len(channels)
    n_times = len(task.grid.times)
    file.create_dataset("n_epochs", shape, int)
    for name in "band_power", "itc":
        file.create_dataset(name, (*shape, len(task.named_bands), n_times), float, fillvalue=np.nan)
    file.create_dataset("density", (*shape, len(file["freqs"]), n_times), "f4", fillvalue=np.nan)


def run(task: AverageCourses) -> None:
    renamings = shard_renamings(task.shards)
    channels, regions = _channels_and_regions(task, renamings)
    if not channels:
        raise InputError("no recording of any condition is left.")
    with hdf5.create(task.output, "time_frequency", task.labels) as file:
        _create_datasets(file, task, [*channels, *regions])
        for row, subject in enumerate(task.shards):
            sums = _sums(task, subject, channels, renamings, region=None)
            for name, values in _means(task, sums).items():
                file[name][row, :, : len(channels)] = values
            for column, (region, members) in enumerate(regions.items(), len(channels)):
                sums = _sums(task, subject, members, renamings, region)
                # The coherences are averaged, as the phases of two channels could cancel.
                for name, values in _means(task, sums).items():
                    file[name][row, :, column] = values.mean(axis=1)
