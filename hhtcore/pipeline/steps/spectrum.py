"""Take one subject's own spectrum in each condition, with no decomposition."""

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
from hhtcore.spectra.tapered import tapered_courses
from hhtcore.statistics.aperiodic import aperiodic_rows
from hhtcore.statistics.questions import Membership, conditions_of
from hhtcore.statistics.subject_means import ConditionRows, condition_means, mean_density
from hhtcore.storage import hdf5
from hhtcore.storage.blocks import BLOCK_SAMPLES, signal_blocks
from hhtcore.storage.shard_files import joined_frames, write_shard

_SPILLS = ["spill_below", "spill_above"]


class _Part(NamedTuple):
    """What some epochs and channels of a recording give to one condition."""

    channels: list[str]
    rows: ConditionRows
    courses: Floats
    """What `tapered_courses` gives, or empty if the study has no time courses."""


def _parts_of(
    task: SubjectSpectrum, file: h5py.File, membership: Membership
) -> Iterator[tuple[str, _Part]]:
    info, data = hdf5.read_info(file), file["data"]
    sfreq, tmin, n_times = info["sfreq"], info["times"][0], data.shape[-1]
    if task.aperiodic and task.aperiodic[1] >= sfreq / 2:
        raise InputError(
            f"aperiodic.fmax is {task.aperiodic[1]:g} Hz, but {info['recording']} is sampled at "
            f"{sfreq:g} Hz. Set it below {sfreq / 2:g}."
        )
    around = hdf5.read_surroundings(file)
    conditions = [conditions_of(event, membership) for event in info["events"]]
    for block in signal_blocks(data.shape, BLOCK_SAMPLES // 4):
        x, channels = data[block], list(info["channels"][block[1]])
        padded = around.padded(*block, n_times) if around and task.grid else x
        for name in membership:
            is_member = np.array([name in names for names in conditions[block[0]]], bool)
            if not is_member.any():
                continue
            signals = Signals(x[is_member], sfreq, stretches=info.get("stretches"))
            plain = measure_plain(signals, task.limits)
            density = pd.DataFrame(plain.density.sum(axis=0), channels)
            bands = plain.band_rows(channels, task.limits)
            courses = np.empty(0)
            if task.grid:
                n_pad = (padded.shape[-1] - n_times) // 2
                centres = n_pad + task.grid.frames(n_times, sfreq, tmin).centres
                event = n_pad - round(tmin * sfreq)
                courses = tapered_courses(padded[is_member], sfreq, task.limits, centres, event)
            yield (
                name,
                _Part(channels, ConditionRows(bands, None, density, len(signals.x)), courses),
            )


def _by_condition(task: SubjectSpectrum) -> dict[str, list[_Part]]:
    parts = defaultdict(list)
    for path, membership in task.epochs.items():
        try:
            with hdf5.open_file(path) as file:
                for condition, part in _parts_of(task, file, membership):
                    parts[condition].append(part)
        except hdf5.Skipped:  # listed in the table of what was left out
            continue
    return dict(sorted(parts.items()))


def _means(task: SubjectSpectrum, parts: list[ConditionRows]) -> pd.DataFrame:
    """The subject's values, with each band's shares of spill, and its dB without a taper."""
    rows = pd.concat([part.bands for part in parts])
    by_band = rows.groupby(["channel", "band"])[["power", "untapered", *_SPILLS]].mean()
    checks = by_band[_SPILLS].div(by_band["power"], axis=0)
    checks["untapered"] = 10 * np.log10(by_band["untapered"].where(by_band["untapered"] > 0))
    return condition_means(parts, task.limits).join(checks, on=["channel", "band"])


def _mean_courses(parts: dict[str, list[_Part]]) -> dict[str, np.ndarray]:
    every_part = [part for of_condition in parts.values() for part in of_condition]
    channels = list(dict.fromkeys(name for part in every_part for name in part.channels))
    n_epochs = np.zeros((len(parts), len(channels)), int)
    sums = np.zeros(n_epochs.shape + every_part[0].courses.shape[1:])
    for number, of_condition in enumerate(parts.values()):
        for part in of_condition:
            places = [channels.index(name) for name in part.channels]
            n_epochs[number, places] += part.rows.n_epochs
            sums[number, places] += part.courses
    return {
        "conditions": np.array(list(parts)),
        "channels": np.array(channels),
        "n_epochs": n_epochs,
        "courses": ratio(sums, n_epochs[..., None, None, None]),
    }


def run(task: SubjectSpectrum) -> None:
    parts = _by_condition(task)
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
    write_shard(task.output, joined_frames(tables), arrays=arrays)
