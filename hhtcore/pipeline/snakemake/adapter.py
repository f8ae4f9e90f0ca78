"""What the Snakefile's rules read from the plan, and how their jobs are run.

Snakemake is told which jobs are due by forcing them. This module, `cluster` and `discovery` are
the only ones that reach into its state.
"""

import atexit
import gc
import math
import os
import sys
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from snakemake.exceptions import WorkflowError
from snakemake.logging import logger

from hhtcore.core.code import UntraceableImport
from hhtcore.core.errors import InputError
from hhtcore.core.messages import counted, listed, printable
from hhtcore.core.secrets import without_secrets
from hhtcore.pipeline.jobs import Job
from hhtcore.pipeline.rules import job_label
from hhtcore.pipeline.snakemake import handover, lock_owners
from hhtcore.pipeline.snakemake.handover import HandedJobs
from hhtcore.pipeline.staleness.receipts import is_current, read_receipt
from hhtcore.pipeline.workers.execution import JobFailed, failure, run_job
from hhtcore.pipeline.workers.pool import WorkerEnded

if TYPE_CHECKING:
    from hhtcore.pipeline.plan import Plan

_SNAKEMAKE_MB = 400
"""What a submission needs besides its job: Snakemake itself, which Slurm's plugin starts twice."""


def _lift_default_rate_limit(settings: Any) -> None:
    """Snakemake's limiter sets a timer that renews itself each time a job ends.

    After some hundred jobs these wake the scheduler so often that it takes a whole core. A limit
    other than the default of 100 jobs a second is the user's, and stays.
    """
    limit = settings and settings.max_jobs_per_timespan
    if limit and (limit.max_jobs, limit.timespan) == (100, 1):
        settings.max_jobs_per_timespan = None


def _foreign_rules(workflow: Any, project: Path) -> list[Any]:
    """Those of a parent workflow."""
    ours = (project / "workflow" / "rules").resolve()
    return [rule for rule in workflow.rules if Path(str(rule.basedir)).resolve() != ours]


def _run_in_threads(workflow: Any, project: Path) -> None:
    """Otherwise Snakemake starts itself again for each job.

    The setting holds for all rules, so it stays off if a parent workflow has any that it affects.
    """
    if not any(rule.is_run or rule.shadow_depth for rule in _foreign_rules(workflow, project)):
        workflow.execution_settings.use_threads = True


def _is_forced(job: Job, settings: Any) -> bool:
    """Whether the command line forces it. A parent workflow may put a prefix before its rule."""
    named = {*settings.forcerun, *(settings.targets if settings.forcetargets else ())}
    return settings.forceall or any(
        name in job.outputs or name.endswith(job.rule) for name in map(str, named)
    )


def _plan(workflow: Any, config: dict[str, Any], project: Path) -> "Plan":
    # Imported here, as a job that a cluster was handed needs none of it.
    from hhtcore.pipeline.planning.study_jobs import plan_study
    from hhtcore.pipeline.snakemake.discovery import find_study

    try:
        return plan_study(find_study(workflow, config, project))
    except (InputError, UntraceableImport) as error:
        sys.exit(f"Error: {error}")


