"""The tasks that turn a recording into epochs."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from hhtcore.pipeline.tasks import Task
from hhtcore.recordings.events.trial_filter import TrialFilter
from hhtcore.recordings.preprocessing.settings import Preprocessing
from hhtcore.recordings.recording import Locations, Recording


@dataclass(frozen=True, kw_only=True)
class Fetch(Task):
    step = "fetch"
    output: str
    recording: Recording = field(compare=False)
    """The recording's content enters the job's key, but the place where it is kept does not."""
    locations: Locations = field(compare=False)


@dataclass(frozen=True, kw_only=True)
class Preprocess(Task):
    step = "preprocess"
    output: str
    labels: Mapping[str, str]
    settings: Preprocessing
    classes: tuple[str, ...]
    """The design's events, if only they can tell which column of an events table to use."""
    trial_filters: Mapping[str, TrialFilter] = field(default_factory=dict)
    """Those of the recording. They are repeated here, so that they enter the job's key."""
    recording: Recording = field(compare=False)
    locations: Locations = field(compare=False)
    fetched: str | None = field(compare=False)
    """The list of files that `Fetch` wrote. None for the user's own files."""
