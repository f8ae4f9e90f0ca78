"""The study of `scale` at the full size of `eegmmidb`. It needs 20 GB in the temporary folder."""

from collections.abc import Iterator

from benchmarks.common import Row
from benchmarks.scale import N_SUBJECTS, study_of


def rows() -> Iterator[Row]:
    return study_of(N_SUBJECTS)
