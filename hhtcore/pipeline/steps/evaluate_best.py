"""Cross-validate one detector with its variant chosen inside the training folds."""

import numpy as np

from hhtcore.core.arrays import Bools, Floats
from hhtcore.core.errors import InputError
from hhtcore.detection.score_rows import score_tables
from hhtcore.pipeline.tasks.detection import EvaluateBest
from hhtcore.plugins.detectors import detector_of
from hhtcore.storage.shard_files import read_shard, read_shard_arrays, write_shard


def _scores(shard: str) -> tuple[Floats, Bools]:
    rows = read_shard(shard, ["scores"])["scores"]
    return rows["score"].to_numpy(), rows["decision"].to_numpy()


def run(task: EvaluateBest) -> None:
    stored = {variant: read_shard_arrays(path) for variant, path in task.candidates.items()}
    # A recording that any variant skipped is left out of all.
    common = set.intersection(*(set(arrays["recording"]) for arrays in stored.values()))
    if not common:
        raise InputError("no recording was decomposed by all variants.")
    candidates = {}
    for variant, arrays in stored.items():
        kept = np.isin(arrays["recording"], list(common))
        candidates[variant] = arrays.pop("features")[kept]
        columns = {name: values[kept] for name, values in arrays.items()}  # the same for all
    known = None
    if all(set(arrays["recording"]) == common for arrays in stored.values()):
        known = {variant: _scores(path) for variant, path in task.candidates.items()}
    detector = detector_of(task.detector, task.plugin).with_options(task.options)
    tables = score_tables(detector, candidates, columns, task.evaluation, known)
    write_shard(task.output, tables)
