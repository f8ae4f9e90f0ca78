"""Following Snakemake's log, to show a run as a progress bar or as a few lines."""

import logging
import sys
import time
from collections.abc import Callable
from typing import Any, Self

from snakemake.logging import logger
from snakemake_interface_logger_plugins.common import LogEvent
from tqdm import tqdm

from hhtcore.core.messages import duration
from hhtcore.pipeline.plan import Plan

_LINES = 10
_SECONDS_PER_LINE = 5
_OF_FAILED_JOBS = ("Exiting because a job", "At least one job did not", "JobFailed")
"""Snakemake's words around a failure, whose cause the job's log gives better."""
_ROUTINE = "Assuming unrestricted shared filesystem usage."


def _drop(record: logging.LogRecord) -> bool:
    return False


class Terminal(logging.Filter):
    """It listens as a filter, as Snakemake removes any handler that it finds."""

    def __init__(self, is_brief: bool, on_first_job: Callable[[], None]) -> None:
        super().__init__()
        self._on_first_job = on_first_job
        self._is_brief = is_brief
        self._started = time.monotonic()
        self._bar: Any = None
        self._last_line = self._started
        self._n_lines = 0
        self.has_started = False
        """False for commands that run no jobs, such as --unlock. Their output is Snakemake's."""
        self.plan: Plan | None = None
        self.undone: Callable[[], str] = str
        """Says which jobs were due and did not run, if any."""
        self.n_finished = 0
        self.failures: dict[Any, list[str]] = {}
        """By job or group: the logs of those that failed, and have not succeeded since."""
        self.errors: list[str] = []
        """Snakemake's own errors, where they were not shown."""

    def __enter__(self) -> Self:
        logger.addFilter(self)
        return self

    def __exit__(self, *_: object) -> None:
        logger.removeFilter(self)
        if self._bar is not None:
            self._bar.close()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    def _start(self) -> None:
        self.has_started = True
        for handler in logger.handlers:
            if self._is_brief and handler.name == "DefaultStreamHandler":
                handler.addFilter(_drop)

    def _announce(self, total: int) -> None:
        assert self.plan is not None  # the graph of jobs is built from it
        source = ", ".join(map(str, self.plan.study.files))
        print(f"Running the study {self.plan.study.config.study} from {source}.", file=sys.stderr)
        if sys.stderr.isatty():
            self._bar = tqdm(total=total, unit="job", leave=False, dynamic_ncols=True, smoothing=0)

    def _advance(self, done: int, total: int) -> None:
        if self._bar is not None:
            self._bar.update(done - self._bar.n)
            return
        is_due = done * _LINES // total > self._n_lines and done < total
        if is_due and time.monotonic() - self._last_line >= _SECONDS_PER_LINE:
            self._n_lines = done * _LINES // total
            self._last_line = time.monotonic()
            print(
                f"  {100 * done // total} % of the jobs after {duration(self.seconds)}",
                file=sys.stderr,
            )

    def _show(self, event: Any, record: Any) -> None:
        if event == LogEvent.RUN_INFO and hasattr(record, "stats"):
            self._announce(record.stats["total"])
        elif event == LogEvent.PROGRESS:
            self._advance(record.done, record.total)
        elif record.levelno >= logging.ERROR and event not in (
            LogEvent.JOB_ERROR,
            LogEvent.GROUP_ERROR,
        ):
            message = record.getMessage()
            if not any(words in message for words in _OF_FAILED_JOBS):
                self.errors.append(message)

    def filter(self, record: Any) -> bool:
        event = getattr(record, "event", None)
        self.plan = getattr(record, "plan", self.plan)
        self.undone = getattr(record, "undone", self.undone)
        if event == LogEvent.WORKFLOW_STARTED:
            self._start()
        elif event == LogEvent.RUN_INFO:
            self._on_first_job()
        elif event == LogEvent.JOB_ERROR:
            self.failures[record.jobid] = list(record.log)
        elif event == LogEvent.GROUP_ERROR:
            self.failures |= {job["jobid"]: list(job["log"]) for job in record.job_error_info}
        elif event == LogEvent.JOB_FINISHED:
            self.failures.pop(record.job_id, None)
            self.n_finished += 1
        if self.has_started and self._is_brief:
            self._show(event, record)
        return not (self._is_brief and record.msg == _ROUTINE)
