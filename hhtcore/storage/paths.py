"""Where a study's files lie, below ``results/<study>/``.

`hhtcore.pipeline.rules` says which rule writes which file.
"""

from hhtcore.storage.damage import RECEIPTS

EPOCHS = "epochs/{dataset}/{recording}.h5"
DECOMPOSITION = "decompositions/{dataset}/{recording}/{variant}.h5"
EXAMPLE = "examples/{dataset}/{recording}/{variant}.h5"
AVERAGES = "averages/epochs/{dataset}/{recording}.h5"
DECOMPOSED_AVERAGES = "averages/results/{dataset}/{recording}/{variant}.h5"
CONTINUOUS = "continuous/epochs/{dataset}/{recording}.h5"
DECOMPOSED_CONTINUOUS = "continuous/results/{dataset}/{recording}/{variant}.h5"
TIME_FREQUENCY = "time_frequency/{dataset}/{variant}.h5"
CLEANED = "cleaned/{dataset}/{recording}/{variant}"
CONFIG = "config.yaml"
PROVENANCE = "provenance.json"
FIGURES = "figures"
REPORT = "report.html"

# The files under work/ pass from one job to the next, and are not results.
DOWNLOADED = "work/downloaded/{dataset}/{recording}.json"
SIMULATED = "work/simulated/{dataset}/{recording}.json"
COMPILED = "work/compiled/{kernels}.json"
MEASURES = "work/measures/{dataset}/{recording}/{variant}.zip"
UNSTORED = "work/unstored"
"""The folder in which a large decomposition that is not kept waits to be measured."""
UNSTORED_MEASURES = UNSTORED + "/{dataset}/{recording}/{variant}.zip"
SCORES = "work/scores/{dataset}/{detector}/{variant}.zip"
ERP = "work/erp/{dataset}.zip"
SUBJECT_SPECTRUM = "work/spectra/{dataset}/{subject}.zip"
CALIBRATION = "work/calibrated/{dataset}/{variant}.zip"
COMPARISONS = "work/compared/{dataset}/{variant}.zip"
TRIAL_AVERAGES = "work/trial_averages/{dataset}/{recording}/{variant}.zip"
COMPARED_ERPS = "work/compared_erps/{dataset}.zip"
PLANTED_WAVES = "work/planted_waves/{dataset}/{variant}.zip"
COMPARED_REBUILT = "work/compared_rebuilt/{dataset}/{variant}.zip"
EXTRACTED_FEATURES = "work/extracted_features/{dataset}/{variant}/{batch}.zip"
CLASS_LABELS = "work/class_labels/{dataset}/{problem}.zip"
CLASSIFIED = "work/classified/{dataset}/{problem}/{classifier}/{variant}.zip"
CLAIM_FIGURES = "work/claims"
DRAWN = "work/drawn/{dataset}/{batch}.json"
RENDERED_FIGURES = "work/rendered/{dataset}/{batch}"
"""It is no job's output, as Snakemake would delete it before the job could reuse its figures."""

FOLDERS = (CLEANED, FIGURES, CLAIM_FIGURES)
"""The outputs that are folders."""


def table(name: str) -> str:
    return f"tables/{name}.parquet"


def log(job_label: str) -> str:
    return f"logs/{job_label}.log"


def receipt(job_label: str) -> str:
    return f"{RECEIPTS}/{job_label}.json"
