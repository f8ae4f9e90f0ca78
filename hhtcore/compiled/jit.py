"""Compiling kernels, and caching them so that an edit is never missed."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from hhtcore.compiled.compiler import Kernel, Subroutine
from hhtcore.compiled.processor import WIDTH
from hhtcore.core.caches import Cache
from hhtcore.core.code import PACKAGE, code_digest

F = TypeVar("F", bound=Callable[..., Any])

_CACHES: list[Cache] = []


def _cache_name(module: str) -> str:
    """Name the cache after all code that a module's kernels can inline, and the lanes' width."""
    return f"kernels-{code_digest(module)}-{WIDTH}"


def kernel(function: F) -> F:
    """Compile a function that Python calls. It releases the GIL and cannot allocate arrays.

    Scratch space is passed in, which spares all reference counting in the inner loops.
    """
    cache = Cache(PACKAGE, _cache_name(function.__module__), os.environ.get("NUMBA_CACHE_DIR"))
    _CACHES.append(cache)
    return cast(F, Kernel(function, cache))


def folders_in_use() -> set[Path]:
    """Return the folders in which this process has found or stored kernels."""
    return {folder.parent for cache in _CACHES for folder in cache.used}


def compiled_for(function: F, *arguments: Any) -> F:
    """A kernel's code for arguments of just these types. It does not look at the types again."""
    dispatcher: Any = function
    return cast(F, dispatcher.compile(tuple(map(numba.typeof, arguments))))


def subroutine(function: F) -> F:
    """Compile a function that only kernels call."""
    return cast(F, Subroutine(function, inline=False))


def optimised_alone(function: F) -> F:
    """A subroutine that is optimised before its callers see it. That can change the last bits."""
    vars(function)["is_optimised_alone"] = True
    return subroutine(function)


def inlined(function: F) -> F:
    """A subroutine for inner loops, whose many arguments would make LLVM keep the call."""
    return cast(F, Subroutine(function, inline=True))
