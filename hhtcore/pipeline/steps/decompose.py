"""Run one variant on one recording, a block at a time."""

import logging
import re
import tempfile
import time
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hhtcore.config.calling import call_method
from hhtcore.core.arrays import Floats
from hhtcore.piecewise.padding import cut_modes, padded_map
from hhtcore.piecewise.stretches import Run, by_stretches
from hhtcore.pipeline.steps.compile import warm_up
from hhtcore.pipeline.tasks.decomposition import Decompose
from hhtcore.plugins.methods import call_plugin
from hhtcore.recordings.padding import Surroundings
from hhtcore.storage import hdf5
from hhtcore.storage.blocks import BLOCK_SAMPLES, UNSTORED_IN_MEMORY, signal_blocks
from hhtcore.storage.relabelling import sound_attributes, take_over
from hhtcore.storage.versions import versions

log = logging.getLogger(__name__)


def result_attributes(task: Decompose, epochs: h5py.File) -> dict[str, Any]:
    attributes = hdf5.read_attributes(epochs)
    del attributes["kind"], attributes["format_version"]
    if not task.plugin:  # whose options may be named like other attributes
        attributes |= {k: v for k, v in task.options.items() if isinstance(v, int | float | str)}
    attributes |= {"method": task.method, "variant": task.variant, "parameters": task.options}
    attributes["versions"] |= versions("numpy", "numba")
    return attributes


def _blocks(task: Decompose, shape: tuple[int, ...]) -> list[hdf5.Block]:
    return signal_blocks(
        shape, BLOCK_SAMPLES, whole_epochs=task.joins_channels, min_signals=task.n_threads
    )


def _from_whole_stretches(
    task: Decompose, data: h5py.Dataset, around: Surroundings, sfreq: float, method: Run
) -> Iterator[tuple[hdf5.Block, hdf5.Result]]:
    _, n_channels, n_times = data.shape
    for number in np.unique(around.stretch_of):
        start, stop = around.stretches[number]
        own = np.flatnonzero(around.stretch_of == number)
        epochs = slice(own[0], own[-1] + 1)
        longest = max(stop - start, len(own) * n_times)  # overlapping epochs hold more than it does
        for _, channels in _blocks(task, (1, n_channels, longest)):
            wide = method(around.signal[channels, start:stop][None], task.options)
            places = np.zeros_like(own), around.starts[own] - start
            cut = cut_modes(wide, *places, data[epochs, channels], sfreq, task.estimators)
            yield (epochs, channels), cut


def _from_padded_epochs(
    task: Decompose, data: h5py.Dataset, around: Surroundings, sfreq: float, method: Run
) -> Iterator[tuple[hdf5.Block, hdf5.Result]]:
    n_epochs, n_channels, n_times = data.shape
    for block in _blocks(task, (n_epochs, n_channels, n_times + 2 * around.n_pad)):
        padded = around.padded(*block, n_times)
        if task.kind == "spectrum":
            yield block, padded_map(method, padded, around.n_pad, sfreq, task.options)
        else:
            places = np.arange(len(padded)), np.full(len(padded), around.n_pad)
            wide = method(padded, task.options)
            yield block, cut_modes(wide, *places, data[block], sfreq, task.estimators)


def _results(
    task: Decompose, epochs: h5py.File, sfreq: float, method: Run
) -> Iterator[tuple[hdf5.Block, hdf5.Result]]:
    data = epochs["data"]
    around = hdf5.read_surroundings(epochs) if task.takes_padding and len(data) else None
    if around and around.is_whole and task.kind == "modes":
        yield from _from_whole_stretches(task, data, around, sfreq, method)
    elif around:
        yield from _from_padded_epochs(task, data, around, sfreq, method)
    elif "stretches" in epochs:
        stretches = epochs["stretches"][()]
        for block in _blocks(task, data.shape):
            yield (
                block,
                by_stretches(method, task.kind, data[block], sfreq, stretches, task.options),
            )
    else:
        for block in _blocks(task, data.shape):
            yield block, method(data[block], task.options)


def _distinct(messages: Iterable[str]) -> list[str]:
    """Each block may give the same warning with other numbers in it. The first stands for all."""
    first: dict[str, str] = {}
    for message in messages:
        first.setdefault(re.sub(r"[\d.]+", "", message), message)
    return list(first.values())


def run_method(task: Decompose, x: Floats, sfreq: float, options: Mapping[str, Any]) -> Any:
    if task.plugin:
        return call_plugin(task.plugin, task.kind, x, sfreq, options)
    return call_method(task.function, x, sfreq, options, task.n_threads)


def _fill(file: h5py.File, task: Decompose, epochs: h5py.File) -> None:
    sfreq = float(epochs.attrs["sfreq"])
    if task.warm_up:  # load the kernels now, so that the clock sees only the method
        warm_up(task.warm_up, task.channels_to_compile(epochs["data"].shape[1]))
    if task.plugin:
        task.plugin.load()
    seconds = 0.0

    def method(x: Floats, options: Mapping[str, Any]) -> Any:
        nonlocal seconds
        started = time.process_time()
        result = run_method(task, x, sfreq, options)
        seconds += time.process_time() - started
        return result

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        hdf5.copy_axes(epochs, file)
        for block, result in _results(task, epochs, sfreq, method):
            hdf5.write_block(file, block, result, task.dtype, task.compress)
            del result
    messages = _distinct(str(warning.message) for warning in caught)
    file.attrs.update(compute_time=seconds, warnings="\n".join(messages))
    for message in messages:
        log.warning("Warning: %s", message)
    log.info("%s took %.3f s of CPU time.", task.variant, seconds)


@contextmanager
def unstored(task: Decompose) -> Iterator[h5py.File]:
    """Yield the result's file, held in memory. A large one lies in the folder `task.output`.

    It has no name there, so it is gone when the job ends, however that happens.
    """
    Path(task.output).mkdir(parents=True, exist_ok=True)
    with (
        hdf5.open_file(task.epochs) as epochs,
        tempfile.SpooledTemporaryFile(UNSTORED_IN_MEMORY, dir=task.output) as raw,
        hdf5.create_in(raw, task.kind, result_attributes(task, epochs)) as file,
    ):
        _fill(file, task, epochs)
        yield file


def run(task: Decompose) -> bool:
    """Return whether the earlier result was taken over."""
    with hdf5.open_file(task.epochs) as epochs:
        attributes = result_attributes(task, epochs)
        for previous in task.previous:
            made_from = sound_attributes(previous).get(hdf5.SIGNAL_CHECKSUM)
            if made_from == attributes[hdf5.SIGNAL_CHECKSUM]:
                take_over(previous, task.output, attributes, axes=epochs)
                return True
        with hdf5.create(task.output, task.kind, attributes) as file:
            _fill(file, task, epochs)
    return False
