"""Run one variant on one recording, and keep only what the tables, detectors and report need."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from hhtcore.core.files import link_or_copy
from hhtcore.core.loading import load_object
from hhtcore.measures.rows import warning_rows
from hhtcore.pipeline.steps.decompose import result_attributes, unstored
from hhtcore.pipeline.steps.measure import measure_result
from hhtcore.pipeline.tasks.measuring import FEATURES, DecomposeAndMeasure
from hhtcore.storage import hdf5
from hhtcore.storage.damage import FileDamaged
from hhtcore.storage.examples import example_channel, write_example
from hhtcore.storage.relabelling import sound_attributes, take_over
from hhtcore.storage.shard_files import read_shard, read_shard_arrays, write_shard

log = logging.getLogger(__name__)

_MADE_FROM = "made_from"


def _checksums_of_epochs(task: DecomposeAndMeasure) -> list[str]:
    """The tables hold the epochs' labels too, so those must be the same as well."""
    checksums = []
    for part in filter(None, [task.trials, task.averages]):
        with hdf5.open_file(part.epochs) as epochs:
            checksums += [epochs.attrs[hdf5.SIGNAL_CHECKSUM], epochs.attrs[hdf5.LABEL_CHECKSUM]]
    return checksums


def _took_over(task: DecomposeAndMeasure, checksums: list[str]) -> bool:
    shard, example = task.previous
    try:
        read_shard(shard)
        made_from = read_shard_arrays(shard)[_MADE_FROM].tolist()
    except FileDamaged as error:
        log.info("The earlier result cannot be used: %s", error)
        return False
    if made_from != checksums or not sound_attributes(example):
        return False
    with hdf5.open_file(task.trials.epochs) as epochs:
        take_over(example, task.example, result_attributes(task.trials, epochs), axes=None)
    link_or_copy(Path(shard), Path(task.measure.output))
    return True


def run(task: DecomposeAndMeasure) -> bool:
    """Return whether the earlier outputs were taken over."""
    checksums = _checksums_of_epochs(task)
    if task.previous and _took_over(task, checksums):
        return True
    trials = replace(task.trials, n_threads=task.n_threads)
    with unstored(trials) as result, hdf5.open_file(trials.epochs) as epochs:
        tables, arrays = measure_result(task.measure, result, epochs)
        write_example(task.example, result, example_channel(epochs))
        if task.averages:
            arrays |= load_object(FEATURES)(task.detectors, "trials", trials.epochs, result)
    if task.averages:
        averages = replace(task.averages, n_threads=task.n_threads)
        with unstored(averages) as result:
            arrays |= load_object(FEATURES)(task.detectors, "averages", averages.epochs, result)
            messages = [f"In averages: {text}" for text in result.attrs["warnings"].splitlines()]
        tables["warnings"] = pa.concat_tables([tables["warnings"], warning_rows(messages)])
    write_shard(task.measure.output, tables, arrays=arrays | {_MADE_FROM: np.array(checksums)})
    return False
