"""Where a study's files lie, below ``results/<study>/``. Those under ``work/`` are not results."""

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
UNSTORED = "work/unstored"
CLAIM_FIGURES = "work/claims"


def table(name: str) -> str:
    return f"tables/{name}.parquet"
