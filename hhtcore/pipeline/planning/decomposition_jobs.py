"""The part of the plan that runs the methods."""

from dataclasses import replace
from typing import Any, NamedTuple

from hhtcore.config.grids import Variant
from hhtcore.config.methods import METHODS
from hhtcore.pipeline.jobs import Cost, Job
from hhtcore.pipeline.plan import Plan
from hhtcore.pipeline.planning import costs
from hhtcore.pipeline.planning.costs import Shape
from hhtcore.pipeline.rules import job_label
from hhtcore.pipeline.tasks.decomposition import FEW_CHANNELS, Compile, Decompose
from hhtcore.pipeline.tasks.measuring import FEATURES, ChosenDetector, DecomposeAndMeasure, Measure
from hhtcore.storage import paths


class PlannedEpochs(NamedTuple):
    """A job that writes epochs, and their expected size."""

    job: Job
    shape: Shape
    padded: Shape | None = None
    """What sifting and maps see of them, with `epochs.pad`."""


class PlannedDecomposition(NamedTuple):
    task: Decompose
    """Its `output` is the folder for results that are not kept."""
    cost: Cost
    requirements: dict[str, Any]
    """The keywords of `Plan.add` for any job that runs it."""


def add_compilation(plan: Plan, kernels: str, n_channels: int = FEW_CHANNELS) -> Job:
    where = {"kernels": kernels if n_channels == FEW_CHANNELS else f"{kernels}-wide"}
    output, function = plan.output("compile", where), METHODS[kernels].function
    task = Compile(output=output, function=function, n_channels=n_channels)
    return plan.add("compile", where, task, cost=Cost(20, 800), functions=[function])


def plan_decomposition(plan: Plan, epochs: PlannedEpochs, variant: Variant) -> PlannedDecomposition:
    config, method = plan.study.config, variant.entry
    storage = config.storage
    padded = epochs.padded if method.kind == "modes" or method.is_map else None
    is_short = costs.of_decomposition(variant, epochs.shape, storage, 1, padded).is_short
    estimators = {"hilbert", *config.estimators} - {"fourier"}
    threads = 1 if is_short or variant.plugin else config.threads
    task = Decompose(
        output=f"{plan.root}/{paths.UNSTORED}",
        epochs=epochs.job.output,
        method=variant.method,
        variant=variant.name,
        options=variant.options,
        plugin=variant.plugin,
        dtype=storage.dtype,
        compress=storage.compress and storage.decompositions == "keep",
        estimators=tuple(sorted(estimators)) if padded and method.kind == "modes" else (),
    )
    n_channels = task.channels_to_compile(epochs.shape[1])
    requirements = {
        "after": [add_compilation(plan, method.kernels, n_channels)] if method.kernels else [],
        "functions": [] if variant.plugin else [task.function],
        "threads": threads,
    }
    cost = costs.of_decomposition(variant, epochs.shape, storage, threads, padded)
    return PlannedDecomposition(task, cost, requirements)


def add_decomposition(plan: Plan, rule: str, epochs: PlannedEpochs, variant: Variant) -> Job:
    where = epochs.job.wildcards | {"variant": variant.name}
    if known := plan.jobs.get(job_label(rule, where)):  # each detector asks for it
        return known
    task, cost, requirements = plan_decomposition(plan, epochs, variant)
    task = replace(task, output=plan.output(rule, where))
    return plan.add(rule, where, task, [epochs.job], cost, **requirements)


def add_unstored(
    plan: Plan,
    variant: Variant,
    epochs: PlannedEpochs,
    measure: Measure,
    measuring: Cost,
    averages: PlannedEpochs | None,
    detectors: tuple[ChosenDetector, ...],
) -> Job:
    """One job in place of decomposing and measuring, and of decomposing any `averages`."""
    where = epochs.job.wildcards | {"variant": variant.name}
    trials = plan_decomposition(plan, epochs, variant)
    task = DecomposeAndMeasure(
        trials=trials.task,
        measure=replace(measure, output=plan.output("decompose_and_measure", where)),
        example=f"{plan.root}/{paths.EXAMPLE.format_map(where)}",
    )
    needs, parts, requirements = [epochs.job], [measuring], trials.requirements
    if averages:
        own = plan_decomposition(plan, averages, variant)
        task = replace(task, averages=own.task, detectors=detectors)
        needs.append(averages.job)
        parts += [own.cost._replace(disk_mb=0), costs.of_features(trials.cost, len(detectors))]
        requirements["functions"].append(FEATURES)
    cost = costs.unstored(trials.cost, *parts)
    return plan.add("decompose_and_measure", where, task, needs, cost, **requirements)
