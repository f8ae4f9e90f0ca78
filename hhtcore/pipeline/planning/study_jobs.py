"""From a study to its plan. Each job gets only the part of the config that it depends on."""

from dataclasses import asdict

from hhtcore.config.methods import METHODS
from hhtcore.config.resolved import (
    option_columns,
    plugin_records,
    raised_limits,
    resolved_config,
    source_credits,
)
from hhtcore.config.study import Dataset, Study, control_of
from hhtcore.erp.settings import LOW_PASS
from hhtcore.pipeline.jobs import Job
from hhtcore.pipeline.plan import Plan
from hhtcore.pipeline.planning import costs
from hhtcore.pipeline.planning.classification_jobs import add_classification
from hhtcore.pipeline.planning.comparison_jobs import add_comparison
from hhtcore.pipeline.planning.decomposition_jobs import (
    PlannedEpochs,
    add_cleaning,
    add_compilation,
    add_measuring,
    add_unstored_measuring,
)
from hhtcore.pipeline.planning.detection_jobs import (
    EvaluationPlanner,
    KeyedJobs,
    PlannedClasses,
    add_averaging,
    add_erp,
    readers_of,
)
from hhtcore.pipeline.planning.erp_jobs import add_erps
from hhtcore.pipeline.planning.figure_jobs import add_drawing
from hhtcore.pipeline.planning.rebuilt_jobs import add_rebuilt_erps
from hhtcore.pipeline.planning.spectrum_jobs import add_calibration, add_spectrum
from hhtcore.pipeline.tasks import Task
from hhtcore.pipeline.tasks.measuring import ChosenDetector
from hhtcore.pipeline.tasks.recordings import Fetch, Preprocess
from hhtcore.pipeline.tasks.study import (
    Aggregate,
    AggregateComparisons,
    AggregateDetection,
    Describe,
    DrawFigures,
    JudgeClaims,
    WriteReport,
)
from hhtcore.recordings.preprocessing.signal_settings import BY_MODES
from hhtcore.recordings.recording import Recording
from hhtcore.recordings.sources.sizes import expected_sizes
from hhtcore.statistics.settings import NO_DECOMPOSITION
from hhtcore.storage.figure_batch import FigureBatch
from hhtcore.storage.keyed_files import KeyedFile


def _labels(dataset: Dataset, recording: Recording) -> dict[str, str]:
    return {
        "dataset": dataset.name,
        "subject": recording.subject,
        "session": recording.session,
        "task": recording.task,
        "run": recording.run,
        "recording": recording.name,
    }


def _files(jobs: KeyedJobs) -> list[KeyedFile]:
    return [KeyedFile(job.output, keys) for job, keys in jobs.items()]


def _add_fetching(plan: Plan, recording: Recording, wildcards: dict[str, str]) -> Job:
    rule = "simulate" if recording.simulation else "download"
    output = plan.output(rule, wildcards)
    task = Fetch(output=output, recording=recording, locations=plan.study.locations)
    return plan.add(rule, wildcards, task, content=recording.identity())


def _add_preprocessing(
    plan: Plan, dataset: Dataset, recording: Recording, *, continuous: bool = False
) -> PlannedEpochs:
    """Add the jobs that fetch and preprocess a recording. If `continuous`, it is not epoched."""
    wildcards = {"dataset": dataset.folder, "recording": recording.name}
    settings = recording.adapt_settings(dataset.settings.preprocessing())
    sizes = plan.sizes[dataset.name, recording.name]
    if continuous:
        recording = recording.model_copy(update={"trial_filters": {}})
        rule = "preprocess_continuous"
        settings = settings.continuous()
        shape, padded = sizes.continuous, None
    else:
        rule = "preprocess"
        shape, padded = sizes.epochs, sizes.padded

    after, functions = [], []
    fetched = None
    if not recording.is_local:
        fetching = _add_fetching(plan, recording, wildcards)
        after.append(fetching)
        fetched = fetching.output
    if settings.remove_blinks and settings.remove_blinks.method == "modes":
        after.append(add_compilation(plan, "emd"))
        functions.append(BY_MODES)
    task = Preprocess(
        output=plan.output(rule, wildcards),
        labels=_labels(dataset, recording),
        settings=settings,
        classes=() if continuous else dataset.settings.classes_of(recording),
        trial_filters=recording.trial_filters,
        recording=recording,
        locations=plan.study.locations,
        fetched=fetched,
    )
    job = plan.add(
        rule,
        wildcards,
        task,
        cost=costs.of_preprocessing(shape, sizes.read),
        after=after,
        content=recording.identity(),
        functions=functions,
    )
    return PlannedEpochs(job, shape, padded)


