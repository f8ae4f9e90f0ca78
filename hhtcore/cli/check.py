"""`hht check`: what a config means, what its run will cost, and which jobs will run."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from pathlib import Path

from hhtcore.cli.design import SurveyedDataset
from hhtcore.config.grids import Variant
from hhtcore.config.loading import assignments, default_config_for
from hhtcore.config.study import Dataset, Study, load_study
from hhtcore.config.validation_errors import errors_under
from hhtcore.core.errors import InputError
from hhtcore.core.messages import counted, duration, listed, printable
from hhtcore.pipeline.jobs import Job
from hhtcore.pipeline.plan import Plan
from hhtcore.pipeline.planning.long_runs import long_run_warning
from hhtcore.pipeline.planning.study_jobs import plan_study
from hhtcore.pipeline.rules import RULES
from hhtcore.pipeline.staleness.due_jobs import Cause, due_jobs
from hhtcore.pipeline.staleness.library_versions import all_versions, installed
from hhtcore.pipeline.staleness.receipts import read_receipt
from hhtcore.pipeline.tasks.decomposition import Reusable
from hhtcore.recordings.sources.listing import describe_source
from hhtcore.sifting.options import LENGTH_REMEDY, OVER_SIFTS_FROM

_MOST_CAUSES = 20
_MOST_RULES_PER_CAUSE = 3
_COST_ROW = "{:<22}{:>7}{:>11}{:>14}{:>10}{:>8}"

_Due = dict[Job, list[Cause]]


def _size(megabytes: float) -> str:
    return f"{megabytes:.0f} MB" if megabytes < 1000 else f"{megabytes / 1000:.1f} GB"


def _cost_row(name: str, jobs: list[Job], due: _Due) -> str:
    seconds = duration(sum(job.cost.seconds for job in jobs))
    memory = _size(max(job.cost.memory_mb for job in jobs))
    disk = _size(sum(job.cost.disk_mb for job in jobs))
    n_due = sum(job in due for job in jobs)
    return _COST_ROW.format(name, len(jobs), seconds, memory, disk, n_due)


def _cost_table(plan: Plan, due: _Due) -> Iterator[str]:
    yield _COST_ROW.format("rule", "jobs", "CPU time", "memory/job", "disk", "to run")
    for rule in RULES:
        if jobs := plan.of_rule(rule):
            yield _cost_row(rule, jobs, due)
    yield _cost_row("total", list(plan.jobs.values()), due)
    yield ""
    yield "These are estimates for a first run, without the downloads."
    yield "Compiling takes time only once for each installation, and none after `hht compile`."
    yield "The real figures can be two or three times higher or lower."


def _job_names(jobs: list[Job]) -> str:
    """Name jobs as in ``preprocess of motor/S001R01 and 11 more``."""
    by_rule: dict[str, list[Job]] = {}
    for job in jobs:
        by_rule.setdefault(job.rule, []).append(job)
    parts = []
    for rule, rule_jobs in by_rule.items():
        if rule_jobs[0].wildcards:
            names = (job.label.removeprefix(f"{rule}/") for job in rule_jobs)
            parts.append(f"{rule} of {listed(names, 1)}")
        else:
            parts.append(rule)
    if len(parts) > _MOST_RULES_PER_CAUSE:
        parts[_MOST_RULES_PER_CAUSE:] = ["and others"]
    return "; ".join(parts)


def _causes_to_show(job: Job, due: _Due) -> list[Cause]:
    """Leave out the causes that a job for the whole study only repeats from the jobs before it."""
    is_for_whole_study = not job.wildcards or job.rule == "draw"
    if is_for_whole_study and any(need in due for need in job.needs):
        return [cause for cause in due[job] if cause.is_code_change]
    return due[job]


def _rerun_lines(plan: Plan, due: _Due) -> Iterator[str]:
    if not due:
        yield "All results are up to date, so nothing will run."
        return
    by_cause: dict[Cause, list[Job]] = {}
    n_following = 0
    for job in due:
        causes = _causes_to_show(job, due)
        if not causes:
            n_following += 1
        for cause in causes:
            by_cause.setdefault(cause, []).append(job)
    seconds = duration(sum(job.cost.seconds for job in due))
    yield f"{len(due):,} of {len(plan.jobs):,} jobs will run, in about {seconds} of CPU time:"
    for cause, jobs in list(by_cause.items())[:_MOST_CAUSES]:
        yield printable(f"  {counted(len(jobs), 'job')}: {cause.text} ({_job_names(jobs)})")
    if len(by_cause) > _MOST_CAUSES:
        yield f"  ... and {counted(len(by_cause) - _MOST_CAUSES, 'more cause')}"
    if n_following:
        yield f"  {counted(n_following, 'job')}: an input comes from one of the jobs above"
    if any(isinstance(job.task, Reusable) and not causes for job, causes in due.items()):
        yield "A decomposition is not computed again if its epochs turn out to be unchanged."


def _version_notes(plan: Plan, due: _Due) -> Iterator[str]:
    """Name the libraries whose installed version is not the one that made the results."""
    receipts = (read_receipt(job) for job in plan.jobs.values() if not due.get(job))
    used = all_versions(receipt.versions for receipt in receipts if receipt)
    differing = [
        f"{name} {listed(used[name])} (installed: {versions[0]})"
        for name, versions in installed().items()
        if used.get(name, versions) != versions
    ]
    if differing:
        yield (
            f"Note: some results were made with {listed(differing)}. They are kept. To compute "
            "them again with the installed versions, use `hht run --forceall`."
        )


def _may_over_sift(variant: Variant, n_times: int) -> bool:
    stop_rule = variant.known_options.get("stop", "")
    return n_times >= OVER_SIFTS_FROM.get(stop_rule, math.inf) and not variant.entry.multivariate


def _over_sifting_warnings(plan: Plan, dataset: Dataset) -> Iterator[str]:
    sizes = [plan.sizes[dataset.name, recording.name] for recording in dataset.recordings]
    longest_epoch = max((size.padded or size.epochs)[-1] for size in sizes)
    longest_recording = max(size.continuous[-1] for size in sizes)
    uses = [(dataset.variants, longest_epoch), (dataset.cleanings, longest_recording)]
    for variants, n_times in uses:
        names = [variant.name for variant in variants if _may_over_sift(variant, n_times)]
        if names:
            yield (
                f"Warning: in {dataset.name}, the stop rule of {listed(names, 3)} is likely to "
                f"over-sift signals of {n_times:,} samples. {LENGTH_REMEDY} Set `stop: fixed`."
            )


def _planned_detectors(plan: Plan, dataset: Dataset) -> list[str]:
    """Return the detectors that will be scored on a dataset, with their controls."""
    places = (job.wildcards for job in plan.of_rule("evaluate"))
    names = (place["detector"] for place in places if place["dataset"] == dataset.folder)
    return list(dict.fromkeys(names))


def _print_dataset(survey: SurveyedDataset, detectors: Sequence[str] = ()) -> None:
    dataset = survey.dataset
    source = describe_source(dataset.settings)
    print(f"{dataset.name}: {counted(len(dataset.recordings), 'recording')}; {source.title}")
    print(*survey.lines(detectors, source.licence), "", sep="\n")


def _checked_datasets(study: Study) -> list[SurveyedDataset]:
    """Survey and check each dataset. One that is refused is printed, to help mend the config."""
    will_skip = study.config.on_error == "skip"
    surveys = [
        SurveyedDataset.of(dataset, study.locations, will_skip) for dataset in study.datasets
    ]
    for survey in surveys:
        try:
            survey.check()
        except InputError:
            _print_dataset(survey)
            raise
    return surveys


def _print_check(path: Path, study: Study) -> None:
    for name, plugin in study.plugins.items():
        print(printable(f"This config runs code: the plug-in {name}, from {plugin.root}."))
    if study.plugins:
        print("`hht check` imports that code too. Use only configs whose code you trust.\n")
    with errors_under(str(path)):
        surveys = _checked_datasets(study)
    plan = plan_study(study)  # after the surveys, whose sizes it then finds in the cache
    print(f"{path} is valid. Results go to {plan.root}/.\n")
    for survey in surveys:
        _print_dataset(survey, _planned_detectors(plan, survey.dataset))
    due = due_jobs(plan)
    print(*_cost_table(plan, due), sep="\n")
    for dataset in study.datasets:
        for warning in _over_sifting_warnings(plan, dataset):
            print(f"\n{warning}")
    if Path(plan.root).exists():
        print("", *_version_notes(plan, due), *_rerun_lines(plan, due), sep="\n")
    if long_run := long_run_warning(plan, due):
        print(f"\n{long_run}")


def main(file: Path | None, configfile: Path | None, config: list[str], directory: Path) -> None:
    start = Path.cwd()
    path = file or configfile or default_config_for(directory)
    with contextlib.chdir(directory):
        located = path if directory == Path() else start / path
        _print_check(path, load_study([located], assignments(config), start))
