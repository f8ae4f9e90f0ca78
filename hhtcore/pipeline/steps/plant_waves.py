"""Add a known wave to a sample of a dataset's epochs, and record how much one variant keeps."""

import logging
import math
import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from typing import NamedTuple

import h5py
import numpy as np

from hhtcore.calibration.sampling import most_seconds
from hhtcore.core.arrays import Bools, Floats, Ints
from hhtcore.core.errors import InputError
from hhtcore.erp.planted_waves import PEAK_IN_SD, Responses, responses_of, unit_wave
from hhtcore.erp.settings import Component
from hhtcore.erp.slow_parts import baseline_of, low_passed, minus_baseline, slow_part
from hhtcore.piecewise.padding import cut_modes
from hhtcore.pipeline.steps.decompose import run_method
from hhtcore.pipeline.tasks.erps import FEWEST_PLANTED, PlantWaves
from hhtcore.recordings.padding import EpochPadding
from hhtcore.storage import hdf5
from hhtcore.storage.blocks import BLOCK_SAMPLES
from hhtcore.storage.shard_files import read_shard, write_shard

log = logging.getLogger(__name__)

_EPOCHS_FOR_SIZE = 32
_MOST_EPOCHS = 512


class _Recording(NamedTuple):
    """An open file of epochs that the sample is drawn from."""

    data: h5py.Dataset
    padding: EpochPadding | None
    """None if the epochs have no padding, or if the method uses none."""
    channels: tuple[str, ...]
    times: Floats
    sfreq: float
    baseline: slice | None

    @property
    def n_pad(self) -> int:
        return self.padding.n_pad if self.padding else 0

    @property
    def padded_shape(self) -> tuple[int, int, int]:
        n_epochs, n_channels, n_times = self.data.shape
        return n_epochs, n_channels, n_times + 2 * self.n_pad


def _open_recordings(task: PlantWaves, stack: ExitStack) -> list[_Recording]:
    """Open the recordings whose trials were rebuilt. They stay open until `stack` closes."""
    recordings = []
    for path, averages in task.epochs:
        try:
            read_shard(averages, names=())
        except hdf5.Skipped:  # the table `skipped` lists it
            continue
        file = stack.enter_context(hdf5.open_file(path))
        if len(file["data"]):
            takes_padding = task.variant is None or task.variant.takes_padding
            padding = hdf5.read_padding(file) if takes_padding else None
            info = hdf5.read_info(file)
            axes = info["channels"], info["times"], info["sfreq"]
            recordings.append(_Recording(file["data"], padding, *axes, baseline_of(info)))
    if not recordings:
        raise InputError("none of the recordings in which a wave is planted has epochs.")
    return recordings


