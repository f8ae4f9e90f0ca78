"""The tasks that read one decomposition."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

from hhtcore.measures.course_grid import CourseGrid
from hhtcore.pipeline.tasks import Task
from hhtcore.pipeline.tasks.decomposition import Decompose, Reusable
from hhtcore.plugins.plugin import Plugin

FEATURES = "hhtcore.pipeline.steps.features:features_to_keep"
"""This function is loaded by name, so that only a study with a design depends on the detectors."""
REBUILT_AVERAGES = "hhtcore.pipeline.steps.rebuild_trials:rebuilt_averages"
"""Like `FEATURES`, for a study with components."""
CLASSIFIER_INPUTS = "hhtcore.pipeline.steps.extract_features:classifier_inputs"
"""Like `FEATURES`, for a study with `classify`."""


@dataclass(frozen=True)
class ChosenDetector:
    name: str
    method: str
    plugin: Plugin | None
    options: Mapping[str, Any]


@dataclass(frozen=True, kw_only=True)
class InBands(Task):
    """A task that gives its results by frequency band."""

    output: str
    bands: tuple[tuple[str, float, float], ...]

    @property
    def limits(self) -> dict[str, tuple[float, float]]:
        return {name: (low, high) for name, low, high in self.bands}


@dataclass(frozen=True, kw_only=True)
class Measure(InBands):
    step = "measure"
    epochs: str
    decomposition: str | None
    """The result's file. None within `DecomposeAndMeasure`, whose result has no file."""
    estimators: tuple[str, ...]
    grid: CourseGrid | None = None
    """The times of the time courses, if the study asks for them and the result has a time axis."""
    linear_phase: tuple[str, float | None] | None = None
    """For a linear transform that has a phase: its name, and its window's length or None."""
    phase_locking: bool = False


@dataclass(frozen=True, kw_only=True)
class DecomposeAndMeasure(Reusable):
    step = "decompose_and_measure"
    trials: Decompose
    measure: Measure
    example: str
    averages: Decompose | None = None
    detectors: tuple[ChosenDetector, ...] = ()
    """The detectors that read this variant. If there are none, no averages are decomposed."""
    rebuilding: Task | None = None
    """A `RebuildTrials`, if the dataset has components. Its module is not imported, on purpose."""
    extraction: Task | None = None
    """Likewise an `ExtractFeatures`, if a classifier reads this variant."""

    def with_threads(self, n_threads: int) -> Self:
        averages = self.averages.with_threads(n_threads) if self.averages else None
        return replace(self, trials=self.trials.with_threads(n_threads), averages=averages)


@dataclass(frozen=True, kw_only=True)
class Clean(Task):
    step = "clean"
    output: str
    continuous: str
    decomposition: str | Decompose
    """The decomposition's file or, if decompositions are discarded, the task that computes it."""
    name: str
    """The recording's name."""
    title: str
    """The title of the cleaning's variant."""
    imfs: list[int] | None
    fmin: float | None
    fmax: float | None
    format: Literal["edf", "fif"]

    def with_threads(self, n_threads: int) -> Self:
        if isinstance(self.decomposition, Decompose):
            return replace(self, decomposition=self.decomposition.with_threads(n_threads))
        return self
