"""Running a plan's jobs without Snakemake."""

from contextlib import chdir
from pathlib import Path

import pandas as pd

from hhtcore.config.study import study_from
from hhtcore.core.loading import load_object
from hhtcore.pipeline.planning.study_jobs import plan_study
from hhtcore.pipeline.recipes import step_module
from hhtcore.pipeline.rules import REPORT_RULES
from hhtcore.pipeline.staleness.receipts import sampled_inputs, write_receipt


def run_here(jobs):
    """Run the steps in this process, where a test can watch them."""
    for job in jobs:
        inputs = sampled_inputs(job)
        load_object(f"{step_module(job.task)}:run")(job.task)
        write_receipt(job, inputs, None)


def up_to_the_tables(plan):
    return [job for job in plan.jobs.values() if job.rule not in REPORT_RULES]


def tables_from(folder, config, write=lambda plan: run_here(up_to_the_tables(plan))):
    """Plan a study in `folder`, let `write` make its results, and return its tables by name."""
    with chdir(folder):
        plan = plan_study(study_from(config, (Path(folder),)))
        write(plan)
        return {path.stem: pd.read_parquet(path) for path in Path(plan.root).glob("tables/*")}
