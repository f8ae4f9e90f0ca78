"""Raise each band in a sample of a dataset's epochs, and record what one variant then reports."""

import logging
import math
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from typing import Any, NamedTuple

import h5py
import numpy as np

from hhtcore.calibration.planting import PLANTED_DB, Readings, readings_of, with_raised_bands
from hhtcore.calibration.responses import response_rows
from hhtcore.calibration.sampling import affordable_sample
from hhtcore.core.arrays import Floats
from hhtcore.core.errors import InputError
from hhtcore.core.sample_spans import count_samples
from hhtcore.piecewise.padding import cut_modes, padded_map
from hhtcore.pipeline.steps.decompose import run_method
from hhtcore.pipeline.tasks.comparing import Calibrate
from hhtcore.recordings.padding import EpochPadding
from hhtcore.storage import hdf5
from hhtcore.storage.blocks import MEASURING_BLOCK_SAMPLES, signal_blocks
from hhtcore.storage.shard_files import joined_frames, write_shard

log = logging.getLogger(__name__)


class _Recording(NamedTuple):
    """An open file of epochs that the sample is drawn from."""

    file: h5py.File
    padding: EpochPadding | None
    """None if the epochs have no padding, or if the method uses none."""

    @property
    def n_pad(self) -> int:
        return self.padding.n_pad if self.padding else 0

    @property
    def sfreq(self) -> float:
        return float(self.file.attrs["sfreq"])

    @property
    def padded_shape(self) -> tuple[int, int, int]:
        n_epochs, n_channels, n_times = self.file["data"].shape
        return n_epochs, n_channels, n_times + 2 * self.n_pad


class _Drawn(NamedTuple):
    """The signals that were drawn from one recording."""

    padded: Floats
    """(n_draws, n_channels, n_pad + n_times + n_pad)."""
    n_pad: int
    sfreq: float
    length_share: float
    """The length of these signals, divided by the length that the study decomposes at once."""
    is_excerpt: bool


def _draw(
    task: Calibrate, recording: _Recording, n_draws: int, seconds: float, rng: np.random.Generator
) -> _Drawn:
    """Draw signals of at most `seconds` at random, from within the longest stretch."""
    file, n_pad = recording.file, recording.n_pad
    data = file["data"]
    n_epochs, n_channels, n_times = data.shape
    stretches = file["stretches"][()] if "stretches" in file else np.array([[0, n_times]])
    stretch_start, stretch_stop = stretches[np.diff(stretches).argmax()]
    stretch_length = stretch_stop - stretch_start
    length = min(stretch_length, math.ceil(seconds * recording.sfreq))
    draws_per_epoch = 1 if task.variant.joins_channels else n_channels
    signals = []
    for number in rng.permutation(n_epochs * draws_per_epoch)[:n_draws].tolist():
        epoch, channel = divmod(number, draws_per_epoch)
        epochs = slice(epoch, epoch + 1)
        channels = slice(None) if task.variant.joins_channels else slice(channel, channel + 1)
        start = rng.integers(stretch_start, stretch_stop - length + 1)
        if recording.padding and n_pad:
            padded = recording.padding.padded(epochs, channels, n_times)
            signals.append(padded[..., start : start + length + 2 * n_pad])
        else:
            signals.append(data[epochs, channels, start : start + length])
    return _Drawn(
        np.concatenate(signals),
        n_pad,
        recording.sfreq,
        length_share=length / count_samples(stretches, n_times),
        is_excerpt=length < stretch_length,
    )


def _open_recordings(task: Calibrate, stack: ExitStack) -> list[_Recording]:
    """Open the recordings that have any epochs. They stay open until `stack` closes."""
    recordings = []
    for path in task.epochs:
        try:
            file = stack.enter_context(hdf5.open_file(path))
        except hdf5.Skipped:  # the table `skipped` lists it
            continue
        if len(file["data"]):
            padding = hdf5.read_padding(file) if task.variant.takes_padding else None
            recordings.append(_Recording(file, padding))
    if not recordings:
        raise InputError("none of the recordings that the calibration draws from has epochs.")
    return recordings


def _draw_sample(task: Calibrate) -> list[_Drawn]:
    with ExitStack() as stack:
        recordings = _open_recordings(task, stack)
        size = affordable_sample(
            [recording.padded_shape for recording in recordings],
            max(recording.sfreq for recording in recordings),
            n_recordings=task.n_recordings,
            n_versions=1 + len(task.bands),
            seconds_per_sample=task.seconds_per_sample,
            joins_channels=task.variant.joins_channels,
        )
        rng = np.random.default_rng(0)
        # The draws are dealt out in turn, so the last recordings may get none.
        draws_by_recording = np.bincount(np.arange(size.n_draws) % len(recordings)).tolist()
        return [
            _draw(task, recording, n_draws, size.seconds, rng)
            for recording, n_draws in zip(recordings, draws_by_recording, strict=False)
        ]


def _decompose(task: Calibrate, drawn: _Drawn, padded: Floats, unpadded: Floats) -> hdf5.Result:
    variant, options = task.variant, dict(task.variant.options)
    if variant.kind == "atoms" and not variant.plugin:  # as many atoms per second as in the study
        options["n_atoms"] = max(round(options["n_atoms"] * drawn.length_share), 1)

    def method(x: Floats, method_options: Mapping[str, Any]) -> Any:
        return run_method(variant, x, drawn.sfreq, method_options)

    if not drawn.n_pad:
        return method(padded, options)
    if variant.kind == "spectrum":
        return padded_map(method, padded, drawn.n_pad, drawn.sfreq, options)
    rows, starts = np.arange(len(padded)), np.full(len(padded), drawn.n_pad)
    estimators = [] if task.estimator == "fourier" else [task.estimator]
    return cut_modes(method(padded, options), rows, starts, unpadded, drawn.sfreq, estimators)


def _readings(task: Calibrate, drawn: _Drawn) -> Iterator[Readings]:
    n_versions = 1 + len(task.bands)  # the signal as it is, and with each band raised
    block_samples = MEASURING_BLOCK_SAMPLES // n_versions
    for block in signal_blocks(drawn.padded.shape, block_samples, whole_epochs=True):
        versions = with_raised_bands(drawn.padded[block], drawn.sfreq, task.limits, PLANTED_DB)
        unpadded = versions[..., drawn.n_pad : versions.shape[-1] - drawn.n_pad]
        result = _decompose(task, drawn, np.concatenate(versions), np.concatenate(unpadded))
        yield readings_of(result, unpadded, drawn.sfreq, task.limits, task.estimator)


def run(task: Calibrate) -> None:
    sample = _draw_sample(task)
    # These warnings are only logged. The table `warnings` is about the real signals.
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        parts = [readings for drawn in sample for readings in _readings(task, drawn)]
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        log.info("With a band raised: %s", message)
    rows = response_rows(parts, task.limits, PLANTED_DB).assign(
        n_signals=sum(math.prod(drawn.padded.shape[:2]) for drawn in sample),
        is_excerpt=any(drawn.is_excerpt for drawn in sample),
    )
    is_power = rows["measure"] == "power"
    tables = {
        "calibration": [rows[is_power].drop(columns="measure")],
        "mode_calibration": [rows[~is_power]],
    }
    write_shard(task.output, joined_frames(tables))
