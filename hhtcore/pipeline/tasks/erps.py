"""The tasks that measure and test the components of ERPs."""

from collections.abc import Mapping
from dataclasses import dataclass

from hhtcore.erp.settings import Component
from hhtcore.pipeline.tasks import Task
from hhtcore.pipeline.tasks.comparing import ListedEvents
from hhtcore.pipeline.tasks.decomposition import Decompose
from hhtcore.pipeline.tasks.measuring import InBands
from hhtcore.recordings.preprocessing.epoch_settings import Epochs
from hhtcore.statistics.conditions import Membership
from hhtcore.statistics.contrast_question import ContrastQuestion
from hhtcore.statistics.regions import Regions

Components = tuple[tuple[str, Component], ...]
"""Each component with its name. Arrays follow this order, so it must enter a job's key."""
FEWEST_PLANTED = 32
"""A wave changes a few decompositions greatly, so fewer epochs give too narrow an interval."""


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
    """The shard of `CompareSpectrum`, with facts about the recordings, if there are questions."""
    events: ListedEvents
    epochs: Epochs | None
    """None if the files hold epochs, which are used as they are."""


@dataclass(frozen=True, kw_only=True)
class RebuildTrials(AverageTrials):
    step = "rebuild_trials"
    decomposition: str | None
    """The result's file. None for the low-pass, and within `DecomposeAndMeasure`."""


@dataclass(frozen=True, kw_only=True)
class PlantWaves(Task):
    step = "plant_waves"
    output: str
    variant: Decompose | None
    """A task that gives the method and its options, or None for the low-pass."""
    epochs: tuple[tuple[str, str], ...]
    """The files that the sample is drawn from, each with the shard of its rebuilt averages."""
    components: Components
    n_recordings: int
    seconds_per_sample: float


@dataclass(frozen=True, kw_only=True)
class CompareRebuilt(Task):
    step = "compare_rebuilt"
    output: str
    plain: CompareErps
    rebuilt: Mapping[str, str]
    """By each recording's shard in `plain`: its shard with the averages of the rebuilt trials."""
    low_pass: Mapping[str, str] | None
    """Like `rebuilt`, for the control. None if the variant is the low-pass itself."""
    planted: str | None
    """The shard of `PlantWaves`, if the study is calibrated."""
    planted_in_low_pass: str | None
    n_variants: int
    """The number of variants that could be called a gain. The verdict is corrected for it."""
