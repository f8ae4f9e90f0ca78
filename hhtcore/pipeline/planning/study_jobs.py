"""From a study to its plan. Each job gets only the part of the config that it depends on."""

from dataclasses import asdict, replace
from typing import Any

from hhtcore.config.grids import Variant, variant_of
from hhtcore.config.methods import METHODS
from hhtcore.config.resolved import (
    option_columns,
    plugin_records,
    raised_limits,
    resolved_config,
    source_credits,
)
from hhtcore.config.study import (
    CLEANING_OPTIONS,
    Dataset,
    Study,
    control_of,
    has_aligned_modes,
    method_grid,
)
from hhtcore.config.titles import variant_title
from hhtcore.pipeline.jobs import Cost, Job
from hhtcore.pipeline.plan import Plan
from hhtcore.pipeline.planning import costs
from hhtcore.pipeline.planning.comparison_jobs import add_comparison, course_grid, linear_phase_of
from hhtcore.pipeline.planning.decomposition_jobs import (
    PlannedEpochs,
    add_compilation,
    add_decomposition,
    add_unstored,
    plan_decomposition,
)
from hhtcore.pipeline.planning.detection_jobs import EvaluationPlanner, PlannedClasses, readers_of
from hhtcore.pipeline.planning.spectrum_jobs import add_calibration, add_spectrum
from hhtcore.pipeline.rules import job_label
from hhtcore.pipeline.tasks import Task
from hhtcore.pipeline.tasks.averaging import Average
from hhtcore.pipeline.tasks.detection import MeasureErp
from hhtcore.pipeline.tasks.measuring import Clean, Measure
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
from hhtcore.recordings.preprocessing.settings import BY_MODES
from hhtcore.recordings.recording import Recording
from hhtcore.recordings.sources.sizes import expected_sizes
from hhtcore.spectra.bands import with_gaps
from hhtcore.storage.shards import ClassFiles, KeyedFile

_Keys = dict[Job, dict[str, Any]]
"""Jobs that the tables are made from, each with the key columns of its rows."""


def _labels(dataset: Dataset, recording: Recording) -> dict[str, str]:
    return {
        "dataset": dataset.name,
        "subject": recording.subject,
        "session": recording.session,
        "task": recording.task,
        "run": recording.run,
        "recording": recording.name,
    }


def _files(jobs: _Keys) -> list[KeyedFile]:
    return [KeyedFile(job.output, keys) for job, keys in jobs.items()]


