"""What the calibration and its figure add to the CPU time of the shipped studies.

They are timed alone, because the machine's speed varies too much to subtract two whole runs.
"""

import tempfile
import time
from collections.abc import Iterator
from contextlib import chdir
from pathlib import Path

from benchmarks.common import CHECKOUT, SHARED, Row, duration, run_python, verdict
from hhtcore.config.study import load_study
from hhtcore.pipeline.planning.study_jobs import plan_study
from hhtcore.plots.style import save_figure, style
from hhtcore.report.figures.calibration import calibration
from hhtcore.report.results import StudyResults
from tests.pipeline.running import run_here

_MIRROR = str(SHARED / "data")


def _calibrating_seconds(config: Path) -> float:
    plan = plan_study(load_study([config], {"mirror": _MIRROR}))
    run_here(plan.of_rule("compile"))  # a study's workers have loaded the kernels by then
    started = time.process_time()
    run_here(plan.of_rule("calibrate"))
    for data in StudyResults(plan.root).datasets:
        with style():
            if drawn := calibration(data):
                save_figure(drawn.figure, Path("calibration"))
    return time.process_time() - started


def rows() -> Iterator[Row]:
    for name in "config", "physionet", "arithmetic":
        config = CHECKOUT / f"config/{name}.yaml"
        options = ["--configfile", config, "--cores", 1, "--config", f"mirror={_MIRROR}"]
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            run_python("-m", "hhtcore", "run", "compile", "-d", folder, *options)
            whole = run_python("-m", "hhtcore", "run", "-d", folder, *options).cpu
            added = _calibrating_seconds(config)
        value = f"{added:.1f} s, on top of {duration(whole - added)}"
        is_met = added <= max(0.1 * (whole - added), 10)
        yield [f"`{name}.yaml`", value, "10 %, or 10 s", verdict(is_met)]
