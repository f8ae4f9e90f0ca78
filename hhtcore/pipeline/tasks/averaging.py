"""The task that averages trials. It stands alone so that the detectors' code is not part of it."""

from dataclasses import dataclass

from hhtcore.pipeline.tasks import Task


@dataclass(frozen=True, kw_only=True)
class Average(Task):
    step = "average"
    output: str
    epochs: str
    n_averaged: tuple[int, ...]
