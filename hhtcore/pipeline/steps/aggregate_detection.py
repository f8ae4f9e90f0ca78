"""Join the detectors' scores, and rank the detectors with intervals over subjects."""

from collections import defaultdict

import pandas as pd
import pyarrow as pa

from hhtcore.core.errors import InputError
from hhtcore.detection.metrics import summarise
from hhtcore.detection.repetitions import summarise_repetitions
from hhtcore.detection.unscorable import NO_SUBJECT_WITH_BOTH_CLASSES
from hhtcore.pipeline.tasks.study import AggregateDetection
from hhtcore.storage.gathering import open_tables, shard_rows
from hhtcore.storage.parquet import TableWriter
from hhtcore.storage.schemas import tables_written_by

_FOLD_COLUMNS = ["first_onset", "last_onset", "duration"]
_WORKING_COLUMNS = {
    "scores": _FOLD_COLUMNS,
    "erp": _FOLD_COLUMNS,
    "detection_subjects": ["baseline", "split"],
}
"""By table: the columns that its shards hold only for the evaluation, and that the table lacks."""

_ScoredRecordings = dict[tuple[str, str], list[str]]
"""By detector and variant: the recordings of one dataset that it read."""
_Classes = dict[str, set[bool]]
"""By subject: the values of `is_target` that the subject's trials have."""


def _missing_recordings(scored: _ScoredRecordings, detector: str, variant: str) -> str:
    """Name the recordings that only other detectors or variants read."""
    of_any = dict.fromkeys(name for names in scored.values() for name in names)
    of_detector = set(scored[detector, variant])
    return "\n".join(name for name in of_any if name not in of_detector)


def _add_ranking(
    detection: TableWriter,
    task: AggregateDetection,
    dataset: str,
    subject_rows: pd.DataFrame,
    scored: _ScoredRecordings,
) -> None:
    """Add one dataset's rows of the table `detection`, from its rows of `detection_subjects`."""
    splits = subject_rows.groupby(["detector", "variant"])["split"].first()
    summary = summarise(subject_rows, task.evaluation, task.controls)
    for (detector, variant), rows in summary.groupby(["detector", "variant"]):
        keys = {"dataset": dataset, "variant": variant, "split": splits[detector, variant]}
        keys["missing_recordings"] = _missing_recordings(scored, detector, variant)
        detection.add(pa.table(rows), task.columns.added_to(keys))


def _check_anybody_scored(dataset: str, subject_rows: pd.DataFrame, classes: _Classes) -> None:
    """Refuse a design in which no detector has an AUC for any subject, with any size of average."""
    if "auc" in subject_rows and subject_rows["auc"].notna().any():
        return
    if all(len(of_subject) == 1 for of_subject in classes.values()):
        raise InputError(f"datasets.{dataset}.design: {NO_SUBJECT_WITH_BOTH_CLASSES}")
    raise InputError(
        f"datasets.{dataset}.design: no detector can score anybody, because no subject has both "
        "targets and non-targets in folds that could be trained. Use more trials, or another "
        "evaluation.split."
    )


def run(task: AggregateDetection) -> None:
    subject_rows = defaultdict(list)
    scored: dict[str, _ScoredRecordings] = defaultdict(dict)
    classes: dict[str, _Classes] = defaultdict(lambda: defaultdict(set))
    with_losses = set()
    with open_tables(task.root, tables_written_by("aggregate_detection"), task.columns) as tables:
        for name, rows, constants in shard_rows(task.shards, task.columns):
            dataset = constants["dataset"]
            if name == "class_losses":  # every detector's shard has the same rows
                if dataset in with_losses:
                    continue
                with_losses.add(dataset)
            if name == "scores":
                recordings = rows["recording"].unique().to_pylist()
                scored[dataset][constants["detector"], constants["variant"]] = recordings
                for row in rows.group_by(["subject", "is_target"]).aggregate([]).to_pylist():
                    classes[dataset][row["subject"]].add(row["is_target"])
            if name == "repetitions":  # a shard has rows for each subject, and the table has means
                rows = pa.table(summarise_repetitions(rows.to_pandas(), task.evaluation))
            tables[name].add(rows.drop_columns(_WORKING_COLUMNS.get(name, [])), constants)
            if name == "detection_subjects":
                keys = {key: constants[key] for key in ("detector", "variant")}
                subject_rows[dataset].append(rows.to_pandas().assign(**keys))
        for dataset, parts in subject_rows.items():
            joined = pd.concat(parts)
            _check_anybody_scored(dataset, joined, classes[dataset])
            _add_ranking(tables["detection"], task, dataset, joined, scored[dataset])
