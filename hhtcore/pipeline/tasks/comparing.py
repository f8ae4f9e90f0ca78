"""The tasks that compare conditions and groups, and that check a variant's results."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar

from hhtcore.measures.course_grid import CourseGrid
from hhtcore.pipeline.tasks import Task
from hhtcore.pipeline.tasks.decomposition import Decompose
from hhtcore.pipeline.tasks.measuring import InBands
from hhtcore.statistics.conditions import Membership
from hhtcore.statistics.contrast_question import ContrastQuestion
from hhtcore.statistics.regions import Regions

SubjectShards = Mapping[str, Mapping[str, Membership]]
"""By subject: the shard of each recording's measures, with the recording's conditions."""
ListedEvents = Mapping[str, Mapping[str, tuple[str, ...]]]
"""By condition: each event that it lists, with its spellings."""


@dataclass(frozen=True, kw_only=True)
class AverageCourses(Task):
    step = "time_course"
    output: str
    labels: Mapping[str, str]
    shards: SubjectShards
    conditions: tuple[str, ...]
    bands: tuple[str, ...]
    """The bands of the shards' arrays, which include the ranges between the config's bands."""
    named_bands: tuple[str, ...]
    """The config's bands. Only these are stored."""
    grid: CourseGrid
    regions: Regions = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class SubjectSpectrum(InBands):
    step = "spectrum"
    epochs: Mapping[str, Membership]
    """The file of each of the subject's recordings, with the recording's conditions."""
    grid: CourseGrid | None
    aperiodic: tuple[float, float] | None
    """The range of the 1/f fit, in Hz."""
    regions: Regions = field(default_factory=dict)


@dataclass(frozen=True)
class ComparedRecording:
    name: str
    subject: str
    epochs: str
    """The file of its epochs."""
    membership: Membership


@dataclass(frozen=True, kw_only=True)
class CompareSpectrum(InBands):
    step = "compare_spectrum"
    TESTS: ClassVar[str] = "spectrum_tests"
    """The name in the shard of the rows that `Compare` reads. They are no table of the study."""
    PARTS: ClassVar[str] = "recording_parts"
    """Like `TESTS`, for what is known about each recording in each of its conditions."""
    LOSSES: ClassVar[str] = "uneven_losses"
    """Like `TESTS`, for the warnings of contrasts whose sides lost unequal shares of epochs."""
    REGIONS: ClassVar[str] = "region_channels"
    """Like `TESTS`, for the channels of each region."""
    subjects: tuple[str, ...]
    spectra: Mapping[str, str]
    """By subject: the shard of `SubjectSpectrum`. A subject who is in no condition has none."""
    conditions: tuple[str, ...]
    questions: tuple[ContrastQuestion, ...]
    regions: Regions = field(default_factory=dict)
    recordings: tuple[ComparedRecording, ...] = ()
    """All recordings of the dataset, if there are questions."""
    times: tuple[float, ...] = ()
    """The times of the time courses. Empty if the study has no time courses."""
    baseline: tuple[float, float] = (0, 0)
    n_permutations: int = 0


@dataclass(frozen=True, kw_only=True)
class Calibrate(InBands):
    step = "calibrate"
    variant: Decompose
    """The task that decomposes the first file of `epochs`. It gives the method and its options."""
    epochs: tuple[str, ...]
    """The files that the sample is drawn from."""
    n_recordings: int
    """The number of recordings in the whole dataset."""
    seconds_per_sample: float
    estimator: str


@dataclass(frozen=True, kw_only=True)
class Compare(InBands):
    step = "compare"
    shards: SubjectShards
    conditions: tuple[str, ...]
    questions: tuple[ContrastQuestion, ...]
    spectrum: str | None
    """The shard of `CompareSpectrum`, if there are questions."""
    calibration: str | None
    """The shard of `Calibrate`, if there are questions and the study is calibrated."""
    depends_on_length: bool
    """Whether the method finds other parts in a longer signal, as sifting and pursuits do."""
    is_pursuit: bool
    events: ListedEvents
    regions: Regions = field(default_factory=dict)
    courses: str | None = None
    """The file of `AverageCourses`, if the variant has time courses."""
    baseline: tuple[float, float] = (0, 0)
    n_permutations: int = 0