def _heights(data: h5py.Dataset) -> Floats:
    """The wave's height in each channel follows its usual SD. A flat channel gets no wave."""
    step = max(len(data) // _EPOCHS_FOR_SIZE, 1)
    sds = [data[epoch].std(axis=-1) for epoch in range(0, len(data), step)]
    return PEAK_IN_SD * np.median(sds, axis=0)


def _padded_epochs(recording: _Recording, numbers: Ints) -> Floats:
    data, padding = recording.data, recording.padding
    blocks = [(slice(number, number + 1), slice(None)) for number in numbers]
    return np.concatenate(
        [padding.padded(*block, data.shape[-1]) if padding else data[block] for block in blocks]
    )


def _slow_signals(
    task: PlantWaves, recording: _Recording, padded: Floats, components: list[Component]
) -> Iterator[Floats]:
    """Yield the signals from which the study would measure each of the `components`."""
    sfreq, n_pad, variant = recording.sfreq, recording.n_pad, task.variant
    limits = [component.slow_fmax for component in components]
    if variant is None:
        signals = [low_passed(padded, n_pad, sfreq, fmax) for fmax in limits]
    else:
        result = run_method(variant, padded, sfreq, variant.options)
        if n_pad:
            rows, starts = np.arange(len(padded)), np.full(len(padded), n_pad)
            result = cut_modes(result, rows, starts, padded[..., n_pad:-n_pad], sfreq, ())
        signals = [slow_part(result, sfreq, fmax) for fmax in limits]
    for x in signals:
        yield minus_baseline(x, recording.baseline)


def _turns(task: PlantWaves, n_draws: int) -> list[Bools]:
    """For each run of the method, tell which draws hold the wave.

    A plug-in may pull each trial towards the others. That lowers the error and keeps a wave that
    all trials have, but shrinks a difference. So half of its draws are compared with the others.
    """
    if task.variant is None or not task.variant.plugin or n_draws == 1:
        return [np.ones(n_draws, bool)]
    is_even = np.arange(n_draws) % 2 == 0
    return [is_even, ~is_even]


def _responses(
    task: PlantWaves, recording: _Recording, padded: Floats, heights: Floats
) -> Iterator[Responses]:
    """Plant each component's wave in turn, in all channels of some epochs."""
    components = [component for _, component in task.components]
    without_wave = _slow_signals(task, recording, padded, components)
    for component, before in zip(components, without_wave, strict=True):
        window = component.samples(recording.times, recording.sfreq)
        wave = minus_baseline(unit_wave(window, len(recording.times)), recording.baseline)
        peaks = component.sign * heights[:, None]
        waves = peaks * np.pad(wave, recording.n_pad, "edge")
        added = np.zeros_like(before)
        for has_wave in _turns(task, len(padded)):
            planted = padded + has_wave[:, None, None] * waves
            (after,) = _slow_signals(task, recording, planted, [component])
            change = after - before
            if not has_wave.all():
                change -= change[~has_wave].mean(axis=0)
            added[has_wave] = change[has_wave]
        yield responses_of(added / np.where(peaks == 0, np.nan, peaks), wave, window)


def _affordable_epochs(task: PlantWaves, recordings: list[_Recording]) -> int:
    """Return how many epochs fit into the CPU time that a calibration may take."""
    n_samples = sum(math.prod(recording.padded_shape) for recording in recordings)
    seconds = n_samples * task.seconds_per_sample
    budget = most_seconds(seconds * task.n_recordings / len(recordings))
    n_versions = 1 + len(_turns(task, FEWEST_PLANTED)) * len(task.components)
    epoch_seconds = n_versions * seconds / sum(len(recording.data) for recording in recordings)
    return min(max(round(budget / epoch_seconds), FEWEST_PLANTED), _MOST_EPOCHS)


def _arrays_of(
    task: PlantWaves, recording: _Recording, n_draws: int, rng: np.random.Generator
) -> Iterator[tuple[str, np.ndarray]]:
    """Yield a recording's channels, and each field of `Responses` with the components first."""
    heights = _heights(recording.data)
    numbers = rng.permutation(len(recording.data))[:n_draws]
    # `_turns` needs two epochs.
    epochs_per_block = max(BLOCK_SAMPLES // math.prod(recording.padded_shape[1:]), 2)
    by_block = [
        list(_responses(task, recording, _padded_epochs(recording, block), heights))
        for block in np.array_split(numbers, max(len(numbers) // epochs_per_block, 1))
    ]
    yield "channels", np.array(recording.channels, str)
    for field in Responses._fields:
        blocks = [[getattr(responses, field) for responses in block] for block in by_block]
        yield field, np.concatenate(blocks, axis=1)


def run(task: PlantWaves) -> None:
    arrays = {}
    # These warnings are only logged. The table `warnings` is about the real signals.
    with ExitStack() as stack, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        recordings = _open_recordings(task, stack)
        n_draws = math.ceil(_affordable_epochs(task, recordings) / len(recordings))
        rng = np.random.default_rng(0)
        for number, recording in enumerate(recordings):
            for name, array in _arrays_of(task, recording, n_draws, rng):
                arrays[f"{name}_{number}"] = array
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        log.info("With a wave planted: %s", message)
    write_shard(task.output, {}, arrays=arrays | {"n_recordings": np.array(len(recordings))})
