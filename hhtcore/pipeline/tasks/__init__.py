"""What each step is told. These modules import nothing slow, so planning a study stays quick.

A task's fields enter its job's key, except those marked ``compare=False``: they say where or how
fast the work is done, and cannot change its result.
"""

from typing import ClassVar


class Task:
    step: ClassVar[str]
    """The module in `hhtcore.pipeline.steps` whose `run` takes this task."""
