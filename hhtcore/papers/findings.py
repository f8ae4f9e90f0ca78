"""The result of rerunning one paper, and two helpers that the papers share."""

import zlib
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hhtcore.plots.style import CaptionedFigure


class Findings(NamedTuple):
    rows: list[dict[str, str]]
    """The paper's rows of the table `claims`."""
    figures: dict[str, CaptionedFigure]
    """The paper's figures, by file name."""


def comma_separated(values: Iterable[float], spec: str = ".1f") -> str:
    return ", ".join(format(value, spec) for value in values)


def random_for(recording: str) -> np.random.Generator:
    """A generator seeded by the recording's name, so that other recordings do not affect it."""
    return np.random.default_rng(zlib.crc32(recording.encode()))
