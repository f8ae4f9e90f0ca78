"""Making Snakemake run the due jobs of a study, and checking that it did.

Snakemake cannot see why a job is due. So the due jobs are forced in its graph.
"""

import atexit
import os
import sys
from pathlib import Path
from typing import Any

from snakemake.logging import logger

from hhtcore.core.messages import counted, listed, printable
from hhtcore.pipeline.jobs import Job
from hhtcore.pipeline.plan import Plan
from hhtcore.pipeline.snakemake import lock_owners
from hhtcore.pipeline.snakemake.workflow_settings import is_forced, is_on_cluster
from hhtcore.pipeline.staleness.due_jobs import due_jobs
from hhtcore.pipeline.staleness.file_dates import settle_dates
from hhtcore.pipeline.staleness.receipts import is_current, read_receipt
from hhtcore.pipeline.workers.execution import begin_run, failure


class ForcedJobs:
    """The jobs that are due in this run. Only Snakemake's main process has them."""

    def __init__(self, workflow: Any, plan: Plan) -> None:
        self._workflow = workflow
        self.plan = plan
        self.due = due_jobs(plan)
        self.finished: set[Job] = set()
        """The jobs that this process has run."""
        self._was_checked = False

    def force(self) -> None:
        """Force the due jobs in Snakemake's graph, and keep it from finding reasons of its own."""
        plan = self.plan
        try:
            settle_dates(plan, self.due)
        except OSError as error:  # at worst, more jobs run than need to
            logger.warning(f"The dates of the results cannot be put in order: {error}")
        self._workflow.dag.forcefiles.update(output for job in self.due for output in job.outputs)
        message = f"Study {plan.root}: {len(self.due)} of {counted(len(plan.jobs), 'job')} to run."
        logger.info(message, extra={"forced_jobs": self})  # `hht run` takes it from the log
        for dataset in plan.study.datasets:
            for warning in dataset.listing.warnings:
                logger.info(f"Warning ({dataset.name}): {printable(warning)}")

    def begin(self) -> None:
        """Take the folder for this run, and prepare the study's files for the first job."""
        workflow, root = self._workflow, self.plan.root
        if lock_owners.all_owners_are_dead():
            logger.info("The last run in this folder was killed. Its lock is removed.")
            workflow.persistence.cleanup_locks()
            Path(".snakemake/locks").mkdir(exist_ok=True)  # the clean-up removed the folder too
            lock_owners.forget_owners()
        atexit.register(self._fail_if_all_were_ignored)  # registered first, so that it runs last
        lock_owners.become_owner(root, is_on_cluster(workflow))
        if not lock_owners.is_running(root):  # otherwise the lock is about to refuse this run
            forced_by_user = {job for job in self.due if is_forced(job, workflow)}
            begin_run(self.plan, self.due, forced_by_user)

    def check_inputs(self, job: Job) -> None:
        """Fail a job whose input is due and has not run, as can happen with --allowed-rules."""
        for need in job.needs:
            if need in self.due and need not in self.finished:
                receipt = read_receipt(need)  # it may have run on another machine
                if receipt is None or receipt.key != need.key:
                    cause = f"its input {need.output} is out of date, and was not made again."
                    raise failure(job, cause)

    def left_out_message(self) -> str | None:
        """Return an error message if a job in Snakemake's graph was due and did not run."""
        self._was_checked = True
        workflow = self._workflow
        runs_only_some_rules = workflow.dag_settings.allowed_rules
        if runs_only_some_rules or workflow.remote_execution_settings.immediate_submit:
            return None
        in_graph = {output for job in workflow.dag.jobs for output in job.output}
        labels = [
            job.label
            for job in self.due
            if job.output in in_graph and job not in self.finished and not is_current(job)
        ]
        if not labels:
            return None
        return (
            f"Error: Snakemake left out {counted(len(labels), 'job')} that had to run: "
            f"{listed(labels, 3)}. The results are not up to date. Install the Snakemake version "
            "that hhtcore requires, or run with --forceall."
        )

    def _fail_if_all_were_ignored(self) -> None:
        """Check at exit, as Snakemake calls no `onsuccess` handler if it finds nothing to do."""
        is_idle = self._workflow.scheduler is not None and len(self._workflow.dag) == 0
        if not is_idle or self._was_checked:
            return
        if message := self.left_out_message():
            print(message, file=sys.stderr, flush=True)
            os._exit(1)  # the only way to change the exit status this late
