"""Run one variant on one recording, a block at a time."""

import logging
import re
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hhtcore.config.calling import call_method
from hhtcore.core.arrays import Floats
from hhtcore.core.clock import cpu_seconds
from hhtcore.core.warn import OverSiftingWarning
from hhtcore.piecewise.padding import cut_modes, padded_map
from hhtcore.piecewise.stretches import MethodCall, by_stretches
from hhtcore.pipeline.steps.compile import warm_up
from hhtcore.pipeline.tasks.decomposition import Decompose
from hhtcore.plugins.methods import call_plugin
from hhtcore.recordings.padding import EpochPadding
from hhtcore.storage import hdf5
from hhtcore.storage.blocks import BLOCK_SAMPLES, UNSTORED_IN_MEMORY, signal_blocks
from hhtcore.storage.relabelling import attributes_if_undamaged, take_over
from hhtcore.storage.versions import versions

log = logging.getLogger(__name__)


_BlockResults = Iterator[tuple[hdf5.Block, hdf5.Result]]


def result_attributes(task: Decompose, epochs: h5py.File) -> dict[str, Any]:
    """Return the attributes of a result's file: those of its epochs, and the method's options."""
    attributes = hdf5.read_attributes(epochs)
    del attributes["kind"], attributes["format_version"]
    if not task.plugin:  # a plug-in's options could have the names of other attributes
        for name, value in task.options.items():
            if isinstance(value, int | float | str):
                attributes[name] = value
    attributes |= {"method": task.method, "variant": task.variant, "parameters": task.options}
    attributes["versions"] |= versions("numpy", "numba")
    return attributes


def _blocks(task: Decompose, shape: tuple[int, ...]) -> list[hdf5.Block]:
    return signal_blocks(
        shape, BLOCK_SAMPLES, whole_epochs=task.joins_channels, min_signals=task.n_threads
    )


def _from_whole_stretches(
    task: Decompose, data: h5py.Dataset, padding: EpochPadding, sfreq: float, method: MethodCall
) -> _BlockResults:
    """Sift each stretch of the recording as a whole, and cut its epochs out of the modes."""
    _, n_channels, n_times = data.shape
    for stretch in np.unique(padding.stretch_of):
        start, stop = padding.stretches[stretch]
        epoch_indices = np.flatnonzero(padding.stretch_of == stretch)
        epochs = slice(epoch_indices[0], epoch_indices[-1] + 1)
        rows = np.zeros_like(epoch_indices)  # all epochs lie in the one signal that is sifted
        starts = padding.starts[epoch_indices] - start
        # Epochs that overlap hold more samples than their stretch does.
        n_samples = max(stop - start, len(epoch_indices) * n_times)
        for _, channels in _blocks(task, (1, n_channels, n_samples)):
            uncut = method(padding.signal[channels, start:stop][None], task.options)
            modes = cut_modes(uncut, rows, starts, data[epochs, channels], sfreq, task.estimators)
            yield (epochs, channels), modes


def _from_padded_epochs(
    task: Decompose, data: h5py.Dataset, padding: EpochPadding, sfreq: float, method: MethodCall
) -> _BlockResults:
    """Run the method on each epoch with its padding, and cut the padding off the result."""
    n_epochs, n_channels, n_times = data.shape
    n_pad = padding.n_pad
    for block in _blocks(task, (n_epochs, n_channels, n_times + 2 * n_pad)):
        padded = padding.padded(*block, n_times)
        if task.kind == "spectrum":
            yield block, padded_map(method, padded, n_pad, sfreq, task.options)
        else:
            rows, starts = np.arange(len(padded)), np.full(len(padded), n_pad)
            uncut = method(padded, task.options)
            yield block, cut_modes(uncut, rows, starts, data[block], sfreq, task.estimators)


def _results(task: Decompose, epochs: h5py.File, sfreq: float, method: MethodCall) -> _BlockResults:
    data = epochs["data"]
    padding = hdf5.read_padding(epochs) if task.takes_padding and len(data) else None
    if padding and padding.is_whole and task.kind == "modes":
        yield from _from_whole_stretches(task, data, padding, sfreq, method)
    elif padding:
        yield from _from_padded_epochs(task, data, padding, sfreq, method)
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
    """Keep the first of all warnings that differ only in numbers, as each block may give one."""
    by_wording: dict[str, str] = {}
    for message in messages:
        by_wording.setdefault(re.sub(r"[\d.]+", "", message), message)
    return list(by_wording.values())


def run_method(task: Decompose, x: Floats, sfreq: float, options: Mapping[str, Any]) -> Any:
    if task.plugin:
        return call_plugin(task.plugin, task.kind, x, sfreq, options)
    return call_method(task.function, x, sfreq, options, task.n_threads)


def _decompose_into(file: h5py.File, task: Decompose, epochs: h5py.File) -> None:
    """Write the result into `file`, with the method's warnings and its CPU time."""
    sfreq = float(epochs.attrs["sfreq"])
    if task.warm_up:  # load the kernels now, so that the clock sees only the method
        warm_up(task.warm_up, task.channels_to_compile(epochs["data"].shape[1]))
    if task.plugin:
        task.plugin.load()
    seconds = 0.0

    def method(x: Floats, options: Mapping[str, Any]) -> Any:
        nonlocal seconds
        started = cpu_seconds()
        result = run_method(task, x, sfreq, options)
        seconds += cpu_seconds() - started
        return result

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        hdf5.copy_axes(epochs, file)
        for block, result in _results(task, epochs, sfreq, method):
            hdf5.write_block(file, block, result, task.dtype, task.compress)
            del result  # or it would stay in memory while the next block is computed
    messages = _distinct(str(warning.message) for warning in caught)
    over_sifting = _distinct(
        str(warning.message) for warning in caught if warning.category is OverSiftingWarning
    )
    file.attrs.update(
        compute_time=seconds,
        warnings="\n".join(messages),
        over_sifting_warnings="\n".join(over_sifting),
    )
    for message in messages:
        log.warning("Warning: %s", message)
    log.info("%s took %.3f s of CPU time.", task.variant, seconds)


@contextmanager
def unstored(task: Decompose) -> Iterator[h5py.File]:
    """Decompose, and yield the result as an HDF5 file that is held in memory.

    A large result is moved to the folder `task.output`. It has no name there, so it is gone when
    the job ends, however that happens.
    """
    Path(task.output).mkdir(parents=True, exist_ok=True)
    with (
        hdf5.open_file(task.epochs) as epochs,
        tempfile.SpooledTemporaryFile(UNSTORED_IN_MEMORY, dir=task.output) as raw,
        hdf5.create_in(raw, task.kind, result_attributes(task, epochs)) as file,
    ):
        _decompose_into(file, task, epochs)
        yield file


def run(task: Decompose) -> bool:
    """Write the result. Return whether an earlier result was taken over instead of a new one."""
    with hdf5.open_file(task.epochs) as epochs:
        attributes = result_attributes(task, epochs)
        for previous in task.previous:
            earlier_checksum = attributes_if_undamaged(previous).get(hdf5.SIGNAL_CHECKSUM)
            if earlier_checksum == attributes[hdf5.SIGNAL_CHECKSUM]:
                take_over(previous, task.output, attributes, axes=epochs)
                return True
        with hdf5.create(task.output, task.kind, attributes) as file:
            _decompose_into(file, task, epochs)
    return False
