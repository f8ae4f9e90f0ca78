"""A task holds the settings of one step. These modules import nothing slow, so planning is quick.

A task's fields enter its job's key, except those marked ``compare=False``: they say where or how
fast the work is done, and cannot change its result.
"""

from typing import ClassVar, Self


class Task:
    step: ClassVar[str]
    """The module in `hhtcore.pipeline.steps` whose `run` takes this task."""

    def with_threads(self, n_threads: int) -> Self:
        """Return this task for a job that may use `n_threads` threads. Most steps use only one."""
        return self
