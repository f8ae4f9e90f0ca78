"""A job: one run of one step."""

from dataclasses import dataclass
from typing import NamedTuple

from hhtcore.pipeline.recipes import Recipe
from hhtcore.pipeline.tasks import Task
from hhtcore.storage.damage import RECEIPTS


class Cost(NamedTuple):
    seconds: float = 0.1
    """CPU time."""
    memory_mb: float = 500
    disk_mb: float = 0

    @property
    def is_short(self) -> bool:
        return self.seconds <= 60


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
    """The jobs whose outputs it reads."""
    after: list["Job"]
    """Jobs that only prepare the way, by fetching or compiling. They do not enter its key."""
    recipe: Recipe
    key: str
    """A checksum of the recipe and of the keys of `needs`."""
    cost: Cost
    threads: int
    may_skip: bool
    """Whether bad input leaves a marked stand-in instead of failing the run."""

    @property
    def before(self) -> list["Job"]:
        return self.needs + self.after

    @property
    def output(self) -> str:
        return self.outputs[0]

    @property
    def log(self) -> str:
        return f"{self.root}/logs/{self.label}.log"

    @property
    def receipt(self) -> str:
        return f"{self.root}/{RECEIPTS}/{self.label}.json"
