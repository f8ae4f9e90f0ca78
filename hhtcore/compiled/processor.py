"""How many float64 values the processor takes in one instruction."""

import os

import numba
from numba.core.codegen import get_host_cpu_features

from hhtcore.core.errors import InputError


def register_width() -> int:
    """Eight if numba compiles for AVX-512, and else four, unless ``HHT_LANES`` chooses."""
    if chosen := os.environ.get("HHT_LANES"):
        if chosen not in ("4", "8"):
            raise InputError(f"The environment variable HHT_LANES must be 4 or 8, got {chosen!r}.")
        return int(chosen)
    features = numba.config.CPU_FEATURES  # type: ignore[attr-defined]
    if features is None:
        features = get_host_cpu_features()
    return 8 if "+avx512f" in features.split(",") else 4


WIDTH = register_width()
