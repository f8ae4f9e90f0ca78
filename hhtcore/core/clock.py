"""A clock for the CPU time of a method, which stands still while a kernel is compiled or loaded."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

_uncounted: list[float] = []


def cpu_seconds() -> float:
    """Return the CPU time of this process so far, without what was spent under `not_counted`."""
    return time.process_time() - sum(_uncounted)


@contextmanager
def not_counted() -> Iterator[None]:
    started = time.thread_time()  # other threads may go on with work that counts
    try:
        yield
    finally:
        _uncounted.append(time.thread_time() - started)
