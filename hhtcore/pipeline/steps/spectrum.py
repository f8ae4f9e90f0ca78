"""Compute one subject's Fourier spectrum in each condition, with no decomposition."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import h5py
import numpy as np
import pandas as pd

from hhtcore.core.arrays import Floats, ratio
from hhtcore.core.errors import InputError
from hhtcore.measures.plain_spectrum import measure_plain
from hhtcore.measures.rows import Signals
from hhtcore.pipeline.tasks.comparing import SubjectSpectrum
from hhtcore.recordings.spellings import Renaming, renamed, renamings
from hhtcore.spectra.tapered import tapered_courses
from hhtcore.statistics.aperiodic import aperiodic_rows
from hhtcore.statistics.conditions import Membership
from hhtcore.statistics.region_means import region_rows
from hhtcore.statistics.regions import Regions, region_members
from hhtcore.statistics.subject_means import (
    ConditionRows,
    band_means,
    condition_means,
    mean_density,
)
from hhtcore.storage import hdf5
from hhtcore.storage.blocks import BLOCK_SAMPLES, signal_blocks
from hhtcore.storage.epoch_conditions import kept_conditions
from hhtcore.storage.shard_files import joined_frames, write_shard

_SPILLS = ["spill_below", "spill_above"]
_SAMPLES_AT_ONCE = BLOCK_SAMPLES // 4


class _Part(NamedTuple):
    """The measures of one block of a recording's epochs and channels, in one condition."""

    channels: list[str]
    rows: ConditionRows
    courses: Floats
    """What `tapered_courses` gives, or empty if the study has no time courses."""


