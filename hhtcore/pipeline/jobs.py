"""A job: one call of one step, with its task, its files and its expected cost."""

from dataclasses import dataclass
from typing import NamedTuple

from hhtcore.pipeline.recipes import Recipe
from hhtcore.pipeline.tasks import Task
from hhtcore.storage import paths

_SHORT_JOB_SECONDS = 60


class Cost(NamedTuple):
    seconds: float = 0.1
    """CPU time."""
    memory_mb: float = 500
    disk_mb: float = 0

    @property
    def is_short(self) -> bool:
        return self.seconds <= _SHORT_JOB_SECONDS


@dataclass(eq=False, kw_only=True, repr=False)
class Job:
    rule: str
    wildcards: dict[str, str]
    label: str
    root: str
    """The study's folder."""
    task: Task
    outputs: list[str]
    needs: list["Job"]
    """The jobs whose outputs this job reads."""
    after: list["Job"]
    """The jobs that must fetch or compile something first. They do not enter the key."""
    recipe: Recipe
    key: str
    """A checksum of the recipe and of the keys of `needs`."""
    cost: Cost
    threads: int
    may_skip: bool
    """Whether bad input marks the outputs as skipped, instead of failing the run."""

    @property
    def before(self) -> list["Job"]:
        """All jobs that must end before this job starts."""
        return self.needs + self.after

    @property
    def output(self) -> str:
        """The first output, which for most jobs is the only one."""
        return self.outputs[0]

    @property
    def log(self) -> str:
        return f"{self.root}/{paths.log(self.label)}"

    @property
    def receipt(self) -> str:
        return f"{self.root}/{paths.receipt(self.label)}"
