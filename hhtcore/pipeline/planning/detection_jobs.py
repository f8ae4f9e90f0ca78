"""The part of the plan for a design with targets and non-targets: averages and detectors."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from hhtcore.config.grids import Variant
from hhtcore.config.study import Dataset, Study, control_of
from hhtcore.pipeline.jobs import Job
from hhtcore.pipeline.plan import Plan
from hhtcore.pipeline.planning import costs
from hhtcore.pipeline.planning.decomposition_jobs import PlannedEpochs, add_decomposition
from hhtcore.pipeline.tasks.averaging import Average
from hhtcore.pipeline.tasks.detection import DecomposedFiles, Evaluate, EvaluateBest, MeasureErp
from hhtcore.pipeline.tasks.measuring import ChosenDetector
from hhtcore.plugins.detectors import detector_of
from hhtcore.recordings.recording import Recording
from hhtcore.storage.keyed_files import ClassFiles

KeyedJobs = dict[Job, dict[str, Any]]
"""Jobs that tables are made from, each with the values of the key columns of its rows."""

_MOST_PADDING_FACTOR = 10
"""With `pad: all`, a padded average is guessed to be this many times as long as a trial."""


class PlannedClasses(NamedTuple):
    """One recording of a two-class design."""

    files: ClassFiles
    trials: PlannedEpochs
    averages: PlannedEpochs


class _DecomposingJobs(NamedTuple):
    """The jobs that decompose one recording's trials and averages with one variant."""

    trials: Job
    averages: Job


def add_averaging(
    plan: Plan,
    dataset: Dataset,
    recording: Recording,
    trials: PlannedEpochs,
    labels: Mapping[str, str],
) -> PlannedClasses:
    wildcards = trials.job.wildcards
    sizes = tuple(size for size in plan.study.config.evaluation.n_averaged if size != 1)
    output = plan.output("average", wildcards)
    task = Average(output=output, epochs=trials.job.output, n_averaged=sizes)
    job = plan.add("average", wildcards, task, [trials.job])
    design = dataset.settings.design
    files = ClassFiles(
        keys=labels,
        trials=trials.job.output,
        averages=output,
        target=design.target if design else (str(recording.target),),
        nontarget=design.nontarget if design else None,
    )
    shape = costs.shape_of_averages(trials.shape, sizes)
    padded = None
    if trials.padded:
        n_averages, n_channels, n_times = shape
        padded = n_averages, n_channels, min(trials.padded[2], _MOST_PADDING_FACTOR * n_times)
    return PlannedClasses(files, trials, PlannedEpochs(job, shape, padded))


def add_erp(plan: Plan, dataset: Dataset, recordings: Sequence[PlannedClasses]) -> Job:
    wildcards = {"dataset": dataset.folder}
    task = MeasureErp(
        output=plan.output("measure_erp", wildcards),
        design=tuple(recording.files for recording in recordings),
        erp=plan.study.config.erp,
    )
    needs = []
    for recording in recordings:
        needs += [recording.trials.job, recording.averages.job]
    return plan.add("measure_erp", wildcards, task, needs, may_skip=True)


def readers_of(study: Study, dataset: Dataset, variant: Variant) -> tuple[ChosenDetector, ...]:
    """Return the detectors and controls that read a variant's results."""
    detectors = {detector.name: detector for detector in study.detectors}
    for detector in study.detectors:
        if control := control_of(detector):
            detectors[control.name] = control
    return tuple(
        ChosenDetector(name, detector.method, detector.plugin, detector.options)
        for name, detector in detectors.items()
        if variant in dataset.inputs_of(detector)
    )


