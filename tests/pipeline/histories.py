"""A small BIDS study with events tables, run as Snakemake would run it but in one warm worker."""

import shutil
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pybv

from hhtcore.config.loading import merged
from hhtcore.config.study import study_from
from hhtcore.pipeline.planning.study_jobs import plan_study
from hhtcore.pipeline.rules import REPORT_RULES
from hhtcore.pipeline.staleness.due_jobs import due_jobs
from hhtcore.pipeline.tasks.decomposition import Reusable
from hhtcore.pipeline.workers.execution import begin_run, run_job

ROOT = Path("results/study")
STUDY = {
    "datasets": {
        "d": {
            "source": "bids",
            "root": "data",
            "subjects": ["01", "02"],
            "epochs": {"tmin": -0.2, "tmax": 0.8, "pad": 0.2},
            "design": {"target": ["a"]},
            "conditions": {"A": {"events": ["a"]}, "B": {"events": ["b"]}},
        }
    },
    "methods": {"emd": {"stop": "fixed"}},
    "detectors": ["hht_rule"],
    "evaluation": {"n_averaged": [1, 2], "n_bootstrap": 100},
}


def write_bids(folder, n_subjects=3):
    for subject in range(1, n_subjects + 1):
        place, stem = folder / f"data/sub-{subject:02}/eeg", f"sub-{subject:02}_task-odd"
        x = 1e-5 * np.random.default_rng(subject).standard_normal((2, 1600))
        pybv.write_brainvision(
            data=x, sfreq=100, ch_names=["Cz", "Pz"], fname_base=f"{stem}_eeg", folder_out=place
        )
        rows = [f"{2 + n}\t0\t{'ab'[n % 2]}\t{('left', 'right')[n // 6]}\n" for n in range(12)]
        table = "onset\tduration\ttrial_type\tvalue\n" + "".join(rows)
        (place / f"{stem}_events.tsv").write_text(table)


def changed(config=STUDY, /, dataset=(), **keys):
    return merged(config, {"datasets": {"d": dict(dataset)}, **keys})


class Ran(NamedTuple):
    rules: set
    """The rules of the jobs that ran."""
    decomposed: set
    """The labels of the jobs that really ran their method."""


def run_due(config, n_jobs=None):
    """Run the due jobs up to the tables. After `n_jobs`, stop as a killed run would."""
    plan = plan_study(study_from(config, (Path.cwd(),)))
    due = due_jobs(plan)
    begin_run(plan, due)
    ran = Ran(set(), set())
    jobs = [job for job in plan.jobs.values() if job in due and job.rule not in REPORT_RULES]
    for number, job in enumerate(jobs):
        for output in map(Path, job.outputs):
            if output.is_dir():
                shutil.rmtree(output)
            else:
                output.unlink(missing_ok=True)
        if number == n_jobs:
            break
        outcome = run_job(job)
        ran.rules.add(job.rule)
        if isinstance(job.task, Reusable) and not outcome.is_taken_over:
            ran.decomposed.add(job.label)
    return ran


def flip_bit(path, place):
    content = bytearray(Path(path).read_bytes())
    content[place] ^= 1
    Path(path).write_bytes(content)
