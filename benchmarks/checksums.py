"""What the checksums of HDF5 files cost. The share is largest for a quick method's large files."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, chdir
from pathlib import Path
from unittest.mock import patch

from benchmarks.common import SHARED, Row, best_times, duration, verdict
from hhtcore.config.study import study_from
from hhtcore.pipeline.planning.study_jobs import plan_study
from hhtcore.pipeline.rules import REPORT_RULES
from hhtcore.storage.hdf5_access import QuickFile
from tests.pipeline.running import run_here

_RUNS = {"source": "eegmmidb", "subjects": [1], "runs": [6], "filter": {"lowpass": 32}}
_STUDIES = {
    "EMD of a whole run of 64 channels": ("emd", _RUNS),
    "EMD of its 4 s epochs": ("emd", _RUNS | {"epochs": {"length": 4}}),
    "Matching Pursuit of those epochs": ("mp", _RUNS | {"epochs": {"length": 4}}),
}
_WITHOUT_CHECKSUMS = {"CheckedFile": QuickFile, "seal_text": bool, "check_text": bool}
"""Replacements for the names in `hhtcore.storage.hdf5` that compute or verify a checksum."""


def _row(name: str, method: str, dataset: dict[str, object]) -> Row:
    config = {"datasets": {"d": dataset}, "methods": method, "mirror": str(SHARED / "data")}
    jobs = list(plan_study(study_from(config, (Path.cwd(),))).jobs.values())
    timed = [job for job in jobs if job.rule in ("preprocess", "decompose", "measure", "aggregate")]
    run_here(job for job in jobs if job.wildcards and job.rule not in REPORT_RULES)

    def run_without_checksums() -> None:
        with ExitStack() as stack:
            for attribute, replacement in _WITHOUT_CHECKSUMS.items():
                stack.enter_context(patch(f"hhtcore.storage.hdf5.{attribute}", replacement))
            run_here(timed)

    plain, checked = best_times(run_without_checksums, lambda: run_here(timed), budget=15)
    share = checked / plain - 1
    return [name, f"{100 * share:+.1f} % on {duration(plain)}", "3 %", verdict(share <= 0.03)]


def rows() -> Iterator[Row]:
    for name, study in _STUDIES.items():
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            yield _row(name, *study)
