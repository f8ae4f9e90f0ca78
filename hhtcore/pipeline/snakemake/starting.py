"""What a run writes into the study's folder before its first job."""

from collections.abc import Collection

from hhtcore.pipeline.jobs import Job
from hhtcore.pipeline.plan import Plan
from hhtcore.pipeline.rules import TABLE_RULES
from hhtcore.pipeline.staleness.reuse import keep_previous
from hhtcore.storage.damage import marked_files
from hhtcore.storage.outdated import mark_current, mark_outdated


def begin_run(plan: Plan, due: Collection[Job], forced: Collection[Job] = ()) -> None:
    """`forced` are the jobs that the user wants computed again, whatever their inputs."""
    for rule in TABLE_RULES:
        job = plan.jobs.get(rule)
        if job and job in due:
            mark_outdated(plan.root, rule, job.outputs)
        else:
            mark_current(plan.root, rule)
    keep_previous(plan.root, [job for job in due if job not in forced], marked_files(plan.root))
