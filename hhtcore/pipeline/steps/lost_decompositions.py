"""The note for a variant whose decomposition failed on some recordings of a contrast."""

import pandas as pd

from hhtcore.core.messages import counted
from hhtcore.pipeline.tasks.comparing import Compare
from hhtcore.statistics.contrast_question import ContrastQuestion
from hhtcore.storage.hdf5 import Skipped
from hhtcore.storage.shard_files import read_shard


def _is_skipped(shard: str) -> bool:
    try:
        read_shard(shard, names=())
    except Skipped:
        return True
    return False


def _n_not_preprocessed(spectrum: str, question: ContrastQuestion) -> int:
    losses = read_shard(spectrum, ["contrast_losses"])["contrast_losses"].to_pandas()
    skipped = losses.loc[losses["contrast"] == question.name, "skipped"]
    return len({name for names in skipped for name in names.splitlines()})


def with_failed_decomposition_note(
    tests: pd.DataFrame, task: Compare, question: ContrastQuestion
) -> pd.DataFrame:
    """A subject who has other runs stays in the test, so `missing` does not show this loss."""
    contrast = question.contrast
    n_without_result = sum(
        _is_skipped(shard)
        for subject, shards in task.shards.items()
        for shard, membership in shards.items()
        if (not contrast.by or subject in question.covariate)
        and any(condition in membership for condition in contrast.used_conditions)
    )
    if not n_without_result or task.spectrum is None:
        return tests
    n_failed = n_without_result - _n_not_preprocessed(task.spectrum, question)
    if n_failed <= 0:  # the note on lost recordings names them all
        return tests
    message = (
        f"The decomposition failed on {counted(n_failed, 'recording')} that the spectrum's test "
        "includes: see the table skipped."
    )
    return tests.assign(note=(tests["note"] + " " + message).str.strip())
