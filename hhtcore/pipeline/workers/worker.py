"""A process that runs one step after another, and so loads its imports and kernels once."""

import faulthandler
import gc
import logging
import os
import pickle
import signal
import sys
import threading
import warnings
from queue import SimpleQueue
from typing import IO, NamedTuple

from hhtcore.core.errors import DownloadError, InputError
from hhtcore.core.loading import load_object
from hhtcore.pipeline.tasks import Task
from hhtcore.pipeline.workers.messages import READY, receive, send
from hhtcore.pipeline.workers.planned_code import CodeChanged, PlannedCode, running_only
from hhtcore.storage.damage import is_damage

log = logging.getLogger("hhtcore")


class Assignment(NamedTuple):
    """What a worker is sent for one job."""

    step: str
    """The module whose `run` takes the task."""
    task: Task
    outputs: list[str]
    log: str
    may_skip: bool
    code: PlannedCode | None = None


class Outcome(NamedTuple):
    """What a worker sends back after one job."""

    error: str | None = None
    """Why the job failed, if it did."""
    skipped: str | None = None
    """Why the job left placeholders in place of results, if it did."""
    is_transient: bool = False
    """Whether a skipped job may succeed at a later try."""
    was_input_skipped: bool = False
    """Whether the job was skipped only because one of its inputs had been skipped."""
    is_taken_over: bool = False
    """Whether the step kept its earlier result, as its epochs had come out the same."""
    has_other_code: bool = False
    """Whether the worker may hold code that was not planned, and so must run no further job."""


def _skip(assignment: Assignment, error: InputError) -> Outcome:
    from hhtcore.pipeline.workers.skipping import cause_of_skipped_input, write_placeholder

    input_cause = cause_of_skipped_input(error)
    cause = str(error) if input_cause is None else input_cause
    is_transient = isinstance(error, DownloadError)
    log.info("Skipped: %s", cause)
    for output in assignment.outputs:
        write_placeholder(output, cause, is_transient)
    return Outcome(
        skipped=cause, is_transient=is_transient, was_input_skipped=input_cause is not None
    )


def _run(assignment: Assignment) -> Outcome:
    try:
        with running_only(assignment.code):
            is_taken_over = bool(load_object(f"{assignment.step}:run")(assignment.task))
    except InputError as error:
        if is_damage(error) or not assignment.may_skip:
            raise
        return _skip(assignment, error)
    if is_taken_over:
        log.info("The epochs came out the same, so the earlier result was kept.")
    return Outcome(is_taken_over=is_taken_over)


def _outcome(assignment: Assignment) -> Outcome:
    """Run a job with its output going to its log, and turn any error into an outcome."""
    try:
        # Whatever a library prints belongs in the job's log, and so does the trace of a crash.
        with open(assignment.log, "ab") as file:
            os.dup2(file.fileno(), sys.stdout.fileno())
            os.dup2(file.fileno(), sys.stderr.fileno())
        with warnings.catch_warnings():  # so that each job's log gets its warnings
            return _run(assignment)
    except InputError as error:
        return Outcome(error=str(error))
    except CodeChanged as error:
        return Outcome(error=str(error), has_other_code=True)
    except OSError as error:
        log.exception("Raised here:")
        return Outcome(error=f"while making {assignment.outputs[0]}: {error}")
    except Exception as error:
        log.exception("Raised here:")
        return Outcome(error=f"{type(error).__name__}: {error}")


def _take_over_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Return standard input and output, and put them out of the reach of the steps."""
    from_pool = os.fdopen(os.dup(sys.stdin.fileno()), "rb")
    to_pool = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), sys.stdin.fileno())
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    return from_pool, to_pool


def _listen(from_pool: IO[bytes], assignments: SimpleQueue[bytes]) -> None:
    """Pass assignments on, and exit when the pool's process ends, even in the middle of a job.

    However that process ends, the system closes its end of the pipe.
    """
    try:
        while True:
            assignments.put(receive(from_pool))
    finally:
        os._exit(1)


def main() -> None:
    """Run the assignments that arrive on standard input, until it is closed."""
    # Python would act on Ctrl-C only once a kernel returns.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    from_pool, to_pool = _take_over_pipes()
    assignments: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(from_pool, assignments), daemon=True).start()
    faulthandler.enable()
    # Imports make many lasting objects, which the garbage collector would keep rescanning.
    gc.set_threshold(50_000)
    logging.basicConfig(format="%(message)s")
    log.setLevel(logging.INFO)
    to_pool.write(READY)
    to_pool.flush()
    while True:
        send(to_pool, _outcome(pickle.loads(assignments.get())))
