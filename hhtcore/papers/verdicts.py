"""A paper's claim, and the functions that turn a measurement into a verdict."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

HOLDS, IN_PART, FAILS = "holds", "holds in part", "does not hold"


@dataclass(frozen=True)
class Claim:
    """One claim of a paper. The four texts are columns of the table `claims`."""

    claim: str
    source: str
    published: str
    """What the paper reports."""
    criterion: str
    """What must be measured for the claim to hold."""
    judge: Callable[..., str]
    """The criterion as code: from the measured numbers to a verdict."""

    def row(self, measured: str, *numbers: Any) -> dict[str, str]:
        """This claim's row of the table `claims`. `measured` puts the judged `numbers` in words."""
        return {
            "claim": self.claim,
            "source": self.source,
            "published": self.published,
            "criterion": self.criterion,
            "measured": measured,
            "verdict": self.judge(*numbers),
        }


def graded(in_full: bool, in_part: bool) -> str:
    """The verdict on a claim, given whether it holds in full and whether it holds in part."""
    if in_full:
        return HOLDS
    if in_part:
        return IN_PART
    return FAILS


def by_parts(parts: Iterable[bool | np.bool_]) -> str:
    """A claim holds if all its parts do, and in part if some do."""
    met = list(parts)
    return graded(in_full=all(met), in_part=any(met))


def at_least(full: float, part: float) -> Callable[[float], str]:
    """A judge of one number: the claim holds from `full` upwards, and in part from `part`."""
    return lambda value: graded(in_full=value >= full, in_part=value >= part)
