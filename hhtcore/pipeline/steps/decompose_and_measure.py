"""Run one variant on one recording, and keep only what the tables, detectors and report need."""

from dataclasses import replace

import pyarrow as pa

from hhtcore.core.loading import load_object
from hhtcore.measures.rows import warning_rows
from hhtcore.pipeline.steps.decompose import unstored
from hhtcore.pipeline.steps.measure import measure_result
from hhtcore.pipeline.tasks.measuring import FEATURES, DecomposeAndMeasure
from hhtcore.storage import hdf5
from hhtcore.storage.examples import example_channel, write_example
from hhtcore.storage.parquet import write_shard


def run(task: DecomposeAndMeasure) -> None:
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
    write_shard(task.measure.output, tables, arrays=arrays)
