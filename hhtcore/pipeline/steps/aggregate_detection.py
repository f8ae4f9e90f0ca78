"""Join the detectors' scores, and rank the detectors with intervals over subjects."""

from collections import defaultdict

import pandas as pd
import pyarrow as pa

from hhtcore.detection.metrics import summarise
from hhtcore.detection.repetitions import summarise_repetitions
from hhtcore.pipeline.tasks.study import AggregateDetection
from hhtcore.storage.gathering import open_tables, shard_rows
from hhtcore.storage.schemas import DETECTION_TABLES

_OF_THE_FOLDS = ["first_onset", "last_onset", "duration"]
_WORKING_COLUMNS = {
    "scores": _OF_THE_FOLDS,
    "erp": _OF_THE_FOLDS,
    "detection_subjects": ["baseline", "split"],
}
"""The shards have these for the evaluation's own use, and the tables do not."""


def run(task: AggregateDetection) -> None:
    by_dataset = defaultdict(list)
    with open_tables(task.root, DETECTION_TABLES, task.columns) as tables:
        for name, rows, constants in shard_rows(task.shards, task.columns):
            if name == "repetitions":  # by subject
                rows = pa.table(summarise_repetitions(rows.to_pandas(), task.evaluation))
            tables[name].add(rows.drop_columns(_WORKING_COLUMNS.get(name, [])), constants)
            if name == "detection_subjects":
                keys = {key: constants[key] for key in ("detector", "variant")}
                by_dataset[constants["dataset"]].append(rows.to_pandas().assign(**keys))
        for dataset, parts in by_dataset.items():
            subjects = pd.concat(parts)
            splits = subjects.groupby(["detector", "variant"])["split"].first()
            summary = summarise(subjects, task.evaluation, task.controls)
            for (detector, variant), group in summary.groupby(["detector", "variant"]):
                keys = {"dataset": dataset, "variant": variant, "split": splits[detector, variant]}
                tables["detection"].add(pa.table(group), task.columns.added_to(keys))