class EvaluationPlanner:
    """Adds the jobs that score the study's detectors on one dataset."""

    def __init__(self, plan: Plan, dataset: Dataset, recordings: Sequence[PlannedClasses]) -> None:
        self.plan = plan
        self.dataset = dataset
        self.recordings = recordings
        self.scores: KeyedJobs = {}
        self.decomposed_averages: KeyedJobs = {}
        self._decomposing: dict[tuple[str, str], _DecomposingJobs] = {}
        """By recording and variant. Several detectors read the same decompositions."""

    def add_all(self) -> None:
        """Add the study's detectors, and the control of each detector that has any job."""
        study = self.plan.study
        # A default detector, which nobody asked for, must not fail a study that it does not suit.
        are_defaults = study.config.detectors is None
        scored = []
        for detector in study.detectors:
            if self._add_detector(detector, may_skip=are_defaults):
                scored.append(detector)
        for detector in scored:
            if control := control_of(detector):
                self._add_detector(control, may_skip=True)

    def _add_detector(self, detector: Variant, *, may_skip: bool) -> list[Job]:
        """Score a detector on each variant that it can read, and on the best of these variants."""
        jobs = []
        for variant_name, variants in self._inputs_of(detector).items():
            task, needs = self._scoring(detector, variant_name, variants)
            jobs.append(self._add_job(detector, variant_name, task, needs, may_skip=may_skip))
        if len(jobs) <= 1:
            return jobs
        choice = EvaluateBest(
            output=self.plan.output("evaluate", self._wildcards(detector, "best")),
            detector=detector.method,
            plugin=detector.plugin,
            options=detector.options,
            evaluation=self.plan.study.config.evaluation,
            candidates={job.wildcards["variant"]: job.output for job in jobs},
        )
        return [*jobs, self._add_job(detector, "best", choice, jobs, may_skip=may_skip)]

    def _inputs_of(self, detector: Variant) -> Mapping[str, Sequence[Variant]]:
        """Return the variants that each job of a detector reads, by the job's `variant` label."""
        entry = detector_of(detector.method, detector.plugin)
        readable = self.dataset.inputs_of(detector)
        if entry.member_fits and len(readable) > 1:  # a fusion's weights choose among the variants
            return {"best": readable}
        if entry.needs == "signal" and not readable:
            return {"none": []}
        return {variant.name: [variant] for variant in readable}

    def _add_job(
        self,
        detector: Variant,
        variant_name: str,
        task: Evaluate | EvaluateBest,
        needs: list[Job],
        *,
        may_skip: bool,
    ) -> Job:
        cost = costs.of_evaluation(
            [recording.trials.shape for recording in self.recordings],
            n_variants=len(task.candidates) if isinstance(task, EvaluateBest) else 1,
            is_fusion=bool(detector_of(detector.method, detector.plugin).member_fits),
        )
        wildcards = self._wildcards(detector, variant_name)
        job = self.plan.add("evaluate", wildcards, task, needs, cost, may_skip=may_skip)
        self.scores[job] = wildcards | {"dataset": self.dataset.name, "step": detector.name}
        return job

    def _wildcards(self, detector: Variant, variant_name: str) -> dict[str, str]:
        return {"dataset": self.dataset.folder, "detector": detector.name, "variant": variant_name}

    def _decomposing_jobs(self, recording: PlannedClasses, variant: Variant) -> _DecomposingJobs:
        """The trials' job is in the plan. Averages are decomposed only if a detector reads them."""
        wildcards = recording.trials.wildcards_with(variant)
        if not self.plan.keeps_decompositions:
            job = self.plan.job("decompose_and_measure", wildcards)
            return _DecomposingJobs(trials=job, averages=job)
        key = wildcards["recording"], variant.name
        if key not in self._decomposing:
            averages = add_decomposition(
                self.plan, "decompose_averages", recording.averages, variant
            )
            self.decomposed_averages[averages] = {**recording.files.keys, "variant": variant.name}
            trials = self.plan.job("decompose", wildcards)
            self._decomposing[key] = _DecomposingJobs(trials, averages)
        return self._decomposing[key]

    def _scoring(
        self, detector: Variant, variant_name: str, variants: Sequence[Variant]
    ) -> tuple[Evaluate, list[Job]]:
        """Return the task that scores a detector, and the jobs whose outputs it reads."""
        needs = []
        decompositions: dict[str, dict[str, DecomposedFiles]] = {}
        for recording in self.recordings:
            needs += [recording.trials.job, recording.averages.job]
            for variant in variants:
                jobs = self._decomposing_jobs(recording, variant)
                needs += [jobs.trials, jobs.averages]
                by_variant = decompositions.setdefault(recording.files.keys["recording"], {})
                by_variant[variant.name] = DecomposedFiles(jobs.trials.output, jobs.averages.output)
        reads_kept_features = bool(variants) and not self.plan.keeps_decompositions
        task = Evaluate(
            output=self.plan.output("evaluate", self._wildcards(detector, variant_name)),
            detector=detector.method,
            plugin=detector.plugin,
            options=detector.options,
            evaluation=self.plan.study.config.evaluation,
            design=tuple(recording.files for recording in self.recordings),
            variant=variant_name,
            decompositions=decompositions,
            kept_as=detector.name if reads_kept_features else None,
        )
        return task, list(dict.fromkeys(needs))
