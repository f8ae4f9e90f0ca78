"""Spreading independent pieces of work over threads.

Kernels release the GIL, so plain threads suffice. Unlike numba's own pools they survive a fork
and may be entered from several threads at once.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from hhtcore.core.progress import progress

T = TypeVar("T")
R = TypeVar("R")


def thread_count(n_threads: int | None) -> int:
    """Return `n_threads`, or numba's number of threads if `n_threads` is None.

    numba takes its number from `numba.set_num_threads`, ``NUMBA_NUM_THREADS`` or the cores.
    """
    if n_threads is not None:
        return n_threads
    import numba

    return int(numba.get_num_threads())


def blocks(n_items: int, size: int) -> list[slice]:
    """Cut ``range(n_items)`` into slices of at most `size` items."""
    size = max(size, 1)
    return [slice(start, min(start + size, n_items)) for start in range(0, n_items, size)]


def threaded_map(
    function: Callable[[T], R], items: Sequence[T], n_threads: int | None, label: str
) -> Iterator[R]:
    """Yield ``function(item)`` for each item, in order, with a progress bar on a terminal."""
    if len(items) == 1:
        yield function(items[0])
        return
    n_workers = min(thread_count(n_threads), len(items))
    pool = ThreadPoolExecutor(max(n_workers, 1))
    try:
        with progress(label, len(items)) as advance:
            results = pool.map(function, items) if n_workers > 1 else map(function, items)
            for result in results:
                advance(1)
                yield result
    finally:
        pool.shutdown(cancel_futures=True)
