"""The part of the plan that scores detectors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from hhtcore.config.grids import Variant
from hhtcore.config.study import Dataset, Study, control_of
from hhtcore.pipeline.jobs import Job
from hhtcore.pipeline.plan import Plan
from hhtcore.pipeline.planning import costs
from hhtcore.pipeline.planning.decomposition_jobs import PlannedEpochs
from hhtcore.pipeline.tasks import Task
from hhtcore.pipeline.tasks.detection import DecomposedFiles, Evaluate, EvaluateBest
from hhtcore.pipeline.tasks.measuring import ChosenDetector
from hhtcore.plugins.detectors import detector_of
from hhtcore.storage.shards import ClassFiles

_FUSION_COST = 6
"""Times that of a single detector."""


class PlannedClasses(NamedTuple):
    """One recording of a two-class design."""

    files: ClassFiles
    trials: PlannedEpochs
    averages: PlannedEpochs


class _Decomposing(Protocol):
    def __call__(self, recording: PlannedClasses, variant: Variant) -> tuple[Job, Job]:
        """Plan the decomposition of its trials and of its averages."""


def readers_of(study: Study, dataset: Dataset, variant: Variant) -> tuple[ChosenDetector, ...]:
    """The detectors and controls that read a variant's results."""
    controls = filter(None, map(control_of, study.detectors))
    detectors = {own.name: own for own in (*study.detectors, *controls)}
    return tuple(
        ChosenDetector(name, own.method, own.plugin, own.options)
        for name, own in detectors.items()
        if variant in dataset.inputs_of(own)
    )


@dataclass
class EvaluationPlanner:
    plan: Plan
    dataset: Dataset
    recordings: Sequence[PlannedClasses]
    decompose: _Decomposing

    def add_all(self) -> dict[Job, dict[str, Any]]:
        """The study's detectors and their controls, with the key columns of each job's rows."""
        study = self.plan.study
        # A detector that nobody asked for must not fail a study it does not suit.
        asked = {
            own.name: self._add(own, study.config.detectors is None) for own in study.detectors
        }
        jobs = {job: keys for own in asked.values() for job, keys in own.items()}
        for detector in study.detectors:
            if asked[detector.name] and (control := control_of(detector)):
                jobs |= self._add(control, may_skip=True)
        return jobs

    def _add(self, detector: Variant, may_skip: bool) -> dict[Job, dict[str, Any]]:
        """Score it on each variant that it can read, and on the best of them."""
        entry = detector_of(detector.method, detector.plugin)
        readable = self.dataset.inputs_of(detector)
        inputs = {variant.name: [variant] for variant in readable}
        if entry.member_fits and len(readable) > 1:  # its weights choose among them
            inputs = {"best": readable}
        elif entry.needs == "signal" and not readable:
            inputs = {"none": []}
        shapes = [recording.trials.shape for recording in self.recordings]
        jobs = {}

        def add(name: str, task: Task, needs: list[Job], n_variants: int) -> Job:
            cost = costs.of_evaluation(shapes, n_variants)
            if entry.member_fits:
                cost = cost._replace(seconds=_FUSION_COST * cost.seconds)
            where = self._where(detector, name)
            job = self.plan.add("evaluate", where, task, needs, cost, may_skip=may_skip)
            jobs[job] = where | {"dataset": self.dataset.name, "step": detector.name}
            return job

        candidates = {
            name: add(name, *self._scoring(detector, name, variants), 1)
            for name, variants in inputs.items()
        }
        if len(candidates) > 1:
            best = EvaluateBest(
                output=self.plan.output("evaluate", self._where(detector, "best")),
                detector=detector.method,
                plugin=detector.plugin,
                options=detector.options,
                evaluation=self.plan.study.config.evaluation,
                candidates={name: job.output for name, job in candidates.items()},
            )
            add("best", best, list(candidates.values()), len(candidates))
        return jobs

    def _where(self, detector: Variant, variant: str) -> dict[str, str]:
        return {"dataset": self.dataset.folder, "detector": detector.name, "variant": variant}

    def _scoring(
        self, detector: Variant, name: str, variants: Sequence[Variant]
    ) -> tuple[Evaluate, list[Job]]:
        needs = []
        decompositions: dict[str, Mapping[str, DecomposedFiles]] = {}
        for own in self.recordings:
            pairs = {variant.name: self.decompose(own, variant) for variant in variants}
            needs += [own.trials.job, own.averages.job, *(j for p in pairs.values() for j in p)]
            if pairs:
                decompositions[own.files.keys["recording"]] = {
                    variant: DecomposedFiles(trials.output, averages.output)
                    for variant, (trials, averages) in pairs.items()
                }
        is_discarded = self.plan.study.config.storage.decompositions == "discard"
        task = Evaluate(
            output=self.plan.output("evaluate", self._where(detector, name)),
            detector=detector.method,
            plugin=detector.plugin,
            options=detector.options,
            evaluation=self.plan.study.config.evaluation,
            design=tuple(own.files for own in self.recordings),
            variant=name,
            decompositions=decompositions,
            kept_as=detector.name if is_discarded and variants else None,
        )
        return task, list(dict.fromkeys(needs))
