"""The tasks that read all recordings of a two-class design."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from hhtcore.detection.settings import Evaluation
from hhtcore.erp.settings import Erp
from hhtcore.pipeline.tasks import Task
from hhtcore.plugins.plugin import Plugin
from hhtcore.storage.keyed_files import ClassFiles


class DecomposedFiles(NamedTuple):
    trials: str
    averages: str


@dataclass(frozen=True, kw_only=True)
class MeasureErp(Task):
    step = "measure_erp"
    output: str
    design: tuple[ClassFiles, ...]
    erp: Erp


@dataclass(frozen=True, kw_only=True)
class Evaluate(Task):
    step = "evaluate"
    output: str
    detector: str
    plugin: Plugin | None = None
    options: Mapping[str, Any]
    evaluation: Evaluation
    design: tuple[ClassFiles, ...]
    variant: str
    decompositions: Mapping[str, Mapping[str, DecomposedFiles]]
    """By recording and variant. Empty for a detector that reads the signal."""
    kept_as: str | None = None
    """If decompositions are discarded: the name under which the files hold the features."""


@dataclass(frozen=True, kw_only=True)
class EvaluateBest(Task):
    step = "evaluate_best"
    output: str
    detector: str
    plugin: Plugin | None = None
    options: Mapping[str, Any]
    evaluation: Evaluation
    candidates: Mapping[str, str]
    """By variant: the shard of its `Evaluate` task."""