def _parts_of(
    task: SubjectSpectrum, file: h5py.File, membership: Membership, renaming: Renaming
) -> Iterator[tuple[str, _Part]]:
    info, data = hdf5.read_info(file), file["data"]
    sfreq, tmin, n_times = info["sfreq"], info["times"][0], data.shape[-1]
    if task.aperiodic and task.aperiodic[1] >= sfreq / 2:
        raise InputError(
            f"aperiodic.fmax is {task.aperiodic[1]:g} Hz, but {info['recording']} is sampled at "
            f"{sfreq:g} Hz. Set it below {sfreq / 2:g}."
        )
    padding = hdf5.read_padding(file)
    conditions_by_epoch = kept_conditions(file, membership)
    for epochs, channels in signal_blocks(data.shape, _SAMPLES_AT_ONCE):
        x, channel_names = data[epochs, channels], renamed(info["channels"][channels], renaming)
        padded = padding.padded(epochs, channels, n_times) if padding and task.grid else x
        for condition in membership:
            is_member = np.array(
                [condition in names for names in conditions_by_epoch[epochs]], bool
            )
            if not is_member.any():
                continue
            signals = Signals(x[is_member], sfreq, stretches=info.get("stretches"))
            plain = measure_plain(signals, task.limits)
            density = pd.DataFrame(plain.density.sum(axis=0), channel_names)
            bands = plain.band_rows(channel_names, task.limits)
            numbers = np.arange(len(data))[epochs][is_member]
            bands["epoch"] = np.repeat(numbers, len(bands) // len(numbers))
            rows = ConditionRows(
                bands, None, density, len(signals.x), signals.n_good / sfreq, sfreq
            )
            courses = np.empty(0)
            if task.grid:
                n_pad = (padded.shape[-1] - n_times) // 2
                centres = n_pad + task.grid.frames(n_times, sfreq, tmin).centres
                event_sample = n_pad - round(tmin * sfreq)
                courses = tapered_courses(
                    padded[is_member], sfreq, task.limits, centres, event_sample
                )
            yield condition, _Part(channel_names, rows, courses)


def _part_of_regions(blocks: list[_Part], regions: Regions) -> _Part | None:
    """Average the power of each region's channels, which may lie in several of the `blocks`."""
    rows = region_rows([block.rows for block in blocks], regions)
    if rows is None:
        return None
    names, courses = rows.density.index.tolist(), blocks[0].courses
    if courses.size:
        channels = list(dict.fromkeys(name for block in blocks for name in block.channels))
        sums = np.zeros((len(channels), *courses.shape[1:]))
        for block in blocks:
            sums[[channels.index(name) for name in block.channels]] += block.courses
        members = region_members(regions, channels)
        courses = np.array([sums[members[name]].mean(axis=0) for name in names])
    return _Part(names, rows, courses)


def _channels_by_file(task: SubjectSpectrum) -> dict[str, tuple[str, ...]]:
    channels = {}
    for path in task.epochs:
        try:
            with hdf5.open_file(path) as file:
                channels[path] = hdf5.read_texts(file, "channels")
        except hdf5.Skipped:  # the table `skipped` lists it
            continue
    return channels


def _by_condition(task: SubjectSpectrum, by_file: dict[str, Renaming]) -> dict[str, list[_Part]]:
    parts: dict[str, list[_Part]] = defaultdict(list)
    for path, renaming in by_file.items():
        of_recording = defaultdict(list)
        with hdf5.open_file(path) as file:
            for condition, part in _parts_of(task, file, task.epochs[path], renaming):
                of_recording[condition].append(part)
        for condition, blocks in of_recording.items():
            parts[condition] += blocks
            if of_regions := _part_of_regions(blocks, task.regions):
                parts[condition].append(of_regions)
    return dict(sorted(parts.items()))


def _means(task: SubjectSpectrum, parts: list[ConditionRows]) -> pd.DataFrame:
    """Return the subject's rows of the table `spectrum_means` for one condition."""
    by_band = band_means(parts, ["power", "untapered", *_SPILLS])
    power, untapered, *spills = by_band.to_numpy().T
    checks = {name: ratio(spill, power) for name, spill in zip(_SPILLS, spills, strict=True)}
    checks["untapered"] = 10 * np.log10(np.where(untapered > 0, untapered, np.nan))
    means = condition_means(parts, task.limits)
    # A measure without a band gets the place -1, and so the NaN that is added at the end.
    place_of = {key: place for place, key in enumerate(by_band.index)}
    keys = zip(means["channel"].tolist(), means["band"].tolist(), strict=True)
    places = [place_of.get(key, -1) for key in keys]
    return means.assign(**{name: np.append(one, np.nan)[places] for name, one in checks.items()})


def _mean_courses(parts: dict[str, list[_Part]]) -> dict[str, np.ndarray]:
    """Return the subject's mean time courses, by condition and channel, as arrays for the shard."""
    every_part = [part for of_condition in parts.values() for part in of_condition]
    channels = list(dict.fromkeys(name for part in every_part for name in part.channels))
    n_epochs = np.zeros((len(parts), len(channels)), int)
    sums = np.zeros(n_epochs.shape + every_part[0].courses.shape[1:])
    for condition_index, of_condition in enumerate(parts.values()):
        for part in of_condition:
            channel_indices = [channels.index(name) for name in part.channels]
            n_epochs[condition_index, channel_indices] += part.rows.n_epochs
            sums[condition_index, channel_indices] += part.courses
    return {
        "conditions": np.array(list(parts)),
        "channels": np.array(channels),
        "n_epochs": n_epochs,
        "courses": ratio(sums, n_epochs[..., None, None, None]),
    }


def run(task: SubjectSpectrum) -> None:
    channels = _channels_by_file(task)
    by_file = dict(zip(channels, renamings(list(channels.values())), strict=True))
    parts = _by_condition(task, by_file)
    tables = defaultdict(list)
    for condition, of_condition in parts.items():
        rows = [part.rows for part in of_condition]
        means = _means(task, rows).assign(condition=condition)
        tables["spectrum_means"].append(means)
        if task.aperiodic:
            values, fits = aperiodic_rows(mean_density(rows), *task.aperiodic, task.limits)
            counts = values["channel"].map(means.groupby("channel")["n_epochs"].first())
            tables["subject_means"].append(values.assign(condition=condition, n_epochs=counts))
            tables["aperiodic_fits"].append(fits.assign(condition=condition))
    arrays = _mean_courses(parts) if task.grid and parts else {}
    names = [name for path in channels for name in renamed(channels[path], by_file[path])]
    arrays["all_channels"] = np.array(list(dict.fromkeys(names)), str)
    write_shard(task.output, joined_frames(tables), arrays=arrays)