class _Planner:
    def __init__(self, study: Study) -> None:
        self.study = study
        self.config = study.config
        self.plan = Plan(study)
        self.keeps_results = self.config.storage.decompositions == "keep"
        self.bands = tuple((name, *limits) for name, limits in with_gaps(self.config.bands).items())
        self.epochs: _Keys = {}
        self.measures: _Keys = {}
        self.scores: _Keys = {}
        self.compared: _Keys = {}
        self.decomposed_averages: _Keys = {}

    def preprocess(self, rule: str, dataset: Dataset, recording: Recording) -> PlannedEpochs:
        where = {"dataset": dataset.folder, "recording": recording.name}
        content = recording.identity()
        fetched = []
        if not recording.is_local:
            fetch = "simulate" if recording.simulation else "download"
            output = self.plan.output(fetch, where)
            task: Task = Fetch(output=output, recording=recording, locations=self.study.locations)
            fetched = [self.plan.add(fetch, where, task, content=content)]

        settings = recording.own(dataset.settings.preprocessing())
        sizes = self.plan.sizes[dataset.name, recording.name]
        shape, padded = sizes.epochs, sizes.padded
        classes = dataset.settings.classes_of(recording)
        if rule == "preprocess_continuous":
            settings, shape, padded, classes = settings.continuous(), sizes.continuous, None, ()
        task = Preprocess(
            output=self.plan.output(rule, where),
            labels=_labels(dataset, recording),
            settings=settings,
            classes=classes,
            recording=recording,
            locations=self.study.locations,
            fetched=fetched[0].output if fetched else None,
        )
        cost = costs.of_preprocessing(shape, sizes.read)
        by_modes = settings.remove_blinks and settings.remove_blinks.method == "modes"
        job = self.plan.add(
            rule,
            where,
            task,
            cost=cost,
            after=[*fetched, add_compilation(self.plan, "emd")] if by_modes else fetched,
            content=content,
            functions=[BY_MODES] if by_modes else [],
        )
        return PlannedEpochs(job, shape, padded)

    def measure(
        self,
        dataset: Dataset,
        epochs: PlannedEpochs,
        variant: Variant,
        classes: PlannedClasses | None,
    ) -> Job:
        grid = course_grid(dataset, variant)
        task = Measure(
            output="",
            epochs=epochs.job.output,
            decomposition="",
            bands=self.bands,
            estimators=self.config.estimators,
            grid=grid,
            linear_phase=linear_phase_of(variant) if grid else None,
            phase_locking=self.config.phase_locking and has_aligned_modes(variant),
        )
        cost = costs.of_measuring(variant, epochs.shape, whole_epochs=task.phase_locking)
        if not self.keeps_results:
            readers = readers_of(self.study, dataset, variant) if classes else ()
            averages = classes.averages if classes and readers else None
            return add_unstored(self.plan, variant, epochs, task, cost, averages, readers)
        result = add_decomposition(self.plan, "decompose", epochs, variant)
        output = self.plan.output("measure", result.wildcards)
        task = replace(task, output=output, decomposition=result.output)
        return self.plan.add("measure", result.wildcards, task, [epochs.job, result], cost)

    def clean(self, dataset: Dataset, recording: Recording, cleaning: Variant) -> Job:
        whole = self.preprocess("preprocess_continuous", dataset, recording)
        sifting = {k: v for k, v in cleaning.options.items() if k not in CLEANING_OPTIONS}
        variant = variant_of(cleaning.method, sifting, method_grid(cleaning.method))
        where = whole.job.wildcards | {"variant": cleaning.name}
        task = Clean(
            output=self.plan.output("clean", where),
            continuous=whole.job.output,
            decomposition="",
            name=recording.name,
            title=variant_title(cleaning.name),
            **{key: cleaning.options[key] for key in CLEANING_OPTIONS},
        )
        cost = costs.of_preprocessing(whole.shape, whole.shape)
        if self.keeps_results:
            modes = add_decomposition(self.plan, "decompose_continuous", whole, variant)
            task = replace(task, decomposition=modes.output)
            return self.plan.add("clean", where, task, [whole.job, modes], cost)
        own = plan_decomposition(self.plan, whole, variant)
        task = replace(task, decomposition=own.task)
        cost = costs.unstored(own.cost, cost)
        return self.plan.add("clean", where, task, [whole.job], cost, **own.requirements)

    def average(
        self, dataset: Dataset, recording: Recording, trials: PlannedEpochs
    ) -> PlannedClasses:
        where = trials.job.wildcards
        sizes = tuple(size for size in self.config.evaluation.n_averaged if size != 1)
        output = self.plan.output("average", where)
        task = Average(output=output, epochs=trials.job.output, n_averaged=sizes)
        job = self.plan.add("average", where, task, [trials.job])
        design = dataset.settings.design
        files = ClassFiles(
            keys=_labels(dataset, recording),
            trials=trials.job.output,
            averages=output,
            target=design.target if design else (str(recording.target),),
            nontarget=design.nontarget if design else None,
        )
        shape = costs.shape_of_averages(trials.shape, sizes)
        padded = None
        if trials.padded:  # as long as a padded trial; with `pad: all`, a guess
            padded = (*shape[:2], min(trials.padded[2], 10 * shape[2]))
        return PlannedClasses(files, trials, PlannedEpochs(job, shape, padded))

    def measure_erp(self, dataset: Dataset, recordings: list[PlannedClasses]) -> None:
        where = {"dataset": dataset.folder}
        task = MeasureErp(
            output=self.plan.output("measure_erp", where),
            design=tuple(recording.files for recording in recordings),
            erp=self.config.erp,
        )
        needs = [epochs.job for own in recordings for epochs in (own.trials, own.averages)]
        job = self.plan.add("measure_erp", where, task, needs, may_skip=True)
        self.scores[job] = {"dataset": dataset.name, "step": "erp"}

    def decompose_classes(self, recording: PlannedClasses, variant: Variant) -> tuple[Job, Job]:
        if not self.keeps_results:
            where = recording.trials.job.wildcards | {"variant": variant.name}
            both = self.plan.jobs[job_label("decompose_and_measure", where)]
            return both, both
        trials = add_decomposition(self.plan, "decompose", recording.trials, variant)
        averages = add_decomposition(self.plan, "decompose_averages", recording.averages, variant)
        self.decomposed_averages[averages] = {**recording.files.keys, "variant": variant.name}
        return trials, averages

    def compare(
        self,
        dataset: Dataset,
        epochs: dict[str, PlannedEpochs],
        measured: dict[str, dict[str, Job]],
    ) -> None:
        """`epochs` are by recording, and `measured` by variant and recording."""
        spectrum = add_spectrum(self.plan, dataset, epochs)
        jobs = [spectrum]
        for variant in dataset.variants:
            calibration = add_calibration(self.plan, dataset, variant, epochs)
            jobs.append(calibration)
            if dataset.comparisons.conditions:
                checks = spectrum, calibration
                jobs.append(
                    add_comparison(self.plan, dataset, variant, measured[variant.name], *checks)
                )
        for job in filter(None, jobs):
            keys = {"dataset": dataset.name, "variant": job.wildcards["variant"], "step": job.rule}
            self.compared[job] = keys

    def add_dataset(self, dataset: Dataset) -> None:
        classes = []
        preprocessed = {}
        measured: dict[str, dict[str, Job]] = {variant.name: {} for variant in dataset.variants}
        for recording in dataset.recordings:
            labels = _labels(dataset, recording)
            sizes = expected_sizes(recording, dataset.settings, self.study.locations)
            self.plan.sizes[dataset.name, recording.name] = sizes
            epochs = self.preprocess("preprocess", dataset, recording)
            preprocessed[recording.name] = epochs
            self.epochs[epochs.job] = {**labels, "simulated": recording.simulation is not None}
            if dataset.settings.has_design:
                classes.append(self.average(dataset, recording, epochs))
            for variant in dataset.variants:
                job = self.measure(dataset, epochs, variant, classes[-1] if classes else None)
                self.measures[job] = labels | {"variant": variant.name}
                measured[variant.name][recording.name] = job
            for cleaning in dataset.cleanings:
                job = self.clean(dataset, recording, cleaning)
                self.measures[job] = labels | {"variant": cleaning.name}
        self.compare(dataset, preprocessed, measured)
        if classes:
            self.measure_erp(dataset, classes)
            planner = EvaluationPlanner(self.plan, dataset, classes, self.decompose_classes)
            self.scores |= planner.add_all()

    def add_tables(self) -> list[Job]:
        root = self.plan.root
        columns = option_columns(self.study)
        aggregate = Aggregate(
            root=root,
            columns=columns,
            variants={data.name: [v.name for v in data.variants] for data in self.study.datasets},
            epochs=_files(self.epochs),
            shards=_files(self.measures),
            averages=_files(self.decomposed_averages),
            warnings={data.name: data.listing.warnings for data in self.study.datasets},
        )
        detection = AggregateDetection(
            root=root,
            columns=columns,
            shards=_files(self.scores),
            evaluation=self.config.evaluation,
            controls={d.name: own.name for d in self.study.detectors if (own := control_of(d))},
        )
        comparisons = AggregateComparisons(root=root, columns=columns, shards=_files(self.compared))
        describe = Describe(
            root=root,
            columns=columns,
            config=resolved_config(self.study),
            limits=raised_limits(self.study),
            plugins=plugin_records(self.study),
            credits=source_credits(self.study),
            excluded={data.name: data.listing.excluded for data in self.study.datasets},
            notes={
                data.name: [*data.listing.notes, *data.comparisons.notes]
                for data in self.study.datasets
            },
            epochs=_files(self.epochs),
            shards=_files(self.measures | self.scores | self.compared),
            receipts=[job.receipt for job in self.plan.jobs.values()],
        )
        joining: list[tuple[str, Task, _Keys]] = [
            ("aggregate", aggregate, self.epochs | self.measures | self.decomposed_averages),
            ("aggregate_detection", detection, self.scores),
            ("aggregate_comparisons", comparisons, self.compared),
            ("describe", describe, self.epochs | self.measures | self.scores | self.compared),
        ]
        return [
            self.plan.add(rule, {}, task, list(needs), costs.of_joining(len(needs)))
            for rule, task, needs in joining
        ]

    def add_report(self, tables: list[Job]) -> None:
        plan = self.plan
        used = {v.method for data in self.study.datasets for v in data.variants + data.cleanings}
        content = {"methods": [[name, asdict(m)] for name, m in METHODS.items() if name in used]}
        results = plan.of_rule("decompose", "decompose_and_measure")
        needs = tables + plan.of_rule("preprocess") + results
        if self.config.claims:
            read = needs + plan.of_rule("clean")
            task = JudgeClaims(plan.root)
            needs.append(plan.add("claims", {}, task, read, Cost(200, 3000), content=content))
        cost = costs.of_drawing(len(self.epochs), len(results))
        drawn = needs + plan.of_rule("clean", "time_course")
        figures = plan.add("figures", {}, DrawFigures(plan.root), drawn, cost, content=content)
        plan.add("report", {}, WriteReport(plan.root), [*needs, figures], cost, content=content)


def plan_study(study: Study) -> Plan:
    planner = _Planner(study)
    for dataset in study.datasets:
        planner.add_dataset(dataset)
    planner.add_report(planner.add_tables())
    return planner.plan