class _Planner:
    """Fills a plan, and remembers the jobs from which the study's tables are made."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.config = study.config
        self.plan = Plan(study)
        self.epochs: KeyedJobs = {}
        self.measures: KeyedJobs = {}
        self.scores: KeyedJobs = {}
        self.comparisons: KeyedJobs = {}
        self.trial_averages: KeyedJobs = {}
        self.decomposed_averages: KeyedJobs = {}

    def add_dataset(self, dataset: Dataset) -> None:
        plan = self.plan
        readers = self._readers_by_variant(dataset)
        classes = []
        preprocessed = {}
        measured: dict[str, dict[str, Job]] = {variant.name: {} for variant in dataset.variants}
        for recording in dataset.recordings:
            labels = _labels(dataset, recording)
            sizes = expected_sizes(recording, dataset.settings, self.study.locations)
            plan.sizes[dataset.name, recording.name] = sizes
            epochs = _add_preprocessing(plan, dataset, recording)
            preprocessed[recording.name] = epochs
            self.epochs[epochs.job] = {**labels, "simulated": recording.simulation is not None}
            averages = None
            if dataset.settings.has_design:
                classes.append(add_averaging(plan, dataset, recording, epochs, labels))
                averages = classes[-1].averages
            for variant in dataset.variants:
                if plan.keeps_decompositions:
                    job = add_measuring(plan, dataset, epochs, variant)
                else:
                    detectors = readers.get(variant.name, ())
                    job = add_unstored_measuring(
                        plan, dataset, epochs, variant, averages, detectors
                    )
                self.measures[job] = labels | {"variant": variant.name}
                measured[variant.name][recording.name] = job
            if dataset.cleanings:
                self._add_cleanings(dataset, recording)
        self._add_comparisons(dataset, preprocessed, measured)
        self.comparisons |= add_classification(plan, dataset, preprocessed)
        if classes:
            self._add_detection(dataset, classes)

    def _readers_by_variant(self, dataset: Dataset) -> dict[str, tuple[ChosenDetector, ...]]:
        if not dataset.settings.has_design:
            return {}
        return {
            variant.name: readers_of(self.study, dataset, variant) for variant in dataset.variants
        }

    def _add_cleanings(self, dataset: Dataset, recording: Recording) -> None:
        continuous = _add_preprocessing(self.plan, dataset, recording, continuous=True)
        for cleaning in dataset.cleanings:
            job = add_cleaning(self.plan, continuous, cleaning)
            self.measures[job] = _labels(dataset, recording) | {"variant": cleaning.name}

    def _add_comparisons(
        self,
        dataset: Dataset,
        epochs: dict[str, PlannedEpochs],
        measured: dict[str, dict[str, Job]],
    ) -> None:
        """`epochs` are by recording, and `measured` is by variant and then by recording."""
        spectrum = add_spectrum(self.plan, dataset, epochs)
        jobs = [spectrum]
        for variant in dataset.variants:
            calibration = add_calibration(self.plan, dataset, variant, epochs)
            jobs.append(calibration)
            if dataset.comparisons.conditions:
                measures = measured[variant.name]
                jobs.append(
                    add_comparison(self.plan, dataset, variant, measures, spectrum, calibration)
                )
        for job in jobs:
            if job is not None:
                keys = {"dataset": dataset.name, "variant": job.wildcards["variant"]}
                self.comparisons[job] = keys | {"step": job.rule}
        if erps := add_erps(self.plan, dataset, epochs, spectrum):
            self._add_rebuilt_erps(dataset, epochs, erps)

    def _add_rebuilt_erps(
        self, dataset: Dataset, epochs: dict[str, PlannedEpochs], erps: Job
    ) -> None:
        """Add the jobs that build on the plain `erps`, and remember the keys of all ERP jobs."""
        for job in erps, *add_rebuilt_erps(self.plan, dataset, epochs, erps):
            variant = job.wildcards.get("variant", NO_DECOMPOSITION)
            keys = {"dataset": dataset.name, "variant": variant, "step": job.rule}
            if variant == LOW_PASS:
                keys["method"] = NO_DECOMPOSITION
            self.comparisons[job] = keys
        recordings = {recording.name: recording for recording in dataset.recordings}
        for job in erps.needs:
            if job.rule == "average_trials":
                labels = _labels(dataset, recordings[job.wildcards["recording"]])
                self.trial_averages[job] = labels | {"variant": NO_DECOMPOSITION, "step": job.rule}

    def _add_detection(self, dataset: Dataset, recordings: list[PlannedClasses]) -> None:
        erp = add_erp(self.plan, dataset, recordings)
        self.scores[erp] = {"dataset": dataset.name, "step": "erp"}
        evaluation = EvaluationPlanner(self.plan, dataset, recordings)
        evaluation.add_all()
        self.scores |= evaluation.scores
        self.decomposed_averages |= evaluation.decomposed_averages

    def add_tables(self) -> list[Job]:
        """Add the jobs that join the other jobs' rows into the study's tables, and return them."""
        root = self.plan.root
        datasets = self.study.datasets
        controls = {}
        for detector in self.study.detectors:
            if control := control_of(detector):
                controls[detector.name] = control.name
        columns = option_columns(self.study)
        aggregate = Aggregate(
            root=root,
            columns=columns,
            variants={
                dataset.name: [variant.name for variant in dataset.variants] for dataset in datasets
            },
            epochs=_files(self.epochs),
            shards=_files(self.measures),
            averages=_files(self.decomposed_averages),
            warnings={dataset.name: dataset.listing.warnings for dataset in datasets},
        )
        detection = AggregateDetection(
            root=root,
            columns=columns,
            shards=_files(self.scores),
            evaluation=self.config.evaluation,
            controls=controls,
        )
        comparisons = AggregateComparisons(
            root=root, columns=columns, shards=_files(self.comparisons)
        )
        shards = self.measures | self.scores | self.comparisons | self.trial_averages
        describe = Describe(
            root=root,
            columns=columns,
            config=resolved_config(self.study),
            limits=raised_limits(self.study),
            plugins=plugin_records(self.study),
            credits=source_credits(self.study),
            excluded={dataset.name: dataset.listing.excluded for dataset in datasets},
            notes={
                dataset.name: [*dataset.listing.notes, *dataset.comparisons.notes]
                for dataset in datasets
            },
            epochs=_files(self.epochs),
            shards=_files(shards),
            receipts=[job.receipt for job in self.plan.jobs.values()],
        )

        def add(rule: str, task: Task, needs: KeyedJobs) -> Job:
            return self.plan.add(rule, {}, task, list(needs), costs.of_joining(len(needs)))

        return [
            add("aggregate", aggregate, self.epochs | self.measures | self.decomposed_averages),
            add("aggregate_detection", detection, self.scores),
            add("aggregate_comparisons", comparisons, self.comparisons),
            add("describe", describe, self.epochs | shards),
        ]

    def add_report(self, tables: list[Job]) -> None:
        """Add the jobs that test any claims, draw the figures and write the report."""
        plan = self.plan
        used_methods = {
            variant.method
            for dataset in self.study.datasets
            for variant in dataset.variants + dataset.cleanings
        }
        entries = [[name, asdict(entry)] for name, entry in METHODS.items() if name in used_methods]
        content = {"methods": entries}
        decompositions = plan.of_rule("decompose", "decompose_and_measure")
        needs = tables + plan.of_rule("preprocess") + decompositions
        if self.config.claims:
            task = JudgeClaims(plan.root)
            claims_needs = needs + plan.of_rule("clean")
            claims = plan.add("claims", {}, task, claims_needs, costs.OF_CLAIMS, content=content)
            needs.append(claims)
        batches: dict[Job, FigureBatch] = {}
        for dataset in self.study.datasets:
            batches |= add_drawing(plan, dataset, tables, content)
        figures = plan.add(
            "figures",
            {},
            DrawFigures(plan.root, tuple(batches.values())),
            [*needs, *plan.of_rule("clean", "time_course"), *batches],
            costs.of_gathering(len(batches)),
            content=content,
        )
        cost = costs.of_report(len(self.epochs), len(decompositions))
        plan.add("report", {}, WriteReport(plan.root), [*needs, figures], cost, content=content)


def plan_study(study: Study) -> Plan:
    planner = _Planner(study)
    for dataset in study.datasets:
        planner.add_dataset(dataset)
    planner.add_report(planner.add_tables())
    return planner.plan
