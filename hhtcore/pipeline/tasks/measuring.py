"""The tasks that read one decomposition."""

from dataclasses import dataclass
from typing import Literal

from hhtcore.pipeline.tasks import Task


@dataclass(frozen=True, kw_only=True)
class Measure(Task):
    step = "measure"
    output: str
    epochs: str
    decomposition: str
    bands: tuple[tuple[str, float, float], ...]
    estimators: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Clean(Task):
    step = "clean"
    output: str
    continuous: str
    decomposition: str
    name: str
    """The recording's."""
    title: str
    """The variant's."""
    imfs: list[int] | None
    fmin: float | None
    fmax: float | None
    format: Literal["edf", "fif"]
