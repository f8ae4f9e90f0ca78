"""The part of the plan that classifies subjects or epochs."""

import functools
import math
from collections.abc import Mapping
from typing import NamedTuple

from hhtcore.classification.settings import CSP, FILTER_BANK
from hhtcore.config.grids import Variant
from hhtcore.config.problems import ResolvedProblem
from hhtcore.config.study import ONLY_CONTROL, Dataset
from hhtcore.core.files import safe_name
from hhtcore.pipeline.jobs import Job
from hhtcore.pipeline.plan import Plan
from hhtcore.pipeline.planning import costs
from hhtcore.pipeline.planning.decomposition_jobs import PlannedEpochs, band_rows, plan_extraction
from hhtcore.pipeline.tasks.classifying import Classify, FeatureSlot, LabelClasses
from hhtcore.pipeline.tasks.comparing import ComparedRecording
from hhtcore.spectra.bands import named_bands
from hhtcore.statistics.settings import ALL_EPOCHS, NO_DECOMPOSITION

_RECORDINGS_PER_JOB = 25
"""Scheduling a job takes longer than extracting the features of a short recording."""


class _Extracted(NamedTuple):
    job: Job
    slot: FeatureSlot


def _add_extraction(
    plan: Plan, dataset: Dataset, epochs: Mapping[str, PlannedEpochs], variant: Variant | None
) -> dict[str, _Extracted]:
    """Return where each recording's features are. No `variant` means the control."""
    extracted = {}
    if variant and not plan.keeps_decompositions:
        for name, planned in epochs.items():
            job = plan.job("decompose_and_measure", planned.wildcards_with(variant))
            extracted[name] = _Extracted(job, FeatureSlot(job.output, 0))
        return extracted
    names = list(epochs)
    for batch, start in enumerate(range(0, len(names), _RECORDINGS_PER_JOB), start=1):
        in_batch = {name: epochs[name] for name in names[start : start + _RECORDINGS_PER_JOB]}
        needs, files = [], []
        for planned in in_batch.values():
            needs.append(planned.job)
            if variant:
                needs.append(plan.job("decompose", planned.wildcards_with(variant)))
            files.append((planned.job.output, needs[-1].output if variant else None))
        wildcards = {
            "dataset": dataset.folder,
            "variant": variant.name if variant else FILTER_BANK,
            "batch": str(batch),
        }
        output = plan.output("extract_features", wildcards)
        task = plan_extraction(plan, dataset, variant, output, files)
        shapes = [planned.shape for planned in in_batch.values()]
        cost = costs.of_extracting(shapes, with_csp=CSP in task.inputs)
        job = plan.add("extract_features", wildcards, task, needs, cost)
        for number, name in enumerate(in_batch):
            extracted[name] = _Extracted(job, FeatureSlot(output, number))
    return extracted


def _add_labelling(
    plan: Plan, dataset: Dataset, problem: ResolvedProblem, epochs: Mapping[str, PlannedEpochs]
) -> Job:
    wildcards = {"dataset": dataset.folder, "problem": safe_name(problem.question.name)}
    subjects = {recording.name: recording.subject for recording in dataset.recordings}
    pooled = problem.memberships if problem.question.conditions == (ALL_EPOCHS,) else {}
    task = LabelClasses(
        output=plan.output("label_classes", wildcards),
        bands=band_rows(named_bands(plan.study.config.bands)),
        question=problem.question,
        recordings=tuple(
            ComparedRecording(name, subjects[name], epochs[name].job.output, membership)
            for name, membership in problem.memberships.items()
        ),
        pooled={name: dataset.comparisons.named[name] for name in pooled},
    )
    needs = [epochs[name].job for name in problem.memberships]
    return plan.add("label_classes", wildcards, task, needs, costs.of_comparing(len(needs), 0))


def add_classification(
    plan: Plan, dataset: Dataset, epochs: Mapping[str, PlannedEpochs]
) -> dict[Job, dict[str, str]]:
    """Add the jobs of all problems. Return those that score, each with the keys of its rows.

    `epochs` are by recording.
    """
    variants = {variant.name: variant for variant in dataset.variants}
    subjects = {recording.name: recording.subject for recording in dataset.recordings}
    evaluation = plan.study.config.evaluation

    @functools.cache
    def extraction(variant: str) -> dict[str, _Extracted]:
        return _add_extraction(plan, dataset, epochs, variants.get(variant))

    def add_scoring(problem: ResolvedProblem, labelling: Job, classifier: str, variant: str) -> Job:
        def slots(name: str) -> dict[str, FeatureSlot]:
            return {
                recording: extraction(name)[recording].slot for recording in problem.memberships
            }

        wildcards = labelling.wildcards | {"classifier": safe_name(classifier), "variant": variant}
        lacks_aligned_modes = classifier == CSP and not dataset.read_by(CSP)
        task = Classify(
            output=plan.output("classify", wildcards),
            problem=problem.question.name,
            classes=problem.question.classes,
            labels=labelling.output,
            classifier=classifier,
            plugin=problem.plugins.get(classifier),
            variant=variant,
            of_variant=None if variant == FILTER_BANK else slots(variant),
            of_control=slots(FILTER_BANK),
            mixes_channels=variant in variants and variants[variant].entry.channels is not None,
            split=problem.settings.split,
            shuffle_labels=problem.settings.shuffle_labels,
            n_folds=evaluation.n_folds,
            seed=evaluation.seed,
            notes=(ONLY_CONTROL,) if lacks_aligned_modes else (),
        )
        needs = dict.fromkeys(
            extraction(name)[recording].job
            for name in (FILTER_BANK, variant)
            for recording in problem.memberships
        )
        shapes = [epochs[recording].shape for recording in problem.memberships]
        n_fitted = sum(shape[0] for shape in shapes)
        if task.split == "within_subject":
            n_subjects = len({subjects[recording] for recording in problem.memberships})
            n_fitted = math.ceil(n_fitted / n_subjects)
        cost = costs.of_classifying(shapes, n_fitted, with_csp=classifier == CSP)
        return plan.add("classify", wildcards, task, [labelling, *needs], cost)

    scoring = {}
    for problem in dataset.problems:
        labelling = _add_labelling(plan, dataset, problem, epochs)
        for classifier in problem.settings.classifiers:
            for name in FILTER_BANK, *(variant.name for variant in dataset.read_by(classifier)):
                keys = {"dataset": dataset.name, "variant": name, "step": "classify"}
                if name == FILTER_BANK:
                    keys["method"] = NO_DECOMPOSITION
                scoring[add_scoring(problem, labelling, classifier, name)] = keys
    return scoring
