"""Measure the evoked wave in each average of one dataset, and form the grand averages."""

from collections.abc import Iterator

from hhtcore.detection.trials import LabelledEpochs
from hhtcore.erp.averages import evoked_tables
from hhtcore.pipeline.tasks.detection import MeasureErp
from hhtcore.storage.hdf5 import Skipped
from hhtcore.storage.labelled_epochs import read_classes
from hhtcore.storage.shard_files import write_shard


def _recordings(task: MeasureErp) -> Iterator[tuple[LabelledEpochs, LabelledEpochs]]:
    for files in task.design:
        try:
            yield read_classes(files)
        except Skipped:  # the table `skipped` lists it
            continue


def run(task: MeasureErp) -> None:
    write_shard(task.output, evoked_tables(_recordings(task), task.erp))
