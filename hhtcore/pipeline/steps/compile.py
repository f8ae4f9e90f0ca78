"""Compile a method's kernels once, so that the jobs that fan out find them cached."""

import json

import numpy as np

from hhtcore.config.calling import call_method
from hhtcore.core.files import write_text
from hhtcore.pipeline.tasks.decomposition import Compile
from hhtcore.storage.versions import versions


def run(task: Compile) -> None:
    call_method(task.function, np.random.default_rng(0).standard_normal((2, 64)), 64.0, {})
    write_text(task.output, json.dumps(versions("numba")))
