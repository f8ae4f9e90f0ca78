"""The tasks that measure and test the components of ERPs."""

from collections.abc import Mapping
from dataclasses import dataclass

from hhtcore.erp.settings import Component
from hhtcore.pipeline.tasks import Task
from hhtcore.pipeline.tasks.comparing import ListedEvents
from hhtcore.pipeline.tasks.measuring import InBands
from hhtcore.statistics.conditions import Membership
from hhtcore.statistics.contrast_question import ContrastQuestion
from hhtcore.statistics.regions import Regions

Components = tuple[tuple[str, Component], ...]
"""Each component with its name. Arrays follow this order, so it must enter a job's key."""


@dataclass(frozen=True, kw_only=True)
class AverageTrials(Task):
    step = "average_trials"
    output: str
    epochs: str
    membership: Membership
    components: Components


@dataclass(frozen=True, kw_only=True)
class CompareErps(InBands):
    step = "compare_erps"
    shards: Mapping[str, tuple[str, ...]]
    """By subject: the shard of `AverageTrials` of each recording that is in any condition."""
    components: Components
    regions: Regions
    conditions: tuple[str, ...]
    questions: tuple[ContrastQuestion, ...]
    spectrum: str | None
    """The shard of `CompareSpectrum`, with its facts about the recordings, if there are questions."""
    events: ListedEvents
    has_baseline: bool
    """False if the study cuts the epochs itself, and subtracts no baseline."""
