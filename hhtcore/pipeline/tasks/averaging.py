"""The task that averages trials.

It has a module of its own, so that a change to the detectors' code does not repeat the averaging.
"""

from dataclasses import dataclass

from hhtcore.pipeline.tasks import Task


@dataclass(frozen=True, kw_only=True)
class Average(Task):
    step = "average"
    output: str
    epochs: str
    n_averaged: tuple[int, ...]
