"""A process that runs one step after another, and so loads its imports and kernels once."""

import faulthandler
import gc
import logging
import os
import signal
import sys
import threading
import warnings
from multiprocessing.connection import Connection
from typing import NamedTuple

from hhtcore.core.errors import DownloadError, InputError
from hhtcore.core.loading import load_object
from hhtcore.pipeline.tasks import Task
from hhtcore.pipeline.workers.planned_code import CodeChanged, PlannedCode, running_only
from hhtcore.storage.damage import is_damage

log = logging.getLogger("hhtcore")


class Assignment(NamedTuple):
    step: str
    """The module whose `run` takes the task."""
    task: Task
    outputs: list[str]
    log: str
    may_skip: bool
    code: PlannedCode | None = None


class Outcome(NamedTuple):
    error: str | None = None
    skipped: str | None = None
    """Why the job left a stand-in."""
    may_pass: bool = False
    """Whether a later try may succeed where this one was skipped."""
    is_inherited: bool = False
    """Whether it was skipped only because an input had been."""
    is_taken_over: bool = False
    """Whether the step kept its earlier result, as its epochs had come out the same."""
    has_other_code: bool = False
    """Whether the worker may hold code that was not planned, and so must run no further job."""


def _run(assignment: Assignment) -> Outcome:
    try:
        with running_only(assignment.code):
            is_taken_over = bool(load_object(f"{assignment.step}:run")(assignment.task))
    except InputError as error:
        if is_damage(error) or not assignment.may_skip:
            raise
        from hhtcore.pipeline.workers.skipping import leave_stand_in

        cause = getattr(error, "cause", str(error))
        may_pass = isinstance(error, DownloadError)
        log.info("Skipped: %s", cause)
        for output in assignment.outputs:
            leave_stand_in(output, cause, may_pass)
        return Outcome(skipped=cause, may_pass=may_pass, is_inherited=cause != str(error))
    if is_taken_over:
        log.info("The epochs came out the same, so the earlier result was kept.")
    return Outcome(is_taken_over=is_taken_over)


def _outcome(assignment: Assignment) -> Outcome:
    try:
        # Whatever a library prints belongs in the job's log, and so does the trace of a crash.
        with open(assignment.log, "ab") as file:
            os.dup2(file.fileno(), sys.stdout.fileno())
            os.dup2(file.fileno(), sys.stderr.fileno())
        with warnings.catch_warnings():  # or a warning would show in only the first job's log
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


def _end_with_parent() -> None:
    """The parent holds the other end of standard input, and never writes to it."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


def main(descriptor: int) -> None:
    # Python would act on Ctrl-C only once a kernel returns.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    faulthandler.enable()
    gc.set_threshold(50_000)  # imports make many lasting objects, which it would keep rescanning
    logging.basicConfig(format="%(message)s")
    log.setLevel(logging.INFO)
    with Connection(descriptor) as parent:
        while True:
            try:
                assignment = parent.recv()
            except EOFError:
                return
            parent.send(_outcome(assignment))
