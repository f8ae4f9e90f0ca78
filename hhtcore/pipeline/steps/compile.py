"""Compile a method's kernels once, so that the many jobs that use them find them cached."""

import json

import numpy as np

from hhtcore.config.calling import call_method
from hhtcore.core.files import write_text
from hhtcore.pipeline.tasks.decomposition import Compile
from hhtcore.storage.versions import versions


def warm_up(function: str, n_channels: int) -> None:
    """Load the kernels that a method needs for this number of channels."""
    call_method(function, np.eye(n_channels, 2), 1.0, {})


def run(task: Compile) -> None:
    signals = np.random.default_rng(0).standard_normal((task.n_channels, 64))
    call_method(task.function, signals, 64.0, {})
    write_text(task.output, json.dumps(versions("numba")))
