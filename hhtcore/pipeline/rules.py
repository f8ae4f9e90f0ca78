"""The workflow's rules, and the files that each one writes below ``results/<study>/``."""

from collections.abc import Mapping
from typing import NamedTuple

from hhtcore.storage import paths
from hhtcore.storage.schemas import COMPARISON_TABLES, DETECTION_TABLES, STUDY_TABLES


class Rule(NamedTuple):
    wildcards: str
    """What tells its jobs apart, as part of a path."""
    outputs: tuple[str, ...]


_RECORDING = "{dataset}/{recording}"
_RESULT = "{dataset}/{recording}/{variant}"
_SCORED = "{dataset}/{detector}/{variant}"

RULES = {
    "download": Rule(_RECORDING, (f"work/downloaded/{_RECORDING}.json",)),
    "simulate": Rule(_RECORDING, (f"work/simulated/{_RECORDING}.json",)),
    "compile": Rule("{kernels}", ("work/compiled/{kernels}.json",)),
    "preprocess": Rule(_RECORDING, (paths.EPOCHS,)),
    "decompose": Rule(_RESULT, (paths.DECOMPOSITION,)),
    "measure": Rule(_RESULT, (f"work/measures/{_RESULT}.zip",)),
    "decompose_and_measure": Rule(_RESULT, (f"{paths.UNSTORED}/{_RESULT}.zip", paths.EXAMPLE)),
    "average": Rule(_RECORDING, (paths.AVERAGES,)),
    "decompose_averages": Rule(_RESULT, (paths.DECOMPOSED_AVERAGES,)),
    "evaluate": Rule(_SCORED, (f"work/scores/{_SCORED}.zip",)),
    "measure_erp": Rule("{dataset}", ("work/erp/{dataset}.zip",)),
    "time_course": Rule("{dataset}/{variant}", (paths.TIME_FREQUENCY,)),
    "spectrum": Rule("{dataset}/{subject}", ("work/spectra/{dataset}/{subject}.zip",)),
    "calibrate": Rule("{dataset}/{variant}", ("work/calibrated/{dataset}/{variant}.zip",)),
    "compare": Rule("{dataset}/{variant}", ("work/compared/{dataset}/{variant}.zip",)),
    "preprocess_continuous": Rule(_RECORDING, (paths.CONTINUOUS,)),
    "decompose_continuous": Rule(_RESULT, (paths.DECOMPOSED_CONTINUOUS,)),
    "clean": Rule(_RESULT, (paths.CLEANED,)),
    "aggregate": Rule("", tuple(map(paths.table, STUDY_TABLES))),
    "aggregate_detection": Rule("", tuple(map(paths.table, DETECTION_TABLES))),
    "aggregate_comparisons": Rule("", tuple(map(paths.table, COMPARISON_TABLES))),
    "describe": Rule("", (paths.CONFIG, paths.PROVENANCE, paths.table("skipped"))),
    "claims": Rule("", (paths.table("claims"), paths.CLAIM_FIGURES)),
    "figures": Rule("", (paths.FIGURES,)),
    "report": Rule("", (paths.REPORT,)),
}
TABLE_RULES = ("aggregate", "aggregate_detection", "aggregate_comparisons", "describe", "claims")


def job_label(rule: str, wildcards: Mapping[str, str]) -> str:
    """Unique in a study: the rule and the wildcards, as a relative path."""
    return f"{rule}/{RULES[rule].wildcards.format_map(wildcards)}".rstrip("/")
