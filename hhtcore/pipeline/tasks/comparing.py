"""The tasks that compare conditions and groups, and that check a variant's results."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from hhtcore.measures.grid import CourseGrid
from hhtcore.pipeline.tasks import Task
from hhtcore.pipeline.tasks.decomposition import Decompose
from hhtcore.pipeline.tasks.measuring import InBands
from hhtcore.statistics.questions import Membership, Question

SubjectShards = Mapping[str, Mapping[str, Membership]]
"""By subject: the shard of each recording's measures, with the conditions that it has a part in."""


@dataclass(frozen=True, kw_only=True)
class AverageCourses(Task):
    step = "time_course"
    output: str
    labels: Mapping[str, str]
    shards: SubjectShards
    conditions: tuple[str, ...]
    bands: tuple[str, ...]
    """Those of the shards' arrays."""
    named_bands: tuple[str, ...]
    grid: CourseGrid


@dataclass(frozen=True, kw_only=True)
class SubjectSpectrum(InBands):
    step = "spectrum"
    epochs: Mapping[str, Membership]
    """The file of each of the subject's recordings, with the conditions that it has a part in."""
    grid: CourseGrid | None
    aperiodic: tuple[float, float] | None
    """The range of the 1/f fit, in Hz."""


@dataclass(frozen=True, kw_only=True)
class CompareSpectrum(InBands):
    step = "compare_spectrum"
    TESTS: ClassVar[str] = "spectrum_tests"
    """The part of its shard that `Compare` reads, and that is no table of the study."""
    subjects: tuple[str, ...]
    spectra: Mapping[str, str]
    """By subject: what `SubjectSpectrum` wrote. A subject who is in no condition has none."""
    conditions: tuple[str, ...]
    questions: tuple[Question, ...]
    times: tuple[float, ...] = ()
    """Those of the time courses, if there are any."""
    baseline: tuple[float, float] = (0, 0)
    n_permutations: int = 0


@dataclass(frozen=True, kw_only=True)
class Calibrate(InBands):
    step = "calibrate"
    variant: Decompose
    """The method and its options, as for the first of `epochs`."""
    epochs: tuple[str, ...]
    """The files that the sample is drawn from."""
    n_recordings: int
    """In the whole dataset."""
    seconds_per_sample: float
    estimator: str


@dataclass(frozen=True, kw_only=True)
class Compare(InBands):
    step = "compare"
    shards: SubjectShards
    conditions: tuple[str, ...]
    questions: tuple[Question, ...]
    spectrum: str | None
    """What `CompareSpectrum` wrote, if there are questions."""
    calibration: str | None
    """What `Calibrate` wrote."""
    depends_on_length: bool
    """Whether the method finds other parts in a longer signal, as sifting and pursuits do."""
    is_pursuit: bool
    events: Mapping[str, Mapping[str, tuple[str, ...]]]
    """By condition: each event that it lists, with its spellings."""
    courses: str | None = None
    """What `AverageCourses` wrote."""
    baseline: tuple[float, float] = (0, 0)
    n_permutations: int = 0
