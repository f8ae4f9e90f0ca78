"""Calling any method in the same way.

Every decomposition imports this module, so it must import nothing else of the config.
"""

import inspect
from collections.abc import Mapping
from typing import Any

from hhtcore.core.arrays import Floats
from hhtcore.core.loading import load_object
from hhtcore.core.options import options_of


def call_method(
    function: str, x: Floats, sfreq: float, options: Mapping[str, Any], n_threads: int = 1
) -> Any:
    """Call ``module:name``, passing `sfreq` and `n_threads` if it takes them."""
    method = load_object(function)
    keywords = dict(options)
    if "sfreq" in inspect.signature(method).parameters:
        keywords["sfreq"] = sfreq
    if "n_threads" in options_of(method):
        keywords["n_threads"] = n_threads
    return method(x, **keywords)
