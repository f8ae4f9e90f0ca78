"""The workflow's rules, and the files that each rule writes.

The plan and the rule files in ``workflow/rules/`` both take their outputs from here.
"""

from collections.abc import Mapping
from typing import NamedTuple

from hhtcore.storage import paths
from hhtcore.storage.schemas import tables_written_by


class Rule(NamedTuple):
    wildcards: str
    """What tells the rule's jobs apart, as part of a path. Empty if the rule has one job."""
    files: Mapping[str, str]
    """The path of each output by its name. Tables are not listed, as each names its own rule."""


_WHOLE_STUDY = ""
_RECORDING = "{dataset}/{recording}"
_RESULT = "{dataset}/{recording}/{variant}"
_VARIANT = "{dataset}/{variant}"

RULES = {
    "download": Rule(_RECORDING, {"file_list": paths.DOWNLOADED}),
    "simulate": Rule(_RECORDING, {"file_list": paths.SIMULATED}),
    "compile": Rule("{kernels}", {"kernels": paths.COMPILED}),
    "preprocess": Rule(_RECORDING, {"epochs": paths.EPOCHS}),
    "decompose": Rule(_RESULT, {"decomposition": paths.DECOMPOSITION}),
    "measure": Rule(_RESULT, {"measures": paths.MEASURES}),
    "decompose_and_measure": Rule(
        _RESULT, {"measures": paths.UNSTORED_MEASURES, "example": paths.EXAMPLE}
    ),
    "average": Rule(_RECORDING, {"averages": paths.AVERAGES}),
    "decompose_averages": Rule(_RESULT, {"decomposition": paths.DECOMPOSED_AVERAGES}),
    "evaluate": Rule("{dataset}/{detector}/{variant}", {"scores": paths.SCORES}),
    "measure_erp": Rule("{dataset}", {"erp": paths.ERP}),
    "time_course": Rule(_VARIANT, {"courses": paths.TIME_FREQUENCY}),
    "spectrum": Rule("{dataset}/{subject}", {"spectrum": paths.SUBJECT_SPECTRUM}),
    "calibrate": Rule(_VARIANT, {"calibration": paths.CALIBRATION}),
    "compare": Rule(_VARIANT, {"comparisons": paths.COMPARISONS}),
    "average_trials": Rule(_RESULT, {"averages": paths.TRIAL_AVERAGES}),
    "compare_erps": Rule("{dataset}", {"comparisons": paths.COMPARED_ERPS}),
    "plant_waves": Rule(_VARIANT, {"survival": paths.PLANTED_WAVES}),
    "compare_rebuilt": Rule(_VARIANT, {"comparisons": paths.COMPARED_REBUILT}),
    "extract_features": Rule("{dataset}/{variant}/{batch}", {"features": paths.EXTRACTED_FEATURES}),
    "label_classes": Rule("{dataset}/{problem}", {"labels": paths.CLASS_LABELS}),
    "classify": Rule("{dataset}/{problem}/{classifier}/{variant}", {"scores": paths.CLASSIFIED}),
    "preprocess_continuous": Rule(_RECORDING, {"continuous": paths.CONTINUOUS}),
    "decompose_continuous": Rule(_RESULT, {"decomposition": paths.DECOMPOSED_CONTINUOUS}),
    "clean": Rule(_RESULT, {"cleaned": paths.CLEANED}),
    "aggregate": Rule(_WHOLE_STUDY, {}),
    "aggregate_detection": Rule(_WHOLE_STUDY, {}),
    "aggregate_comparisons": Rule(_WHOLE_STUDY, {}),
    "describe": Rule(_WHOLE_STUDY, {"config": paths.CONFIG, "provenance": paths.PROVENANCE}),
    "claims": Rule(_WHOLE_STUDY, {"figures": paths.CLAIM_FIGURES}),
    "draw": Rule("{dataset}/{batch}", {"listing": paths.DRAWN}),
    "figures": Rule(_WHOLE_STUDY, {"figures": paths.FIGURES}),
    "report": Rule(_WHOLE_STUDY, {"report": paths.REPORT}),
}
TABLE_RULES = tuple(rule for rule in RULES if tables_written_by(rule))
REPORT_RULES = ("draw", "figures", "report")
"""The rules that only show what the tables hold."""


def outputs_of(rule: str) -> dict[str, str]:
    """Return the path of each of a rule's outputs by name: its tables, then its other files."""
    tables = {name: paths.table(name) for name in tables_written_by(rule)}
    return {**tables, **RULES[rule].files}


def label_pattern(rule: str) -> str:
    """Return the label of a rule's jobs, with the wildcards still in braces."""
    wildcards = RULES[rule].wildcards
    return f"{rule}/{wildcards}" if wildcards else rule


def job_label(rule: str, wildcards: Mapping[str, str]) -> str:
    """Return the name that is unique to a job in its study, such as ``preprocess/sim/sub-1``."""
    return label_pattern(rule).format_map(wildcards)
