"""Run one variant on one recording, a block at a time."""

import logging
import time
import warnings
from typing import Any

import h5py
import numpy as np

from hhtcore.config.calling import call_method
from hhtcore.pipeline.tasks.decomposition import Decompose
from hhtcore.storage import hdf5
from hhtcore.storage.blocks import BLOCK_SAMPLES, signal_blocks
from hhtcore.storage.versions import versions

log = logging.getLogger(__name__)


def _attributes(task: Decompose, epochs: h5py.File) -> dict[str, Any]:
    attributes = hdf5.read_attributes(epochs)
    del attributes["kind"], attributes["format_version"]
    attributes |= {k: v for k, v in task.options.items() if isinstance(v, int | float | str)}
    attributes |= {"method": task.method, "variant": task.variant, "parameters": task.options}
    attributes["versions"] |= versions("numpy", "numba")
    return attributes


def run(task: Decompose) -> None:
    with hdf5.open_file(task.epochs) as epochs:
        attributes = _attributes(task, epochs)
        sfreq = attributes["sfreq"]
        data = epochs["data"]
        blocks = signal_blocks(
            data.shape, BLOCK_SAMPLES, whole_epochs=task.joins_channels, min_signals=task.n_threads
        )
        if task.warm_up:  # load the kernels now, so that the clock sees only the method
            call_method(task.warm_up, np.eye(2), sfreq, {})

        seconds = 0.0
        with (
            hdf5.create(task.output, task.kind, attributes) as file,
            warnings.catch_warnings(record=True) as caught,
        ):
            hdf5.copy_axes(epochs, file)
            for block in blocks:
                signals = data[block]
                started = time.process_time()
                result = call_method(task.function, signals, sfreq, task.options, task.n_threads)
                seconds += time.process_time() - started
                hdf5.write_block(file, block, result, task.dtype, task.compress)
                del result
            messages = list(dict.fromkeys(str(warning.message) for warning in caught))
            file.attrs.update(compute_time=seconds, warnings="\n".join(messages))
    for message in messages:
        log.warning("Warning: %s", message)
    log.info("%s took %.3f s of CPU time.", task.variant, seconds)
