"""The jobs that draw a dataset's figures side by side.

This module only shares out the work. The job `figures` draws any figure that is not expected here,
so a wrong guess costs time, but never a figure.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from hhtcore.config.study import Dataset
from hhtcore.pipeline.jobs import Job
from hhtcore.pipeline.plan import Plan
from hhtcore.pipeline.planning import costs
from hhtcore.pipeline.tasks.study import DrawBatch
from hhtcore.storage.figure_batch import FigureBatch


def _expected_figures(plan: Plan, dataset: Dataset) -> dict[tuple[str, ...], int]:
    """Guess how many figures each batch has. Kinds that sum the same large table share a batch."""
    settings = dataset.settings
    result_kinds = {variant.entry.kind for variant in dataset.variants}
    n_contrasts = len(settings.contrasts or ())
    n_erp_tests = n_contrasts * len(settings.components or ())
    is_calibrated = any(
        job.wildcards["dataset"] == dataset.folder for job in plan.of_rule("calibrate")
    )

    def if_any(source: object, n_figures: int = 1) -> int:
        return n_figures if source else 0

    return {
        ("erp", "erp_difference"): 2 * n_erp_tests,
        ("erp_scalp",): n_erp_tests,
        ("erp_conditions", "erp_rebuilt"): if_any(settings.components, 2),
        ("contrast",): n_contrasts,
        ("agreement",): n_contrasts if len(dataset.variants) > 1 else 0,
        ("scalp",): n_contrasts,
        ("condition_spectra",): if_any(settings.conditions),
        ("time_courses", "coherence"): if_any(settings.time_course, 2),
        ("maps",): if_any(settings.time_course),
        ("classification", "confusion", "feature_importance"): 3 * len(dataset.problems),
        ("detection", "roc", "grand_averages"): if_any(settings.has_design, 3),
        ("averaging", "repetitions"): if_any(settings.has_design, 2),
        ("calibration",): if_any(is_calibrated),
        ("imf_counts", "mode_bands"): if_any("modes" in result_kinds, 2),
        ("spectra", "mode_spectra"): if_any(dataset.variants, 2),
        ("band_power", "quality", "recovery"): if_any(dataset.variants, 2),
        ("atoms",): if_any("atoms" in result_kinds),
        ("example",): len({variant.method for variant in dataset.variants}),
        ("recording_quality",): 1,
    }


def add_drawing(
    plan: Plan, dataset: Dataset, tables: Sequence[Job], content: Mapping[str, Any]
) -> dict[Job, FigureBatch]:
    """Add the jobs that draw a dataset's figures, and return each with its batch.

    A few figures read HDF5 files too. The jobs of those files all come before the `tables`.
    """
    n_results = len(dataset.recordings) * len(dataset.variants)
    batches = {}
    for kinds, n_figures in _expected_figures(plan, dataset).items():
        if not n_figures:
            continue
        wildcards = {"dataset": dataset.folder, "batch": kinds[0]}
        listing = plan.output("draw", wildcards)
        batch = FigureBatch(dataset=dataset.name, name=kinds[0], kinds=kinds, listing=listing)
        cost = costs.of_drawing(n_figures, n_results)
        job = plan.add(
            "draw", wildcards, DrawBatch(plan.root, batch), tables, cost, content=content
        )
        job.may_skip = False  # `on_error: skip` leaves out recordings, and never figures
        batches[job] = batch
    return batches
