"""The worker processes of one run, which keep their imports and kernels from job to job.

Snakemake decides which jobs run, and the pool only lends each job a process. It is not built on
`concurrent.futures`, where one killed process breaks the whole pool.
"""

import atexit
import contextlib
import os
import pickle
import signal
import subprocess
import sys
import threading
from typing import IO, cast

import psutil

from hhtcore.core.code import PACKAGE
from hhtcore.pipeline.workers.messages import READY, receive, send
from hhtcore.pipeline.workers.worker import Assignment, Outcome

MOST_IDLE_MB = 600
"""A worker that holds more after a job is ended, as only that gives all of its memory back."""
_SIGKILL = 9
"""On Windows, `signal` lacks this name."""

# Only hhtcore is taken from the folder that holds it. That folder may be site-packages, which must
# not come ahead of PYTHONPATH.
_START = """
import importlib.machinery, importlib.util, sys
folder = sys.argv[1]
spec = importlib.machinery.PathFinder.find_spec("hhtcore", [folder])
sys.modules["hhtcore"] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules["hhtcore"])
sys.path.append(folder)
from hhtcore.core.loaded_sources import start_recording
start_recording()
from hhtcore.pipeline.workers.worker import main
main()
"""


class WorkerEnded(Exception):
    """A worker died during a job. A negative `status` is the number of the signal that ended it."""

    def __init__(self, status: int) -> None:
        self.was_interrupted = status == -signal.SIGINT
        if status == -_SIGKILL:
            cause = (
                "its process was killed (SIGKILL). The usual cause is too little memory. Run fewer "
                "jobs at a time, with --cores N or --resources mem_mb=N."
            )
        elif status < 0:
            cause = f"its process was ended by signal {-status} ({signal.strsignal(-status)})."
        else:
            cause = f"its process ended with status {status}."
        super().__init__(cause)


def _environment() -> dict[str, str]:
    # BLAS gets one thread in every job, as its rounding can depend on the count. A job that may
    # use more threads is told so in its task.
    threads = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA")}
    return {
        # glibc would hand each large array back at once, and fault the next one in page by page.
        "MALLOC_MMAP_THRESHOLD_": str(32 * 2**20),
        "MALLOC_TRIM_THRESHOLD_": str(128 * 2**20),
        **os.environ,
        **threads,
        "PYTHONIOENCODING": "utf-8:backslashreplace",
        "MPLBACKEND": "agg",
    }


class _Worker:
    def __init__(self) -> None:
        self._has_other_code = False
        self._is_ready = False
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-u", "-c", _START, PACKAGE.parent],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=_environment(),
        )
        self._assignments = cast(IO[bytes], self._process.stdin)
        self._outcomes = cast(IO[bytes], self._process.stdout)

    def _wait_until_ready(self) -> None:
        """Pass on what the worker prints while it starts, as a site's `sitecustomize` may."""
        while not self._is_ready:
            line = self._outcomes.readline()
            if not line:
                raise EOFError
            self._is_ready = line.endswith(READY)
            print(line.removesuffix(READY).decode(errors="replace"), end="", file=sys.stderr)

    def run(self, assignment: Assignment) -> Outcome:
        try:
            self._wait_until_ready()
            send(self._assignments, assignment)
            outcome: Outcome = pickle.loads(receive(self._outcomes))
        except (EOFError, BrokenPipeError) as error:
            raise WorkerEnded(self._process.wait()) from error
        self._has_other_code = outcome.has_other_code
        return outcome

    def is_reusable(self) -> bool:
        """Whether the worker is alive, holds the planned code, and is small enough to keep."""
        if self._has_other_code or self._process.poll() is not None:
            return False
        return psutil.Process(self._process.pid).memory_info().rss <= MOST_IDLE_MB * 1e6

    def kill(self) -> None:
        self._process.kill()

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._outcomes.close()
        with contextlib.suppress(OSError):  # an assignment that it died before reading
            self._assignments.close()


class Pool:
    """It starts a worker whenever none is idle, so it has as many as jobs have run at once."""

    def __init__(self) -> None:
        self._lock = threading.RLock()  # a signal handler may interrupt the thread that holds it
        self._idle: list[_Worker] = []
        self._busy: set[_Worker] = set()
        self._is_interrupted = False
        atexit.register(self.close)

    def _take(self) -> _Worker:
        with self._lock:
            if self._is_interrupted:
                raise WorkerEnded(-signal.SIGINT)
            while self._idle and not self._idle[-1].is_reusable():  # killed while it was idle
                self._idle.pop().close()
            worker = self._idle.pop() if self._idle else _Worker()
            self._busy.add(worker)
            return worker

    def run(self, assignment: Assignment) -> Outcome:
        worker = self._take()
        try:
            return worker.run(assignment)
        except WorkerEnded as error:
            if self._is_interrupted:
                raise WorkerEnded(-signal.SIGINT) from error
            raise
        finally:
            with self._lock:
                self._busy.remove(worker)
                if worker.is_reusable():
                    self._idle.append(worker)
                else:
                    worker.close()

    def interrupt(self) -> None:
        """End the running jobs at once, and start no more."""
        with self._lock:
            self._is_interrupted = True
            for worker in self._busy:
                worker.kill()

    def close(self) -> None:
        """End the idle workers."""
        with self._lock:
            while self._idle:
                self._idle.pop().close()


POOL = Pool()
"""The pool that all studies of one Snakemake process share."""
