"""Compiling kernels, and caching them so that an edit is never missed."""

import functools
import os
import tempfile
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.types import unliteral

from hhtcore.compiled.processor import WIDTH
from hhtcore.core.code import PACKAGE, code_digest

F = TypeVar("F", bound=Callable[..., Any])


def _is_writable(folder: Path) -> bool:
    return os.access(next(p for p in (folder, *folder.parents) if p.exists()), os.W_OK)


@functools.cache
def _cache_folder(module: str) -> str:
    """Name the cache after all code that a module's kernels can inline, and the lanes' width.

    numba watches only the file that defines a kernel, and would keep serving a stale build after
    an edit to a function that the kernel calls from another file.
    """
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    candidates = [PACKAGE / "__pycache__", Path(user_cache, "hhtcore")]
    if os.environ.get("NUMBA_CACHE_DIR"):
        candidates.insert(0, Path(os.environ["NUMBA_CACHE_DIR"]).absolute())
    # A private folder as the last resort: cached kernels are code, so no shared one will do.
    root = next(filter(_is_writable, candidates), None) or Path(tempfile.mkdtemp())
    return str(root / f"kernels-{code_digest(module)}-{WIDTH}")


def _compile(function: F, **flags: Any) -> F:
    flags.update(error_model="numpy", fastmath={"contract"}, no_cfunc_wrapper=True, _nrt=False)
    compiled: Any = numba.njit(**flags)(function)
    # numba would compile a function again for each constant that a kernel passes to it.
    for_types = compiled.get_call_template
    compiled.get_call_template = lambda args, kws: for_types(tuple(map(unliteral, args)), kws)
    return cast(F, compiled)


def kernel(function: F) -> F:
    """Compile a function that Python calls. It releases the GIL and cannot allocate arrays.

    Scratch space is passed in, which spares all reference counting in the inner loops.
    """
    previous = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    vars(numba.config)["CACHE_DIR"] = _cache_folder(function.__module__)
    try:
        compiled: Any = _compile(function, cache=True, nogil=True, forceinline=True)
    finally:
        vars(numba.config)["CACHE_DIR"] = previous
    # numba numbers its cache files, so two processes that compile different signatures at once
    # can take the same name and later load each other's code.
    files = compiled._cache._cache_file
    files._data_name_pattern = f"{uuid.uuid4().hex[:8]}.{files._data_name_pattern}"
    return cast(F, compiled)


def compiled_for(function: F, *arguments: Any) -> F:
    """A kernel's code for arguments of just these types. It does not look at the types again."""
    dispatcher: Any = function
    return cast(F, dispatcher.compile(tuple(map(numba.typeof, arguments))))


def subroutine(function: F) -> F:
    """Compile a function that only kernels call. Having no Python entry, it compiles faster."""
    return _compile(function, no_cpython_wrapper=True)


def inlined(function: F) -> F:
    """A subroutine for inner loops, whose many arguments would make LLVM keep the call."""
    return _compile(function, no_cpython_wrapper=True, forceinline=True)
