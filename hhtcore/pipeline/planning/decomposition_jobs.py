"""The part of the plan that runs the methods, and that measures or cleans with their results."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypedDict

from hhtcore.classification.settings import CSP, input_of
from hhtcore.config.grids import Variant, variant_of
from hhtcore.config.methods import METHODS
from hhtcore.config.study import CLEANING_OPTIONS, Dataset, has_aligned_modes, method_grid
from hhtcore.config.titles import variant_title
from hhtcore.measures.course_grid import CourseGrid
from hhtcore.pipeline.jobs import Cost, Job
from hhtcore.pipeline.plan import Plan
from hhtcore.pipeline.planning import costs
from hhtcore.pipeline.planning.costs import Shape
from hhtcore.pipeline.tasks.classifying import ExtractFeatures
from hhtcore.pipeline.tasks.decomposition import FEW_CHANNELS, Compile, Decompose
from hhtcore.pipeline.tasks.erps import RebuildTrials
from hhtcore.pipeline.tasks.measuring import (
    CLASSIFIER_INPUTS,
    FEATURES,
    REBUILT_AVERAGES,
    ChosenDetector,
    Clean,
    DecomposeAndMeasure,
    Measure,
)
from hhtcore.spectra.bands import named_bands, with_gaps
from hhtcore.storage import paths


class PlannedEpochs(NamedTuple):
    """A job that writes epochs, and their expected size."""

    job: Job
    shape: Shape
    padded: Shape | None = None
    """With `epochs.pad`: the size of the padded epochs, which sifting and maps work on."""

    def wildcards_with(self, variant: Variant) -> dict[str, str]:
        """Return the wildcards of a job that applies a variant to these epochs."""
        return self.job.wildcards | {"variant": variant.name}


class Requirements(TypedDict):
    """The keywords that `Plan.add` needs for any job that runs a certain method."""

    after: list[Job]
    functions: list[str]
    threads: int


class PlannedDecomposition(NamedTuple):
    task: Decompose
    cost: Cost
    requirements: Requirements


def add_compilation(plan: Plan, kernels: str, n_channels: int = FEW_CHANNELS) -> Job:
    wildcards = {"kernels": kernels if n_channels == FEW_CHANNELS else f"{kernels}-wide"}
    function = METHODS[kernels].function
    output = plan.output("compile", wildcards)
    task = Compile(output=output, function=function, n_channels=n_channels)
    return plan.add("compile", wildcards, task, cost=costs.OF_COMPILING, functions=[function])


def plan_decomposition(
    plan: Plan, epochs: PlannedEpochs, variant: Variant, output: str | None = None
) -> PlannedDecomposition:
    """Prepare a decomposition for a job to run. Without an `output`, its result is not kept."""
    config, method = plan.study.config, variant.entry
    storage = config.storage
    padded = epochs.padded if method.kind == "modes" or method.is_map else None
    is_short = costs.of_decomposition(variant, epochs.shape, storage, 1, padded).is_short
    threads = 1 if is_short or variant.plugin else config.threads
    estimators = set()
    if padded and method.kind == "modes":
        estimators = {"hilbert", *config.estimators} - {"fourier"}
    task = Decompose(
        output=output or f"{plan.root}/{paths.UNSTORED}",
        epochs=epochs.job.output,
        method=variant.method,
        variant=variant.name,
        options=variant.options,
        plugin=variant.plugin,
        dtype=storage.dtype,
        compress=storage.compress and plan.keeps_decompositions,
        estimators=tuple(sorted(estimators)),
    )
    n_channels = task.channels_to_compile(epochs.shape[1])
    requirements = Requirements(
        after=[add_compilation(plan, method.kernels, n_channels)] if method.kernels else [],
        functions=[] if variant.plugin else [task.function],
        threads=threads,
    )
    cost = costs.of_decomposition(variant, epochs.shape, storage, threads, padded)
    return PlannedDecomposition(task, cost, requirements)


def add_decomposition(plan: Plan, rule: str, epochs: PlannedEpochs, variant: Variant) -> Job:
    wildcards = epochs.wildcards_with(variant)
    output = plan.output(rule, wildcards)
    task, cost, requirements = plan_decomposition(plan, epochs, variant, output)
    return plan.add(rule, wildcards, task, [epochs.job], cost, **requirements)


def course_grid(dataset: Dataset, variant: Variant) -> CourseGrid | None:
    """Return the grid of a variant's time courses, or None if it gets no time courses."""
    method = variant.entry
    has_time_axis = method.kind != "spectrum" or method.is_map
    return dataset.comparisons.grid if has_time_axis else None


def _linear_phase_of(variant: Variant) -> tuple[str, float | None] | None:
    if variant.method == "stft":
        return "stft", variant.options["window"]
    if variant.method == "cwt" and variant.options["wavelet"] == "morlet":
        return "cwt", None
    return None


def _plan_measuring(
    plan: Plan,
    dataset: Dataset,
    epochs: PlannedEpochs,
    variant: Variant,
    *,
    output: str,
    decomposition: str | None,
) -> tuple[Measure, Cost]:
    config = plan.study.config
    grid = course_grid(dataset, variant)
    task = Measure(
        output=output,
        epochs=epochs.job.output,
        decomposition=decomposition,
        bands=band_rows(with_gaps(config.bands)),
        estimators=config.estimators,
        grid=grid,
        linear_phase=_linear_phase_of(variant) if grid else None,
        phase_locking=config.phase_locking and has_aligned_modes(variant),
    )
    return task, costs.of_measuring(variant, epochs.shape, phase_locking=task.phase_locking)


