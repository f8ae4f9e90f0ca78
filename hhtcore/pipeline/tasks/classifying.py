"""The tasks of `classify`."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal, NamedTuple

from hhtcore.classification.problem_question import ProblemQuestion
from hhtcore.core.errors import InputError
from hhtcore.pipeline.tasks import Task
from hhtcore.pipeline.tasks.comparing import ComparedRecording
from hhtcore.pipeline.tasks.measuring import InBands
from hhtcore.plugins.plugin import Plugin
from hhtcore.statistics.conditions import Membership

FEATURE_NAMES, SKIP_CAUSE = "feature_names", "skip_cause"
"""The arrays that a recording may have in a shard, besides those of `ExtractFeatures.inputs`."""


@contextmanager
def errors_of_problem(name: str) -> Iterator[None]:
    """Name the problem in an error, as the table `skipped` has no column for it."""
    try:
        yield
    except InputError as error:
        if type(error) is not InputError:  # a skipped or damaged file is known by its type
            raise
        raise InputError(f"classify.{name}: {error}") from error


def member_of(name: str, number: int) -> str:
    """The name in a shard of an array of the recording with this `number`."""
    return f"classifier_{name}_{number}"


@dataclass(frozen=True, kw_only=True)
class ExtractFeatures(InBands):
    step = "extract_features"
    inputs: tuple[str, ...]
    """What the classifiers read: `features`, `csp`, or both."""
    recordings: tuple[tuple[str, str | None], ...]
    """Each recording's file of epochs, and its result's file. The control has no result."""


@dataclass(frozen=True, kw_only=True)
class LabelClasses(InBands):
    step = "label_classes"
    question: ProblemQuestion
    recordings: tuple[ComparedRecording, ...]
    pooled: Mapping[str, Membership]
    """If the problem pools all epochs: by recording, the config's conditions that it may hold."""


class FeatureSlot(NamedTuple):
    """Where one recording's input of the classifiers is stored."""

    shard: str
    number: int


@dataclass(frozen=True, kw_only=True)
class Classify(Task):
    step = "classify"
    output: str
    problem: str
    classes: tuple[str, ...]
    labels: str
    """The shard of `LabelClasses`."""
    classifier: str
    plugin: Plugin | None
    variant: str
    of_variant: Mapping[str, FeatureSlot] | None
    """By recording. None if the job scores the control itself."""
    of_control: Mapping[str, FeatureSlot]
    mixes_channels: bool
    """Whether the variant decomposes a recording's channels together."""
    split: Literal["across_subjects", "within_subject"]
    shuffle_labels: bool
    n_folds: int
    seed: int
    notes: tuple[str, ...] = ()
