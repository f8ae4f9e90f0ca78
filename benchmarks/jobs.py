"""What the workflow costs around the kernels."""

import json
import pickle
import shlex
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import hhtcore
from benchmarks.common import CHECKOUT, SFREQ, SHARED, Row, Usage, eeg, run_python, verdict
from hhtcore.config.methods import METHODS
from hhtcore.pipeline.snakemake.rule_jobs import SNAKEMAKE_MB
from hhtcore.pipeline.tasks import Task
from hhtcore.pipeline.tasks.decomposition import MANY_CHANNELS, Compile, Decompose
from hhtcore.pipeline.tasks.measuring import Measure
from hhtcore.pipeline.tasks.study import Aggregate
from hhtcore.recordings.epoched import Epoched
from hhtcore.storage.hdf5 import open_file, write_epochs
from hhtcore.storage.keyed_files import ConfigColumns, KeyedFile

_STEP = """
import pickle, sys
from hhtcore.core.loading import load_object
task = pickle.load(open(sys.argv[1], "rb"))
load_object(f"hhtcore.pipeline.steps.{task.step}:run")(task)
"""


def run_step(folder: Path, task: Task, **environment: str) -> Usage:
    """Run one step in a new process, whose peak memory is then the step's."""
    (folder / "task.pickle").write_bytes(pickle.dumps(task))
    return run_python("-c", _STEP, "task.pickle", cwd=folder, **environment)


def store_signals(folder: Path, x: np.ndarray) -> None:
    """Write (n_channels, n_times) as the file of epochs that the tasks below read."""
    names, positions = tuple(map(str, range(len(x)))), np.zeros((len(x), 2))
    epochs = Epoched(x[None], SFREQ, 0, names, ("",), np.zeros(1), positions)
    write_epochs(folder / "epochs.h5", epochs, {"versions": {}})


def decompose_task(folder: Path, method: str, small: bool = False, **options: Any) -> Decompose:
    return Decompose(
        output=str(folder / "result.h5"),
        epochs=str(folder / "epochs.h5"),
        method=method,
        variant=method,
        options=options,
        dtype="float32" if small else "float64",
        compress=small,
    )


def measure_task(folder: Path) -> Measure:
    return Measure(
        output=str(folder / "shard.zip"),
        epochs=str(folder / "epochs.h5"),
        decomposition=str(folder / "result.h5"),
        bands=tuple((name, *limits) for name, limits in hhtcore.BAND_PRESETS["standard"].items()),
        estimators=("hilbert",),
    )


def method_seconds(folder: Path) -> float:
    with open_file(folder / "result.h5") as file:
        return float(file.attrs["compute_time"])


def _cold_compile(folder: Path) -> Row:
    tasks = [
        Compile(output=name, function=METHODS[name].function, n_channels=n_channels)
        for name, n_channels in (("emd", 2), ("memd", MANY_CHANNELS), ("mp", 2))
    ]
    seconds = sum(
        run_step(folder, task, NUMBA_CACHE_DIR=str(folder / "cold")).seconds for task in tasks
    )
    return [
        "Cold compile of EMD, MEMD and MP, on one core",
        f"{seconds:.0f} s",
        "60 s",
        verdict(seconds < 60),
    ]


def _aggregation(folder: Path) -> Row:
    store_signals(folder, eeg(64, 9600))
    run_step(folder, decompose_task(folder, "emd"))
    run_step(folder, measure_task(folder))

    def peak_mb(n_shards: int) -> float:
        task = Aggregate(
            root=".",
            columns=ConfigColumns({}, {}),
            variants={},
            epochs=[KeyedFile("epochs.h5", {"dataset": "d", "recording": "r"})],
            shards=[KeyedFile("shard.zip", {})] * n_shards,
        )
        return run_step(folder, task).peak_mb

    few, many = peak_mb(900), peak_mb(9000)
    value = f"{few:.0f} and {many:.0f} MB"
    return [
        "Aggregating 900 and 9000 shards",
        value,
        "no growth (under 1.2x)",
        verdict(many < 1.2 * few),
    ]


def _large_study(folder: Path) -> list[object]:
    """Snakemake's options for a study of 21,000 jobs."""
    methods = {"emd": {"stop": ["rilling", "cauchy"]}, "memd": {"n_directions": [128, 256]}}
    config = {
        "datasets": {"all": {"source": "eegmmidb"}},
        "methods": methods | {"mp": {"n_atoms": [5, 20]}},
        "mirror": str(SHARED / "data"),
        "study": "all",
    }
    (folder / "all.json").write_text(json.dumps(config))
    return ["--directory", folder, "--configfile", folder / "all.json"]


def _submission(folder: Path) -> Row:
    submit = shutil.copy(CHECKOUT / "benchmarks/submit.py", folder)
    command = ["--cluster-generic-submit-cmd", shlex.join([sys.executable, submit])]
    target = "results/all/decompositions/all/S001R01/emd_stop-cauchy.h5"
    profile = ["--profile", "profiles/cluster", "--seconds-between-status-checks", 1]
    run_python("-m", "snakemake", target, *profile, *command, *_large_study(folder))
    seconds, megabytes = json.loads((folder / "submission.json").read_text())
    return [
        "Snakemake's own share of one submission of that study",
        f"{seconds:.1f} s of CPU, {megabytes:.0f} MB",
        f"2 s, {SNAKEMAKE_MB // 2} MB",
        verdict(seconds < 2 and megabytes < SNAKEMAKE_MB / 2),
    ]


def _dry_run(folder: Path) -> Row:
    options = _large_study(folder)
    seconds = run_python("-m", "snakemake", "--dry-run", "--cores", 16, *options).seconds
    return [
        "Dry run of 109 subjects x 14 runs x 6 variants",
        f"{seconds:.0f} s",
        "60 s",
        verdict(seconds < 60),
    ]


def _an_hour(folder: Path) -> Row:
    store_signals(folder, eeg(64, 3600 * int(SFREQ)))
    usage = run_step(folder, decompose_task(folder, "emd", stop="fixed"))
    written = (folder / "result.h5").stat().st_size / 1e6
    value = f"{usage.peak_mb:.0f} MB of memory, {written:.0f} MB written, {usage.seconds:.0f} s"
    return [
        "EMD job, 64 channels for an hour, 10 sifts",
        value,
        "streams",
        verdict(usage.peak_mb < written / 3),
    ]


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        yield _cold_compile(folder)
        for row in (_aggregation, _dry_run, _submission, _an_hour):
            yield row(folder)
