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
    by_variant = {variant: read_shard_arrays(path) for variant, path in task.candidates.items()}
    recordings = [set(arrays["recording"]) for arrays in by_variant.values()]
    # A recording that any variant skipped is left out of all variants.
    common_recordings = set.intersection(*recordings)
    if not common_recordings:
        raise InputError("no recording was decomposed by all variants.")
    features = {}
    for variant, arrays in by_variant.items():
        is_kept = np.isin(arrays["recording"], list(common_recordings))
        features[variant] = arrays.pop("features")[is_kept]
        # The other arrays label the rows, and are the same for every variant.
        columns = {name: values[is_kept] for name, values in arrays.items()}
    known_scores = None
    if all(names == common_recordings for names in recordings):  # so the folds are the same
        known_scores = {variant: _scores(path) for variant, path in task.candidates.items()}
    detector = detector_of(task.detector, task.plugin).with_options(task.options)
    tables = score_tables(detector, features, columns, task.evaluation, known_scores)
    write_shard(task.output, tables)
