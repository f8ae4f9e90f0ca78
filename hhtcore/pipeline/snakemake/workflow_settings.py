"""Reading Snakemake's settings, and changing those that do not suit a study."""

from pathlib import Path
from typing import Any

from hhtcore.pipeline.jobs import Job

_DEFAULT_RATE_LIMIT = (100, 1)
"""Snakemake's default: 100 jobs in 1 second."""
_SHIPPED_SUBSAMPLE = 200
"""The default profile's number of waiting jobs that the scheduler picks from."""
_CANDIDATES_PER_CORE = 4


def is_on_cluster(workflow: Any) -> bool:
    """Whether this process submits jobs to a cluster, or was itself submitted."""
    return bool(workflow.remote_exec or workflow.non_local_exec)


def is_module(workflow: Any) -> bool:
    """Whether a parent workflow is reading our Snakefile as a module. Ask while it is read."""
    return not workflow.modifier.is_main_snakefile()


def parent_rules(workflow: Any, project: Path) -> list[Any]:
    """Return the rules that are not in our folder ``workflow/rules``."""
    our_folder = (project / "workflow" / "rules").resolve()
    return [rule for rule in workflow.rules if Path(str(rule.basedir)).resolve() != our_folder]


def is_forced(job: Job, workflow: Any) -> bool:
    """Whether the command line forces a job, by its rule or by one of its files."""
    settings = workflow.dag_settings
    if settings.forceall:
        return True
    names = set(map(str, settings.forcerun))
    if settings.forcetargets:
        names.update(map(str, settings.targets))
    # A parent workflow may put a prefix before the name of a rule.
    return any(name in job.outputs or name.endswith(job.rule) for name in names)


def _lift_default_rate_limit(settings: Any) -> None:
    """Switch Snakemake's rate limit off, unless the user has set one.

    The limiter sets a timer that renews itself each time a job ends. After some hundred jobs, these
    timers wake the scheduler so often that it takes a whole core.
    """
    limit = settings.max_jobs_per_timespan if settings else None
    if limit and (limit.max_jobs, limit.timespan) == _DEFAULT_RATE_LIMIT:
        settings.max_jobs_per_timespan = None


def _pick_among_few_jobs(workflow: Any) -> None:
    """On one machine, let the scheduler weigh only a few of the waiting jobs for each core.

    It weighs them again after every job, which for 200 of them costs more than starting a job. If
    a resource is limited, the few could all wait for it while other jobs could run.
    """
    settings, cores = workflow.scheduling_settings, workflow.resource_settings.cores
    has_limits = set(workflow.global_resources.keys()) - {"_cores", "_nodes"}
    if is_on_cluster(workflow) or has_limits or not cores:
        return
    if settings and settings.subsample == _SHIPPED_SUBSAMPLE:
        settings.subsample = min(_CANDIDATES_PER_CORE * cores, _SHIPPED_SUBSAMPLE)


def _run_in_threads(workflow: Any, project: Path) -> None:
    """Run jobs in threads, as Snakemake would otherwise start itself again for each job.

    The setting holds for all rules. So it stays off if it would affect a rule of a parent workflow.
    """
    if not any(rule.is_run or rule.shadow_depth for rule in parent_rules(workflow, project)):
        workflow.execution_settings.use_threads = True


def adjust_settings(workflow: Any, project: Path) -> None:
    """Change the settings by which jobs are run. `project` is the folder that holds `workflow/`."""
    if not workflow.execution_settings:  # a command that runs no jobs, such as --report
        return
    _lift_default_rate_limit(workflow.scheduling_settings)
    _pick_among_few_jobs(workflow)
    _run_in_threads(workflow, project)
    if workflow.remote_exec:  # the other jobs of a group do not depend on one that fails
        workflow.execution_settings.keep_going = True
