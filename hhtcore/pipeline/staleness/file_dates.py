"""Putting the dates of current results in order, so that dates make Snakemake rerun nothing.

Snakemake reruns a job whose input is newer than its output, and fails a job whose input is dated
in the future. Both happen when a folder is copied, or when a file server's clock is wrong.
"""

import os
import time
from collections.abc import Collection

from hhtcore.pipeline.jobs import Job
from hhtcore.pipeline.plan import Plan


def _dated_file(output: str) -> str:
    """Return the file whose date Snakemake reads. For a folder, that is a file inside it."""
    stamp = os.path.join(output, ".snakemake_timestamp")
    return stamp if os.path.isdir(output) and os.path.exists(stamp) else output


def settle_dates(plan: Plan, due: Collection[Job]) -> None:
    """Give a current result the present time, if it is older than its inputs or in the future."""
    newest: dict[Job, float] = {}
    for job in plan.jobs.values():
        if job in due:
            continue
        files = [_dated_file(output) for output in job.outputs]
        dates = [os.stat(file).st_mtime for file in files]
        newest_input = max((newest[earlier] for earlier in job.before), default=0.0)
        if min(dates) < newest_input or max(dates) > time.time():
            for file in files:
                os.utime(file)
            dates = [os.stat(file).st_mtime for file in files]
        newest[job] = max(dates)
