"""Putting the dates of current results in order, so that Snakemake draws nothing from them.

It reruns a job whose input is newer than its output, and fails one whose input is dated ahead of
the clock. A copy of a folder, or a file server with another time, leaves both.
"""

import os
import time
from collections.abc import Collection

from hhtcore.pipeline.jobs import Job
from hhtcore.pipeline.plan import Plan


def _dated_file(output: str) -> str:
    """Snakemake keeps a folder's date in a file inside it."""
    stamp = os.path.join(output, ".snakemake_timestamp")
    return stamp if os.path.isdir(output) and os.path.exists(stamp) else output


def settle_dates(plan: Plan, due: Collection[Job]) -> None:
    """Date the outputs of each job that is not due now, if they are out of order."""
    newest: dict[Job, float] = {}
    for job in plan.jobs.values():
        if job in due:
            continue
        files = [_dated_file(output) for output in job.outputs]
        dates = [os.stat(file).st_mtime for file in files]
        inputs = max((newest[other] for other in job.before), default=0.0)
        if min(dates) < inputs or max(dates) > time.time():
            for file in files:
                os.utime(file)
            dates = [os.stat(file).st_mtime for file in files]
        newest[job] = max(dates)