def band_rows(bands: Mapping[str, tuple[float, float]]) -> tuple[tuple[str, float, float], ...]:
    """Return bands as a task holds them. A mapping would lose its order in the task's JSON."""
    return tuple((name, low, high) for name, (low, high) in bands.items())


def add_measuring(plan: Plan, dataset: Dataset, epochs: PlannedEpochs, variant: Variant) -> Job:
    """Add a job that stores a decomposition and a job that measures it. Return the second."""
    decomposing = add_decomposition(plan, "decompose", epochs, variant)
    wildcards = decomposing.wildcards
    output = plan.output("measure", wildcards)
    task, cost = _plan_measuring(
        plan, dataset, epochs, variant, output=output, decomposition=decomposing.output
    )
    return plan.add("measure", wildcards, task, [epochs.job, decomposing], cost)


def can_rebuild(variant: Variant) -> bool:
    """Whether the variant gives parts that sum to a signal."""
    return variant.entry.kind in ("modes", "atoms")


def plan_rebuilding(
    dataset: Dataset, epochs: PlannedEpochs, output: str, decomposition: str | None = None
) -> RebuildTrials | None:
    """Return None if the dataset has no components, or if the recording is in no condition."""
    components = dataset.settings.components
    if not components:
        return None
    membership = dataset.comparisons.memberships[epochs.job.wildcards["recording"]]
    if not membership:
        return None
    return RebuildTrials(
        output=output,
        epochs=epochs.job.output,
        membership=membership,
        components=tuple(components.items()),
        decomposition=decomposition,
    )


def plan_extraction(
    plan: Plan,
    dataset: Dataset,
    variant: Variant | None,
    output: str,
    recordings: Sequence[tuple[str, str | None]] = (),
) -> ExtractFeatures:
    """No `variant` means the control. The task has no `inputs` if no classifier reads it."""
    inputs = {
        input_of(classifier)
        for problem in dataset.problems
        for classifier in problem.settings.classifiers
        if variant is None or variant in dataset.read_by(classifier)
    }
    return ExtractFeatures(
        output=output,
        bands=band_rows(named_bands(plan.study.config.bands)),
        inputs=tuple(sorted(inputs)),
        recordings=tuple(recordings),
    )


def add_unstored_measuring(
    plan: Plan,
    dataset: Dataset,
    epochs: PlannedEpochs,
    variant: Variant,
    averages: PlannedEpochs | None,
    detectors: tuple[ChosenDetector, ...],
) -> Job:
    """Add one job that decomposes and measures, and keeps no decomposition.

    If any `detectors` read the variant, the job also decomposes the `averages`, and keeps the
    detectors' features of both decompositions.
    """
    wildcards = epochs.wildcards_with(variant)
    outputs = plan.outputs("decompose_and_measure", wildcards)
    measure, measuring_cost = _plan_measuring(
        plan, dataset, epochs, variant, output=outputs["measures"], decomposition=None
    )
    of_trials = plan_decomposition(plan, epochs, variant)
    needs, later_costs = [epochs.job], [measuring_cost]
    averages_task = None
    if averages and detectors:
        of_averages = plan_decomposition(plan, averages, variant)
        averages_task = of_averages.task
        needs.append(averages.job)
        later_costs.append(of_averages.cost._replace(disk_mb=0))
        later_costs.append(costs.of_features(of_trials.cost, len(detectors)))
        of_trials.requirements["functions"].append(FEATURES)
    rebuilding = plan_rebuilding(dataset, epochs, measure.output) if can_rebuild(variant) else None
    if rebuilding:
        later_costs.append(costs.of_rebuilding(variant, epochs.shape, len(rebuilding.components)))
        of_trials.requirements["functions"].append(REBUILT_AVERAGES)
    extraction = plan_extraction(plan, dataset, variant, measure.output)
    if extraction.inputs:
        with_csp = CSP in extraction.inputs
        later_costs.append(costs.of_extracting([epochs.shape], with_csp=with_csp))
        of_trials.requirements["functions"].append(CLASSIFIER_INPUTS)
    task = DecomposeAndMeasure(
        trials=of_trials.task,
        measure=measure,
        example=outputs["example"],
        averages=averages_task,
        detectors=detectors,
        rebuilding=rebuilding,
        extraction=extraction if extraction.inputs else None,
    )
    cost = costs.unstored(of_trials.cost, *later_costs)
    return plan.add("decompose_and_measure", wildcards, task, needs, cost, **of_trials.requirements)


def add_cleaning(plan: Plan, continuous: PlannedEpochs, cleaning: Variant) -> Job:
    """Add the jobs that sift a whole recording and rebuild it. Return the job that rebuilds."""
    sifting_options = {
        name: value for name, value in cleaning.options.items() if name not in CLEANING_OPTIONS
    }
    sifting = variant_of(cleaning.method, sifting_options, method_grid(cleaning.method))
    wildcards = continuous.wildcards_with(cleaning)
    cost = costs.of_preprocessing(continuous.shape, continuous.shape)

    def task_for(decomposition: str | Decompose) -> Clean:
        return Clean(
            output=plan.output("clean", wildcards),
            continuous=continuous.job.output,
            decomposition=decomposition,
            name=wildcards["recording"],
            title=variant_title(cleaning.name),
            **{name: cleaning.options[name] for name in CLEANING_OPTIONS},
        )

    if plan.keeps_decompositions:
        stored = add_decomposition(plan, "decompose_continuous", continuous, sifting)
        return plan.add("clean", wildcards, task_for(stored.output), [continuous.job, stored], cost)
    unstored = plan_decomposition(plan, continuous, sifting)
    task, cost = task_for(unstored.task), costs.unstored(unstored.cost, cost)
    return plan.add("clean", wildcards, task, [continuous.job], cost, **unstored.requirements)
