"""What rerunning one paper gives, and how its numbers are written."""

import zlib
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hhtcore.plots.style import CaptionedFigure


class Findings(NamedTuple):
    rows: list[dict[str, str]]
    figures: dict[str, CaptionedFigure]


def in_a_row(values: Iterable[float], spec: str = ".1f") -> str:
    return ", ".join(format(value, spec) for value in values)


def random_for(recording: str) -> np.random.Generator:
    """Seeded by the recording, so that adding a subject changes no other's result."""
    return np.random.default_rng(zlib.crc32(recording.encode()))
