"""The part of the plan that measures and tests the components of ERPs."""

from collections.abc import Mapping

from hhtcore.config.study import Dataset
from hhtcore.pipeline.jobs import Job
from hhtcore.pipeline.plan import Plan
from hhtcore.pipeline.planning import costs
from hhtcore.pipeline.planning.comparison_jobs import compared_bands
from hhtcore.pipeline.planning.decomposition_jobs import PlannedEpochs
from hhtcore.pipeline.tasks.erps import AverageTrials, CompareErps
from hhtcore.statistics.settings import NO_DECOMPOSITION


def add_erps(
    plan: Plan, dataset: Dataset, epochs: Mapping[str, PlannedEpochs], spectrum: Job | None
) -> Job | None:
    """Add the jobs that average each recording's trials, and the job that compares the averages.

    `epochs` are by recording. Return the job that compares, or None if there are no components.
    """
    settings, comparisons = dataset.settings, dataset.comparisons
    if not settings.components:
        return None
    components = tuple(settings.components.items())
    needs = []
    shards: dict[str, tuple[str, ...]] = {recording.subject: () for recording in dataset.recordings}
    for recording in dataset.recordings:
        membership, planned = comparisons.memberships[recording.name], epochs[recording.name]
        if not membership:
            continue
        wildcards = {
            "dataset": dataset.folder,
            "recording": recording.name,
            "variant": NO_DECOMPOSITION,
        }
        averaging = AverageTrials(
            output=plan.output("average_trials", wildcards),
            epochs=planned.job.output,
            membership=membership,
            components=components,
        )
        cost = costs.of_spectrum([planned.shape], n_fits=0, has_courses=False)
        needs.append(plan.add("average_trials", wildcards, averaging, [planned.job], cost))
        shards[recording.subject] += (averaging.output,)

    if not comparisons.questions:
        spectrum = None
    wildcards = {"dataset": dataset.folder}
    task = CompareErps(
        output=plan.output("compare_erps", wildcards),
        bands=compared_bands(plan),
        shards=shards,
        components=components,
        regions=settings.regions or {},
        conditions=comparisons.conditions,
        questions=comparisons.questions,
        spectrum=spectrum.output if spectrum else None,
        events=comparisons.events,
        epochs=settings.epochs,
    )
    wave_size = max(planned.shape[1] * planned.shape[2] for planned in epochs.values())
    cost = costs.of_comparing(len(needs), len(shards) * len(comparisons.conditions) * wave_size)
    return plan.add("compare_erps", wildcards, task, needs + ([spectrum] if spectrum else []), cost)