class Adapter:
    def __init__(self, workflow: Any, config: dict[str, Any], project: Path) -> None:
        # A large study is millions of lasting objects, which the collector would keep rescanning.
        gc.set_threshold(200_000)
        # Snakemake writes its command line into its log, and a mirror's address may be on it.
        sys.argv = list(map(without_secrets, sys.argv))
        self.workflow = workflow
        self._project = project
        self._is_module = not workflow.modifier.is_main_snakefile()
        # A parent workflow may use several studies, and there is one hand-over.
        handed = None if workflow.is_main_process or self._is_module else HandedJobs.if_any()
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
        self._by_output: dict[str, Job] = {}
        self._finished: set[Job] = set()
        self._due: dict[Job, list[str]] | None = None
        self._was_checked = False

    @property
    def is_on_cluster(self) -> bool:
        workflow = self.workflow
        return bool(workflow.remote_exec or workflow.non_local_exec)

    def job(self, label: str) -> Job:
        self._prepare()
        job = self._find(label)
        if job is None:
            raise WorkflowError(f"{label} is not part of the study in {self.root}.")
        self._by_output[job.output] = job
        return job

    def _prepare(self) -> None:
        """Act once Snakemake has its settings and an empty graph, as it has by the first input."""
        if self._due is not None:
            return
        self._due = {}
        workflow = self.workflow
        if workflow.touch:
            sys.exit(
                "Error: --touch cannot make a result current: that depends on how it was made, "
                "not on its date. `hht check` says what would run, and why."
            )
        if workflow.execution_settings:
            _lift_default_rate_limit(workflow.scheduling_settings)
            _run_in_threads(workflow, self._project)
            if workflow.remote_exec:  # the other jobs of a group do not depend on one that fails
                workflow.execution_settings.keep_going = True
        if workflow.is_main_process and self._plan:
            self._force_due_jobs(self._plan)
            if workflow.execution_settings and not workflow.dryrun:
                self._begin_run(self._plan, self._due)
            if self._due and self.is_on_cluster and not workflow.dryrun:
                self._prepare_cluster(self._plan)

    def _force_due_jobs(self, plan: "Plan") -> None:
        from hhtcore.pipeline.staleness.due_jobs import due_jobs
        from hhtcore.pipeline.staleness.file_dates import settle_dates

        self._due = due = due_jobs(plan)
        try:
            settle_dates(plan, due)
        except OSError as error:  # at worst, more jobs run than need to
            logger.warning(f"The dates of the results cannot be put in order: {error}")
        self.workflow.dag.forcefiles.update(output for job in due for output in job.outputs)
        message = f"Study {self.root}: {len(due)} of {len(plan.jobs)} jobs are due."
        logger.info(message, extra={"plan": plan, "undone": self.undone})
        for dataset in plan.study.datasets:
            for warning in dataset.listing.warnings:
                logger.info(f"Warning ({dataset.name}): {printable(warning)}")

    def _begin_run(self, plan: "Plan", due: Collection[Job]) -> None:
        from hhtcore.pipeline.snakemake.starting import begin_run

        if lock_owners.all_owners_are_dead():
            logger.info("The last run in this folder was killed. Its lock is removed.")
            self.workflow.persistence.cleanup_locks()
            Path(".snakemake/locks").mkdir(exist_ok=True)  # that removed the folder too
            lock_owners.forget_owners()
        atexit.register(self._end_if_ignored)  # first, so that it runs last
        lock_owners.become_owner(self.root, self.is_on_cluster)
        if not lock_owners.is_running(self.root):  # or the lock is about to refuse this run
            forced = {job for job in due if _is_forced(job, self.workflow.dag_settings)}
            begin_run(plan, due, forced)

    def undone(self) -> str:
        """Empty unless a job of Snakemake's graph was due, and did not run."""
        self._was_checked = True
        in_graph = {output for job in self.workflow.dag.jobs for output in job.output}
        due = [job for job in self._due or () if job.output in in_graph]
        labels = [job.label for job in due if job not in self._finished and not is_current(job)]
        is_partial = self.workflow.dag_settings.allowed_rules
        if not labels or is_partial or self.workflow.remote_execution_settings.immediate_submit:
            return ""
        return (
            f"Error: {counted(len(labels), 'job')} had to run, and Snakemake left them out: "
            f"{listed(labels, 3)}. The results are not current. Install the Snakemake version "
            "that hhtcore requires, or run with --forceall."
        )

    def _end_if_ignored(self) -> None:
        """Snakemake calls no handler of the workflow's if it finds nothing to do."""
        dag = self.workflow.dag
        is_idle = self.workflow.scheduler is not None and not len(dag)
        if is_idle and not self._was_checked and (message := self.undone()):
            print(message, file=sys.stderr, flush=True)
            os._exit(1)  # the only way to change the status this late

    def _prepare_cluster(self, plan: "Plan") -> None:
        from hhtcore.pipeline.snakemake import cluster  # it reaches into private parts of Snakemake

        cluster.check_status_command(self.workflow.executor_settings)
        cluster.keep_secrets_here(self.workflow.config_settings)
        cluster.spare_good_jobs(self._is_done)
        # A parent's own jobs may read the lists of `targets`, which only a whole plan has.
        foreign = _foreign_rules(self.workflow, self._project)
        if not self._is_module and all(rule.norun for rule in foreign):
            handover.hand_over(os.environ[handover.VARIABLE], self.root, list(plan.jobs.values()))

    def _is_done(self, scheduled: Any) -> bool:
        job = self._by_output.get(scheduled.output[0]) if scheduled.output else None
        return job is not None and is_current(job)

    def targets(self, *rules: str, but: tuple[str, ...] = ()) -> list[str]:
        """The outputs of these rules, or of all. A job on a cluster has no use for them."""
        if self._plan is None:
            return []
        jobs = self._plan.of_rule(*rules) if rules else self._plan.jobs.values()
        return [output for job in jobs if job.rule not in but for output in job.outputs]

    def jobs_of(self, rule: str) -> "RuleJobs":
        return RuleJobs(self, rule)

    def _check_inputs(self, job: Job) -> None:
        """Options such as --allowed-rules can keep a due job from running."""
        for need in job.needs:
            if need in (self._due or ()) and need not in self._finished:
                receipt = read_receipt(need)  # it may have run on another machine
                if receipt is None or receipt.key != need.key:
                    raise failure(job, f"its input {need.output} is out of date, and was not run.")

    def run(self, outputs: Sequence[str], n_threads: int) -> None:
        job = self._by_output.get(outputs[0])
        if job is None or job.outputs != list(outputs):
            raise InputError(
                f"{outputs[0]}: results must stay where the study has them, in {self.root}."
            )
        self._check_inputs(job)
        try:
            outcome = run_job(job, n_threads)
        except JobFailed as error:
            ended = error.__cause__
            # Bad input is likely to fail the next job too, but a killed process says nothing of it.
            if isinstance(ended, WorkerEnded) and not ended.was_interrupted and not self._is_module:
                self.workflow.scheduler.keepgoing = True
            raise
        self._finished.add(job)
        if outcome.skipped and not outcome.is_inherited:
            logger.info(f"Skipped {job.label}: {outcome.skipped}")

    def finish(self) -> None:
        if self._plan and (message := self.undone()):
            raise WorkflowError(message)
        report = self.job("report").output
        if any(report in job.output for job in self.workflow.dag.finished_jobs):
            logger.info(f"The report is {report}")


