"""The tasks that read one decomposition."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from hhtcore.measures.grid import CourseGrid
from hhtcore.pipeline.tasks import Task
from hhtcore.pipeline.tasks.decomposition import Decompose, Reusable
from hhtcore.plugins.plugin import Plugin

FEATURES = "hhtcore.pipeline.steps.features:features_to_keep"
"""Loaded by name, so that the detectors' code counts only for a study that has a design."""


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
    decomposition: str
    estimators: tuple[str, ...]
    grid: CourseGrid | None = None
    """Given if the study wants time courses, and the result runs over time."""
    linear_phase: tuple[str, float | None] | None = None
    """For a linear transform that has a phase: its name, and any length of window."""
    phase_locking: bool = False


@dataclass(frozen=True, kw_only=True)
class DecomposeAndMeasure(Reusable):
    step = "decompose_and_measure"
    trials: Decompose
    measure: Measure
    example: str
    averages: Decompose | None = None
    detectors: tuple[ChosenDetector, ...] = ()
    """Those that read this variant. Without any, no averages are decomposed."""
    n_threads: int = field(default=1, compare=False)


@dataclass(frozen=True, kw_only=True)
class Clean(Task):
    step = "clean"
    output: str
    continuous: str
    decomposition: str | Decompose
    """Its file or, if none is kept, the task that makes it."""
    name: str
    """The recording's."""
    title: str
    """The variant's."""
    imfs: list[int] | None
    fmin: float | None
    fmax: float | None
    format: Literal["edf", "fif"]
    n_threads: int = field(default=1, compare=False)
