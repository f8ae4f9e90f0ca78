"""Add a known wave to a sample of a dataset's epochs, and record how much one variant keeps."""

import logging
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack
from typing import NamedTuple

import h5py
import numpy as np
import pandas as pd

from hhtcore.calibration.sampling import affordable_sample
from hhtcore.core.arrays import Bools, Floats
from hhtcore.core.errors import InputError
from hhtcore.erp.planted_waves import PEAK_IN_SD, Responses, responses_of, survival_of, unit_wave
from hhtcore.erp.settings import Component
from hhtcore.erp.slow_parts import baseline_of, low_passed, minus_baseline, slow_part
from hhtcore.piecewise.padding import cut_modes
from hhtcore.pipeline.steps.decompose import run_method
from hhtcore.pipeline.tasks.erps import FEWEST_PLANTED, PlantWaves
from hhtcore.recordings.padding import EpochPadding
from hhtcore.storage import hdf5
from hhtcore.storage.shard_files import joined_frames, read_shard, write_shard

log = logging.getLogger(__name__)

_EPOCHS_FOR_SIZE = 32


class _Recording(NamedTuple):
    """An open file of epochs that the sample is drawn from."""

    data: h5py.Dataset
    padding: EpochPadding | None
    """None if the epochs have no padding, or if the method uses none."""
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
    """Open the recordings that have a plain average. They stay open until `stack` closes."""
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
            recordings.append(
                _Recording(file["data"], padding, info["times"], info["sfreq"], baseline_of(info))
            )
    if not recordings:
        raise InputError("none of the recordings in which a wave is planted has epochs.")
    return recordings


def _draw(
    recording: _Recording, n_draws: int, joins_channels: bool, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Return padded signals (n_draws, n_channels, n_times), and the wave's height in each.

    The height follows the channel's usual SD, and so does not depend on the trial's own noise.
    """
    data = recording.data
    n_epochs, n_channels, n_times = data.shape
    step = max(n_epochs // _EPOCHS_FOR_SIZE, 1)
    usual_sd = np.median([data[epoch].std(axis=-1) for epoch in range(0, n_epochs, step)], axis=0)
    draws_per_epoch = 1 if joins_channels else n_channels
    signals, heights = [], []
    for number in rng.permutation(n_epochs * draws_per_epoch)[:n_draws].tolist():
        epoch, channel = divmod(number, draws_per_epoch)
        channels = slice(None) if joins_channels else slice(channel, channel + 1)
        block = slice(epoch, epoch + 1), channels
        padding = recording.padding
        signals.append(padding.padded(*block, n_times) if padding else data[block])
        heights.append(PEAK_IN_SD * usual_sd[channels])
    return np.concatenate(signals), np.array(heights)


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
) -> Iterator[tuple[str, Responses]]:
    """Plant each component's wave in turn, in all channels of the drawn signals."""
    components = [component for _, component in task.components]
    without_wave = _slow_signals(task, recording, padded, components)
    is_live = heights > 0  # a flat channel gets no wave
    n_live = is_live.sum(axis=1)
    for (name, component), before in zip(task.components, without_wave, strict=True):
        window = component.samples(recording.times, recording.sfreq)
        wave = minus_baseline(unit_wave(window, len(recording.times)), recording.baseline)
        peaks = component.sign * heights[..., None]
        waves = peaks * np.pad(wave, recording.n_pad, "edge")
        added = np.zeros_like(before)
        for has_wave in _turns(task, len(padded)):
            planted = padded + has_wave[:, None, None] * waves
            (after,) = _slow_signals(task, recording, planted, [component])
            change = after - before
            if not has_wave.all():
                change -= change[~has_wave].mean(axis=0)
            np.divide(change, peaks, added, where=(has_wave[:, None] & is_live)[..., None])
        by_draw = added.sum(axis=1)[n_live > 0] / n_live[n_live > 0, None]
        yield name, responses_of(by_draw, wave, window)


def _sample_responses(task: PlantWaves) -> dict[str, list[Responses]]:
    joins_channels = task.variant is not None and task.variant.joins_channels
    responses = defaultdict(list)
    with ExitStack() as stack:
        recordings = _open_recordings(task, stack)
        size = affordable_sample(
            [recording.padded_shape for recording in recordings],
            max(recording.sfreq for recording in recordings),
            n_recordings=task.n_recordings,
            n_versions=1 + len(_turns(task, FEWEST_PLANTED)) * len(task.components),
            seconds_per_sample=task.seconds_per_sample,
            joins_channels=joins_channels,
        )
        n_draws = max(size.n_draws, FEWEST_PLANTED)
        rng = np.random.default_rng(0)
        # The draws are dealt out in turn, so the last recordings may get none.
        draws_by_recording = np.bincount(np.arange(n_draws) % len(recordings)).tolist()
        for recording, count in zip(recordings, draws_by_recording, strict=False):
            padded, heights = _draw(recording, count, joins_channels, rng)
            for name, of_recording in _responses(task, recording, padded, heights):
                responses[name].append(of_recording)
    return responses


def run(task: PlantWaves) -> None:
    # These warnings are only logged. The table `warnings` is about the real signals.
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        responses = _sample_responses(task)
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        log.info("With a wave planted: %s", message)
    rows = pd.DataFrame(
        {"component": name, **survival_of(responses[name], component)}
        for name, component in task.components
    )
    write_shard(task.output, joined_frames({task.SURVIVAL: [rows]}))