class RuleJobs:
    """The functions of the wildcards that one rule's directives take."""

    def __init__(self, adapter: Adapter, rule: str) -> None:
        self._adapter = adapter
        self._rule = rule

    def _job(self, wildcards: Any) -> Job:
        return self._adapter.job(job_label(self._rule, dict(wildcards.items())))

    def inputs_from(self, *rules: str) -> Callable[[Any], list[str]]:
        """What a job reads of these rules' outputs."""

        def inputs(wildcards: Any) -> list[str]:
            job = self._job(wildcards)
            before = (other for other in job.before if other.rule in rules)
            return [output for other in before for output in other.outputs]

        return inputs

    def no_inputs(self, wildcards: Any) -> list[str]:
        """Every rule needs an input function, as that is where the due jobs are forced."""
        return self.inputs_from()(wildcards)

    def threads(self, wildcards: Any) -> int:
        return self._job(wildcards).threads

    def group(self, wildcards: Any) -> str | None:
        """A rule's short jobs share submissions, if the profile says how many should."""
        settings = self._adapter.workflow.group_settings
        is_asked = settings and self._rule in settings.group_components
        return self._rule if is_asked and self._job(wildcards).cost.is_short else None

    def memory(self, wildcards: Any, attempt: int) -> int:
        """In MB. Each retry doubles it."""
        needed = self._job(wildcards).cost.memory_mb
        if self._adapter.is_on_cluster:
            needed += _SNAKEMAKE_MB
        return 100 * math.ceil(needed / 100) * 2 ** (attempt - 1)

    def runtime(self, wildcards: Any, attempt: int) -> int:
        """In minutes, with room for a slow node and a cold compile. Each retry doubles it."""
        return (3 + math.ceil(4 * self._job(wildcards).cost.seconds / 60)) * 2 ** (attempt - 1)
