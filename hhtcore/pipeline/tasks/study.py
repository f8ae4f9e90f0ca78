"""The tasks that read the whole study, in the folder `root`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from hhtcore.detection.settings import Evaluation
from hhtcore.pipeline.tasks import Task
from hhtcore.storage.figure_batch import FigureBatch
from hhtcore.storage.keyed_files import ConfigColumns, KeyedFile


@dataclass(frozen=True, kw_only=True)
class Aggregate(Task):
    step = "aggregate"
    root: str
    columns: ConfigColumns
    variants: Mapping[str, list[str]]
    """The names of each dataset's variants."""
    epochs: list[KeyedFile]
    shards: list[KeyedFile]
    averages: list[KeyedFile] = field(default_factory=list)
    """The decompositions of averaged trials. No shard holds their warnings."""
    warnings: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """By dataset: the warnings about the dataset as a whole."""


@dataclass(frozen=True, kw_only=True)
class AggregateDetection(Task):
    step = "aggregate_detection"
    root: str
    columns: ConfigColumns
    shards: list[KeyedFile]
    evaluation: Evaluation
    controls: Mapping[str, str]
    """The name of each detector's control."""


@dataclass(frozen=True, kw_only=True)
class AggregateComparisons(Task):
    step = "aggregate_comparisons"
    root: str
    columns: ConfigColumns
    shards: list[KeyedFile]


@dataclass(frozen=True, kw_only=True)
class Describe(Task):
    step = "describe"
    root: str
    columns: ConfigColumns
    config: Mapping[str, Any]
    limits: Mapping[str, int] = field(default_factory=dict, compare=False)
    """The limits that the config raises. They are saved, but changing them reruns nothing."""
    credits: Mapping[str, Any]
    plugins: Mapping[str, Any]
    excluded: Mapping[str, Mapping[str, str]]
    """By dataset, the reason for each subject that the config leaves out."""
    notes: Mapping[str, Sequence[str]]
    """By dataset, what was assumed or ignored when its recordings were listed."""
    epochs: list[KeyedFile]
    shards: list[KeyedFile]
    receipts: list[str] = field(compare=False)
    """The receipts of all earlier jobs, which say what versions of the libraries they used."""


@dataclass(frozen=True)
class JudgeClaims(Task):
    step = "claims"
    root: str


@dataclass(frozen=True)
class DrawBatch(Task):
    step = "draw"
    root: str
    batch: FigureBatch


@dataclass(frozen=True)
class DrawFigures(Task):
    step = "figures"
    root: str
    batches: tuple[FigureBatch, ...] = ()
    """The figures that earlier jobs have drawn."""


@dataclass(frozen=True)
class WriteReport(Task):
    step = "report"
    root: str
