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
from hhtcore.piecewise.padding import cut_modes, padded_map
from hhtcore.pipeline.steps.decompose import run_method
from hhtcore.pipeline.tasks.comparing import Calibrate
from hhtcore.storage import hdf5
from hhtcore.storage.blocks import BLOCK_SAMPLES, signal_blocks
from hhtcore.storage.shard_files import joined_frames, write_shard

log = logging.getLogger(__name__)


class _Drawn(NamedTuple):
    """Some of one recording's signals."""

    padded: Floats
    """(n_draws, n_channels, n_pad + n_times + n_pad)."""
    n_pad: int
    sfreq: float
    share: float
    """Of the length that the study decomposes at once."""
    is_cut: bool


def _n_pad(task: Calibrate, epochs: h5py.File) -> int:
    around = hdf5.read_surroundings(epochs) if task.variant.takes_padding else None
    return around.n_pad if around else 0


def _draw(
    task: Calibrate, epochs: h5py.File, n_draws: int, seconds: float, rng: np.random.Generator
) -> _Drawn:
    data, sfreq, n_pad = epochs["data"], float(epochs.attrs["sfreq"]), _n_pad(task, epochs)
    n_epochs, n_channels, n_times = data.shape
    stretches = epochs["stretches"][()] if "stretches" in epochs else np.array([[0, n_times]])
    first, stop = stretches[np.diff(stretches).argmax()]
    length = min(stop - first, math.ceil(seconds * sfreq))
    around = hdf5.read_surroundings(epochs) if n_pad else None
    per_epoch = 1 if task.variant.joins_channels else n_channels
    signals = []
    for number in rng.permutation(n_epochs * per_epoch)[:n_draws].tolist():
        epoch, channel = divmod(number, per_epoch)
        rows = slice(epoch, epoch + 1)
        channels = slice(None) if task.variant.joins_channels else slice(channel, channel + 1)
        start = rng.integers(first, stop - length + 1)
        if around:
            padded = around.padded(rows, channels, n_times)
            signals.append(padded[..., start : start + length + 2 * n_pad])
        else:
            signals.append(data[rows, channels, start : start + length])
    share = length / np.diff(stretches).sum()
    return _Drawn(np.concatenate(signals), n_pad, sfreq, share, length < stop - first)


def _sample(task: Calibrate) -> list[_Drawn]:
    with ExitStack() as stack:
        files = []
        for path in task.epochs:
            try:
                files.append(stack.enter_context(hdf5.open_file(path)))
            except hdf5.Skipped:  # listed in the table of what was left out
                continue
        files = [file for file in files if len(file["data"])]
        if not files:
            raise InputError("none of the recordings that the calibration draws from has epochs.")
        shapes = [
            (*file["data"].shape[:2], file["data"].shape[2] + 2 * _n_pad(task, file))
            for file in files
        ]
        sample = affordable_sample(
            shapes,
            max(float(file.attrs["sfreq"]) for file in files),
            n_recordings=task.n_recordings,
            n_versions=1 + len(task.bands),
            seconds_per_sample=task.seconds_per_sample,
            joins_channels=task.variant.joins_channels,
        )
        rng = np.random.default_rng(0)
        counts = np.bincount(np.arange(sample.n_draws) % len(files)).tolist()
        return [
            _draw(task, file, n_draws, sample.seconds, rng)
            for file, n_draws in zip(files, counts, strict=False)
        ]


def _result(task: Calibrate, drawn: _Drawn, padded: Floats, inner: Floats) -> hdf5.Result:
    variant, options = task.variant, dict(task.variant.options)
    if variant.kind == "atoms" and not variant.plugin:  # as many atoms per second as in the study
        options["n_atoms"] = max(round(options["n_atoms"] * drawn.share), 1)

    def method(x: Floats, given: Mapping[str, Any]) -> Any:
        return run_method(variant, x, drawn.sfreq, given)

    if not drawn.n_pad:
        return method(padded, options)
    if variant.kind == "spectrum":
        return padded_map(method, padded, drawn.n_pad, drawn.sfreq, options)
    places = np.arange(len(padded)), np.full(len(padded), drawn.n_pad)
    estimators = [] if task.estimator == "fourier" else [task.estimator]
    return cut_modes(method(padded, options), *places, inner, drawn.sfreq, estimators)


def _readings(task: Calibrate, drawn: _Drawn) -> Iterator[Readings]:
    size = BLOCK_SAMPLES // 8 // (1 + len(task.bands))
    for block in signal_blocks(drawn.padded.shape, size, whole_epochs=True):
        versions = with_raised_bands(drawn.padded[block], drawn.sfreq, task.limits, PLANTED_DB)
        inner = versions[..., drawn.n_pad : versions.shape[-1] - drawn.n_pad]
        result = _result(task, drawn, np.concatenate(versions), np.concatenate(inner))
        yield readings_of(result, inner, drawn.sfreq, task.limits, task.estimator)


def run(task: Calibrate) -> None:
    sample = _sample(task)
    # The table `warnings` has the method's warnings about the real signals.
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        parts = [readings for drawn in sample for readings in _readings(task, drawn)]
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        log.info("With a band raised: %s", message)
    rows = response_rows(parts, task.limits, PLANTED_DB).assign(
        n_signals=sum(math.prod(drawn.padded.shape[:2]) for drawn in sample),
        is_excerpt=any(drawn.is_cut for drawn in sample),
    )
    is_power = rows["measure"] == "power"
    tables = {"calibration": [rows[is_power].drop(columns="measure")]}
    tables["mode_calibration"] = [rows[~is_power]]
    write_shard(task.output, joined_frames(tables))
