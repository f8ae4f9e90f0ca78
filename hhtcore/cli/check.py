"""`hht check`."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path

from hhtcore.cli.configs import config_in
from hhtcore.cli.design import SurveyedDataset
from hhtcore.config.loading import assignments
from hhtcore.config.study import Study, load_study
from hhtcore.core.errors import InputError
from hhtcore.core.messages import counted, duration, listed, printable
from hhtcore.pipeline.jobs import Job
from hhtcore.pipeline.plan import Plan
from hhtcore.pipeline.planning.study_jobs import plan_study
from hhtcore.pipeline.rules import RULES
from hhtcore.pipeline.staleness.due_jobs import due_jobs
from hhtcore.pipeline.staleness.library_versions import all_versions, installed
from hhtcore.pipeline.staleness.receipts import read_receipt
from hhtcore.pipeline.tasks.decomposition import Reusable
from hhtcore.recordings.sources.listing import describe_source
from hhtcore.sifting.options import LENGTH_REMEDY, OVER_SIFTS_FROM

_MOST_CAUSES = 20


def _size(megabytes: float) -> str:
    return f"{megabytes:.0f} MB" if megabytes < 1000 else f"{megabytes / 1000:.1f} GB"


def _row(name: str, jobs: list[Job], due: dict[Job, list[str]]) -> str:
    seconds = duration(sum(job.cost.seconds for job in jobs))
    memory = _size(max(job.cost.memory_mb for job in jobs))
    disk = _size(sum(job.cost.disk_mb for job in jobs))
    n_due = sum(job in due for job in jobs)
    return f"{name:<22}{len(jobs):>7}{seconds:>11}{memory:>14}{disk:>10}{n_due:>8}"


def _named(jobs: list[Job]) -> str:
    """Such as ``preprocess of motor/S001R01, motor/S001R02 and 10 more``."""
    by_rule: dict[str, list[str]] = {}
    for job in jobs:
        by_rule.setdefault(job.rule, []).append(job.label.partition("/")[2])
    parts = [f"{rule} of {listed(own, 2)}" if own[0] else rule for rule, own in by_rule.items()]
    return "; ".join(parts[:3]) + ("; and others" if len(parts) > 3 else "")


def _reruns(plan: Plan, due: dict[Job, list[str]]) -> Iterator[str]:
    if not due:
        yield "All results are current, so nothing will run."
        return
    by_cause: dict[str, list[Job]] = {}
    n_following = 0
    for job, causes in due.items():
        # A job that joins the whole study repeats each setting and file of those before it.
        if not job.wildcards and any(need in due for need in job.needs):
            causes = [cause for cause in causes if cause.startswith("the code")]
        n_following += not causes
        for cause in causes:
            by_cause.setdefault(cause, []).append(job)
    seconds = duration(sum(job.cost.seconds for job in due))
    yield f"{len(due):,} of {len(plan.jobs):,} jobs will run, in about {seconds} of CPU time:"
    for cause, jobs in list(by_cause.items())[:_MOST_CAUSES]:
        yield printable(f"  {counted(len(jobs), 'job')}: {cause} ({_named(jobs)})")
    if len(by_cause) > _MOST_CAUSES:
        yield f"  ... and {counted(len(by_cause) - _MOST_CAUSES, 'more cause')}"
    if n_following:
        yield f"  {counted(n_following, 'job')}: made from the results of those above"
    if any(isinstance(job.task, Reusable) and not causes for job, causes in due.items()):
        yield "A decomposition among those is kept if its epochs come out the same."


def _other_versions(plan: Plan, due: dict[Job, list[str]]) -> Iterator[str]:
    receipts = (read_receipt(job) for job in plan.jobs.values() if not due.get(job))
    used = all_versions(receipt.versions for receipt in receipts if receipt)
    differing = [
        f"{name} {listed(used[name])} (installed: {versions[0]})"
        for name, versions in installed().items()
        if used.get(name, versions) != versions
    ]
    if differing:
        yield (
            f"Note: some results were made with {listed(differing)}. Another version repeats "
            "nothing by itself; `hht run --forceall` does."
        )


def _over_sifting(plan: Plan) -> Iterator[str]:
    for dataset in plan.study.datasets:
        sizes = [plan.sizes[dataset.name, recording.name] for recording in dataset.recordings]
        for variants, longest in (
            (dataset.variants, max((own.padded or own.epochs)[2] for own in sizes)),
            (dataset.cleanings, max(own.continuous[2] for own in sizes)),
        ):
            names = [
                variant.name
                for variant in variants
                if longest >= OVER_SIFTS_FROM.get(variant.known_options.get("stop", ""), math.inf)
                and not variant.entry.multivariate
            ]
            if names:
                yield (
                    f"Warning: in {dataset.name}, the stop rule of {listed(names, 3)} is likely to "
                    f"over-sift signals of {longest:,} samples. {LENGTH_REMEDY} Set `stop: fixed`."
                )


def _surveyed(path: Path, study: Study) -> list[SurveyedDataset]:
    """Where a dataset is refused, its design is still printed, as it helps to mend the config."""
    will_skip = study.config.on_error == "skip"
    datasets = [SurveyedDataset.of(dataset, study.locations) for dataset in study.datasets]
    for data in datasets:
        try:
            data.check(will_skip)
        except InputError as error:
            _print_design(data, will_skip)
            raise InputError(f"{path}: {error}") from error
    return datasets


def _print_design(data: SurveyedDataset, will_skip: bool) -> None:
    dataset = data.dataset
    source = describe_source(dataset.settings)
    print(f"{dataset.name}: {counted(len(dataset.recordings), 'recording')}; {source.title}")
    print(f"  licence: {source.licence}", *data.lines(will_skip), sep="\n")
    print(f"  variants: {', '.join(variant.name for variant in dataset.variants) or 'none'}")


def _report(path: Path, study: Study) -> None:
    for name, plugin in study.plugins.items():
        print(printable(f"This config runs code: the plug-in {name}, from {plugin.root}."))
    if study.plugins:
        print("Checking it imports that code too. Use only configs whose code you trust.\n")
    datasets = _surveyed(path, study)
    plan = plan_study(study)  # after the surveys, whose sizes it then finds in the cache
    print(f"{path} is valid. Results go to {plan.root}/.\n")
    for data in datasets:
        _print_design(data, study.config.on_error == "skip")
    due = due_jobs(plan)
    print(f"\n{'rule':<22}{'jobs':>7}{'CPU time':>11}{'memory/job':>14}{'disk':>10}{'to run':>8}")
    for rule in RULES:
        if jobs := plan.of_rule(rule):
            print(_row(rule, jobs, due))
    print(_row("total", list(plan.jobs.values()), due))
    print(
        "\nThese are estimates for a first run, without downloads; expect a factor of two or three."
    )
    for warning in _over_sifting(plan):
        print(f"\n{warning}")
    if Path(plan.root).exists():
        print("", *_other_versions(plan, due), *_reruns(plan, due), sep="\n")


def main(file: Path | None, configfile: Path | None, config: list[str], directory: Path) -> None:
    start = Path.cwd()
    path = file or configfile or config_in(directory)
    with contextlib.chdir(directory):
        located = path if directory == Path() else start / path
        _report(path, load_study([located], assignments(config), start))
