"""The fixed words in the tables' columns, from a small study that is really run.

Words that depend on a test's outcome, such as those of `support`, are left out.
"""

from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
import pybv

from hhtcore.config.model import Config
from hhtcore.config.study import study_from
from hhtcore.pipeline.planning.study_jobs import plan_study
from hhtcore.pipeline.staleness.due_jobs import due_jobs
from hhtcore.pipeline.workers.skipping import write_placeholder
from tests.pipeline.running import run_here, up_to_the_tables

COLUMNS = {
    "bands": ["estimator", "band"],
    "channels": ["type", "use", "marked_bad_by"],
    "contrasts": ["test", "family", "measure"],
    "detection": ["split", "detector", "method", "variant"],
    "drop_log": ["reason"],
    "skipped": ["step"],
    "subject_means": ["measure", "condition"],
}
DATASET = {
    "source": "files",
    "files": "*.vhdr",
    "exclude": ["6"],
    "bads": ["Fz"],
    "epochs": {"events": ["S1", "S2"], "tmin": -0.2, "tmax": 0.8},
    "design": {"target": "S1"},
    "participants": "people.csv",
    "conditions": {"one": {"events": "S1"}, "two": {"events": "S2"}},
    "contrasts": {
        "paired": {"conditions": ["one", "two"], "channels": "Pz", "bands": "alpha"},
        "groups": {"by": "group", "groups": ["a", "b"]},
        "correlation": {"by": "age"},
    },
}
CONFIG = {
    "datasets": {"d": DATASET},
    "methods": {"emd": {"stop": "fixed"}},
    "detectors": ["window_mean"],
    "evaluation": {"n_averaged": [1]},
    "on_error": "skip",
}
RECORDINGS = ["1_ses-1", "1_ses-2", "2_ses-1", "3_ses-1", "4_ses-1", "5_ses-1", "6_ses-1"]
FAILING = "measure/d/sub-1_ses-2"
"""This job leaves a stand-in, as do all jobs of subject 5."""


def _write_recordings():
    # The last event lies too near the end for an epoch.
    events = np.array([[100 * second, 1 + second % 2] for second in range(1, 22)])
    for seed, name in enumerate(RECORDINGS):
        pybv.write_brainvision(
            data=1e-5 * np.random.default_rng(seed).standard_normal((4, 2120)),
            sfreq=100,
            ch_names=["Cz", "Pz", "Fz", "EOG"],
            fname_base=f"sub-{name}_eeg",
            folder_out=".",
            events=events,
        )
    Path("people.csv").write_text("subject,group,age\n1,a,20\n2,a,31\n3,b,25\n4,b,47\n5,b,50\n")


def _run(config, rules=None):
    if "calibration" in Config.model_fields:  # it is slow, and earlier releases lack the key
        config = config | {"calibration": False}
    plan = plan_study(study_from(config, (Path.cwd(),)))
    due = due_jobs(plan)
    for job in up_to_the_tables(plan):
        if job not in due or (rules and job.rule not in rules):
            continue
        if job.wildcards.get("recording", "").startswith("sub-5") or job.label.startswith(FAILING):
            for output in job.outputs:
                write_placeholder(output, "it is unusable", False)
        else:
            run_here([job])
    return plan


def _words(table, column):
    values = pd.read_parquet(f"results/study/tables/{table}.parquet", columns=[column])[column]
    return dict.fromkeys(sorted(values.dropna().unique()), True)


def column_words(folder: Path):
    """By table and column."""
    with chdir(folder):
        _write_recordings()
        plan = _run(CONFIG)
        words = {
            table: {column: _words(table, column) for column in columns}
            for table, columns in COLUMNS.items()
        }
        # The words for steps that did not fail here.
        shards = plan.jobs["describe"].task.shards
        steps = {shard.keys["step"] for shard in shards if "step" in shard.keys}
        words["skipped"]["step"] |= dict.fromkeys(sorted(steps), True)
        one_subject = {key: DATASET[key] for key in ("source", "files", "bads", "epochs", "design")}
        for split in "across_subjects", "within_subject", "across_sessions":
            changes = {
                "datasets": {"d": one_subject | {"subjects": [1]}},
                "evaluation": {"n_averaged": [1], "split": split},
            }
            _run(CONFIG | changes, ("evaluate", "measure_erp", "aggregate_detection"))
            words["detection"]["split"] |= _words("detection", "split")
    return words
