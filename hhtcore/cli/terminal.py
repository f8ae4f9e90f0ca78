"""Following Snakemake's log, to show a run as a progress bar or as a few lines."""

import logging
import sys
import time
from collections.abc import Callable, Mapping
from typing import Any, Self

from snakemake.logging import logger
from snakemake_interface_logger_plugins.common import LogEvent
from tqdm import tqdm

from hhtcore.cli.work_done import WorkDone
from hhtcore.core.messages import duration
from hhtcore.pipeline.snakemake.forced_jobs import ForcedJobs

_MOST_PROGRESS_LINES = 10
_SECONDS_BETWEEN_LINES = 5
_BAR = "{percentage:3.0f}%|{bar}| {desc} [{elapsed}<{remaining}]"
_JOB_FAILURE_EVENTS = (LogEvent.JOB_ERROR, LogEvent.GROUP_ERROR)

# Snakemake gives these messages no event of their own, so only their text tells them apart.
_AROUND_A_FAILED_JOB = ("Exiting because a job", "At least one job did not", "JobFailed")
"""Parts of Snakemake's messages about a failed job. The job's log gives the cause better."""
_ROUTINE_MESSAGE = "Assuming unrestricted shared filesystem usage."


def _drop(record: logging.LogRecord) -> bool:
    return False


class Terminal(logging.Filter):
    """Follows a run through Snakemake's log. If `is_brief`, it replaces Snakemake's output.

    It is a logging filter, as Snakemake removes any handler that it finds.
    """

    def __init__(self, is_brief: bool, on_first_job: Callable[[], None]) -> None:
        super().__init__()
        self._on_first_job = on_first_job
        self._is_brief = is_brief
        self._start_time = time.monotonic()
        self._bar: Any = None
        self._work: WorkDone | None = None
        self._started_jobs: dict[Any, tuple[str, Mapping[str, str]]] = {}
        """The rule and the wildcards of each running job, by Snakemake's job id."""
        self._last_line_time = self._start_time
        self._last_line_step = 0
        self.has_started = False
        """False for commands that run no jobs, such as --unlock. Their output is Snakemake's."""
        self.forced_jobs: ForcedJobs | None = None
        """The plan and its due jobs, once Snakemake has begun to build its graph."""
        self.n_finished = 0
        self.failed_logs: dict[Any, list[str]] = {}
        """The logs of each job that has failed and not succeeded since, by Snakemake's job id."""
        self.errors: list[str] = []
        """Snakemake's own error messages that were not shown."""

    def __enter__(self) -> Self:
        logger.addFilter(self)
        return self

    def __exit__(self, *_: object) -> None:
        logger.removeFilter(self)
        if self._bar is not None:
            self._bar.close()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._start_time

    def _start(self) -> None:
        self.has_started = True
        for handler in logger.handlers:
            if self._is_brief and handler.name == "DefaultStreamHandler":
                handler.addFilter(_drop)

    def _announce(self, n_jobs: Mapping[str, int]) -> None:
        """`n_jobs` has the number of jobs of each rule, and their total."""
        assert self.forced_jobs is not None  # the graph of jobs is built from its plan
        study = self.forced_jobs.plan.study
        source = ", ".join(map(str, study.files))
        print(f"Running the study {study.config.study} from {source}.", file=sys.stderr)
        self._work = WorkDone(self.forced_jobs.plan, self.forced_jobs.due, n_jobs)
        if sys.stderr.isatty():
            self._bar = tqdm(
                desc=f"0/{n_jobs['total']} jobs",
                total=1,
                bar_format=_BAR,
                leave=False,
                dynamic_ncols=True,
                miniters=0,
                smoothing=0,
            )

    def _advance(self, n_done: int, n_jobs: int) -> None:
        """Move the bar. If the output goes to a file, print a line now and then instead."""
        share = self._work.share if self._work else 0.0
        if n_done < n_jobs:
            share = min(share, 0.99)  # which is never rounded up to 100 %
        if self._bar is not None:
            self._bar.set_description_str(f"{n_done}/{n_jobs} jobs", refresh=False)
            self._bar.update(share - self._bar.n)
            return
        step = int(share * _MOST_PROGRESS_LINES)
        has_advanced = step > self._last_line_step and n_done < n_jobs
        if has_advanced and time.monotonic() - self._last_line_time >= _SECONDS_BETWEEN_LINES:
            self._last_line_step = step
            self._last_line_time = time.monotonic()
            done = f"About {int(100 * share)} % of the work done ({n_done} of {n_jobs} jobs)"
            print(f"  {done} after {duration(self.seconds)}", file=sys.stderr)

    def _show(self, event: Any, record: Any) -> None:
        if event == LogEvent.RUN_INFO and hasattr(record, "stats"):
            self._announce(record.stats)
        elif event == LogEvent.JOB_INFO:
            self._started_jobs[record.jobid] = record.rule_name, record.wildcards
        elif event == LogEvent.JOB_FINISHED:
            if self._work and (job := self._started_jobs.pop(record.job_id, None)):
                self._work.finish(*job)
        elif event == LogEvent.PROGRESS:
            self._advance(record.done, record.total)
        elif record.levelno >= logging.ERROR and event not in _JOB_FAILURE_EVENTS:
            message = record.getMessage()
            if not any(words in message for words in _AROUND_A_FAILED_JOB):
                self.errors.append(message)

    def filter(self, record: Any) -> bool:
        """Take note of one record of the log, and return whether Snakemake may handle it."""
        event = getattr(record, "event", None)
        self.forced_jobs = getattr(record, "forced_jobs", self.forced_jobs)
        if event == LogEvent.WORKFLOW_STARTED:
            self._start()
        elif event == LogEvent.RUN_INFO:
            self._on_first_job()
        elif event == LogEvent.JOB_ERROR:
            self.failed_logs[record.jobid] = list(record.log)
        elif event == LogEvent.GROUP_ERROR:
            self.failed_logs |= {job["jobid"]: list(job["log"]) for job in record.job_error_info}
        elif event == LogEvent.JOB_FINISHED:
            self.failed_logs.pop(record.job_id, None)
            self.n_finished += 1
        if not self._is_brief:
            return True
        if self.has_started:
            self._show(event, record)
        return record.msg != _ROUTINE_MESSAGE
