"""Run one variant on one recording, and keep only what the tables, detectors and report need."""

import logging
from pathlib import Path

import numpy as np
import pyarrow as pa

from hhtcore.core.files import link_or_copy
from hhtcore.core.loading import load_object
from hhtcore.pipeline.steps.average_warnings import average_warning_rows
from hhtcore.pipeline.steps.decompose import result_attributes, unstored
from hhtcore.pipeline.steps.measure import measure_result
from hhtcore.pipeline.tasks.measuring import (
    CLASSIFIER_INPUTS,
    FEATURES,
    REBUILT_AVERAGES,
    DecomposeAndMeasure,
)
from hhtcore.storage import hdf5
from hhtcore.storage.damage import FileDamaged
from hhtcore.storage.examples import example_channel, write_example
from hhtcore.storage.relabelling import attributes_if_undamaged, take_over
from hhtcore.storage.shard_files import read_shard, read_shard_arrays, write_shard

log = logging.getLogger(__name__)

_MADE_FROM = "made_from"
"""The name of the shard's array that holds the checksums of the epochs."""


def _checksums_of_epochs(task: DecomposeAndMeasure) -> list[str]:
    """Return the checksums of the signals, and of the labels, as the tables hold those too."""
    paths = [task.trials.epochs]
    if task.averages:
        paths.append(task.averages.epochs)
    checksums = []
    for path in paths:
        with hdf5.open_file(path) as epochs:
            checksums += [epochs.attrs[hdf5.SIGNAL_CHECKSUM], epochs.attrs[hdf5.LABEL_CHECKSUM]]
    return checksums


def _try_taking_over(task: DecomposeAndMeasure, checksums: list[str]) -> bool:
    """Reuse the earlier outputs if they are undamaged and fit the epochs. Return whether so."""
    shard, example = task.previous
    try:
        read_shard(shard)  # only to check its tables for damage
        made_from = read_shard_arrays(shard)[_MADE_FROM].tolist()
    except FileDamaged as error:
        log.info("The earlier result cannot be used: %s", error)
        return False
    if made_from != checksums or not attributes_if_undamaged(example):
        return False
    with hdf5.open_file(task.trials.epochs) as epochs:
        take_over(example, task.example, result_attributes(task.trials, epochs), axes=None)
    link_or_copy(Path(shard), Path(task.measure.output))
    return True


def run(task: DecomposeAndMeasure) -> bool:
    """Write the outputs. Return whether earlier outputs were taken over instead of new ones."""
    checksums = _checksums_of_epochs(task)
    if task.previous and _try_taking_over(task, checksums):
        return True
    trials, averages = task.trials, task.averages
    with unstored(trials) as result, hdf5.open_file(trials.epochs) as epochs:
        tables, arrays = measure_result(task.measure, result, epochs)
        write_example(task.example, result, example_channel(epochs))
        if task.rebuilding:
            arrays |= load_object(REBUILT_AVERAGES)(task.rebuilding, epochs, result)
        if task.extraction:
            arrays |= load_object(CLASSIFIER_INPUTS)(task.extraction, epochs, result)
        if averages:  # only a variant that detectors read has averages
            arrays |= load_object(FEATURES)(task.detectors, "trials", trials.epochs, result)
    if averages:
        with unstored(averages) as result:
            arrays |= load_object(FEATURES)(task.detectors, "averages", averages.epochs, result)
            warnings = average_warning_rows(result)
        tables["warnings"] = pa.concat_tables([tables["warnings"], warnings])
    write_shard(task.measure.output, tables, arrays=arrays | {_MADE_FROM: np.array(checksums)})
    return False
