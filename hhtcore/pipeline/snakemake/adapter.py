"""The object `study` of the Snakefile. Its rules read their jobs from it, and run them through it.

The planning code is imported only where it is used, as a job on a cluster needs none of it.
"""

import atexit
import gc
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from snakemake.exceptions import WorkflowError
from snakemake.logging import logger

from hhtcore.core.code import UntraceableImport
from hhtcore.core.errors import InputError
from hhtcore.core.machine import do_without_home, refuse_windows, require_writable
from hhtcore.core.secrets import without_secrets
from hhtcore.pipeline.jobs import Job
from hhtcore.pipeline.snakemake import handover
from hhtcore.pipeline.snakemake.rule_jobs import RuleJobs
from hhtcore.pipeline.snakemake.workflow_settings import (
    adjust_settings,
    is_module,
    is_on_cluster,
    parent_rules,
)
from hhtcore.pipeline.staleness.receipts import is_current
from hhtcore.pipeline.workers.execution import JobFailed, run_job
from hhtcore.pipeline.workers.pool import WorkerEnded

if TYPE_CHECKING:
    from hhtcore.pipeline.plan import Plan
    from hhtcore.pipeline.snakemake.forced_jobs import ForcedJobs


def _plan(workflow: Any, config: dict[str, Any], project: Path) -> "Plan":
    from hhtcore.pipeline.planning.study_jobs import plan_study
    from hhtcore.pipeline.snakemake.discovery import find_study

    try:
        refuse_windows()
        return plan_study(find_study(workflow, config, project))
    except (InputError, UntraceableImport) as error:
        sys.exit(f"Error: {error}")


class Adapter:
    """One study in a Snakemake workflow. `project` is the folder that holds `workflow/`."""

    def __init__(self, workflow: Any, config: dict[str, Any], project: Path) -> None:
        # A large study is millions of lasting objects, which the collector would keep rescanning.
        gc.set_threshold(200_000)
        # Snakemake writes its command line into its log, and a mirror's address may be on it.
        sys.argv = list(map(without_secrets, sys.argv))
        do_without_home(Path())
        self.workflow = workflow
        self._project = project
        self._is_module = is_module(workflow)
        if not self._is_module:
            # At its exit, Python would search all objects for garbage several times over.
            atexit.register(gc.freeze)
        self._is_prepared = False
        self._forced: ForcedJobs | None = None
        self._by_output: dict[str, Job] = {}

        # A module gets no hand-over, as there is only one and a parent may use several studies.
        handed = None
        if not workflow.is_main_process and not self._is_module:
            handed = handover.HandedJobs.if_any()
        self._plan: Plan | None = None
        self._find: Callable[[str], Job | None]
        if handed:
            self.root, self._find = handed.root, handed.get
        else:
            self._plan = _plan(workflow, config, project)
            self.root, self._find = self._plan.root, self._plan.jobs.get
        if workflow.is_main_process and not self._is_module:
            os.environ[handover.VARIABLE] = handover.new_name()
            workflow.register_envvars(handover.VARIABLE)

    def targets(self, *rules: str, but: tuple[str, ...] = ()) -> list[str]:
        """Return the outputs of these rules, or of all rules, except for the rules in `but`."""
        if self._plan is None:  # a job on a cluster has no use for targets
            return []
        jobs = self._plan.of_rule(*rules) if rules else self._plan.jobs.values()
        return [output for job in jobs if job.rule not in but for output in job.outputs]

    def jobs_of(self, rule: str) -> RuleJobs:
        return RuleJobs(self.workflow, rule, self.job)

    def job(self, label: str) -> Job:
        if not self._is_prepared:
            self._is_prepared = True
            self._prepare()
        job = self._find(label)
        if job is None:
            raise WorkflowError(f"{label} is not part of the study in {self.root}.")
        self._by_output[job.output] = job
        return job

    def run(self, outputs: Sequence[str], n_threads: int) -> None:
        """Run the job that makes these outputs."""
        job = self._by_output.get(outputs[0])
        if job is None or job.outputs != list(outputs):
            raise InputError(
                f"{outputs[0]}: a rule's outputs cannot be moved. They must stay in {self.root}."
            )
        if self._forced:
            self._forced.check_inputs(job)
        try:
            outcome = run_job(job, n_threads)
        except JobFailed as error:
            cause = error.__cause__
            was_killed = isinstance(cause, WorkerEnded) and not cause.was_interrupted
            # Bad input is likely to fail the next job too. A killed process is not, so go on.
            if was_killed and not self._is_module:
                self.workflow.scheduler.keepgoing = True
            raise
        if self._forced:
            self._forced.finished.add(job)
        if outcome.skipped and not outcome.was_input_skipped:
            logger.info(f"Skipped {job.label}: {outcome.skipped}")

    def start(self) -> None:
        """Warn if the jobs that are about to run will take very long."""
        from hhtcore.pipeline.planning.long_runs import long_run_warning

        outputs = {output for job in self.workflow.dag.needrun_jobs() for output in job.output}
        jobs = [job for output, job in self._by_output.items() if output in outputs]
        if self._plan and (warning := long_run_warning(self._plan, jobs)):
            print(warning, file=sys.stderr)  # `hht run` hides Snakemake's log by now

    def finish(self) -> None:
        """Check that every due job ran, and name the report if this run made it."""
        if self._forced and (message := self._forced.left_out_message()):
            raise WorkflowError(message)
        report = self.job("report").output
        if any(report in job.output for job in self.workflow.dag.finished_jobs):
            logger.info(f"The report is {report}")

    def _prepare(self) -> None:
        """Set the run up. At the first job, Snakemake has its settings and an empty graph."""
        workflow = self.workflow
        if workflow.touch:
            sys.exit(
                "Error: --touch cannot make a result current. hhtcore goes by how a result was "
                "made, not by its date. `hht check` says what would run, and why."
            )
        adjust_settings(workflow, self._project)
        if not (workflow.is_main_process and self._plan):
            return
        from hhtcore.pipeline.snakemake.forced_jobs import ForcedJobs
        from hhtcore.pipeline.snakemake.shortcuts import skip_needless_searches

        skip_needless_searches()
        self._forced = ForcedJobs(workflow, self._plan)
        self._forced.force()
        if workflow.dryrun:
            return
        if workflow.execution_settings:
            if self._forced.due:
                try:
                    require_writable(Path(self.root))
                except InputError as error:
                    sys.exit(f"Error: {error}")
            self._forced.begin()
        if self._forced.due and is_on_cluster(workflow):
            self._prepare_cluster(self._plan)

    def _prepare_cluster(self, plan: "Plan") -> None:
        from hhtcore.pipeline.snakemake import cluster  # it reaches into private parts of Snakemake

        cluster.check_status_command(self.workflow.executor_settings)
        cluster.keep_secrets_here(self.workflow.config_settings)
        cluster.spare_good_jobs(self._is_done)
        # A parent's jobs may read the lists of `targets`, which only a whole plan has.
        has_parent_jobs = not all(rule.norun for rule in parent_rules(self.workflow, self._project))
        if not self._is_module and not has_parent_jobs:
            handover.hand_over(os.environ[handover.VARIABLE], self.root, list(plan.jobs.values()))

    def _is_done(self, snakemake_job: Any) -> bool:
        """Whether one of Snakemake's jobs belongs to this study, and has current results."""
        if not snakemake_job.output:
            return False
        job = self._by_output.get(snakemake_job.output[0])
        return job is not None and is_current(job)
