"""Large studies, run for real: copies of the recordings of `eegmmidb`, and a whole night."""

import itertools
import json
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import mne
import psutil

from benchmarks.common import CHECKOUT, SHARED, Row, duration, eeg, run_python, verdict

N_SUBJECTS = 109
_SETTINGS = {"methods": {"emd": {"stop": "fixed"}}, "storage": {"decompositions": "discard"}}


class _StudyUsage(NamedTuple):
    seconds: float
    cpu: float
    main_mb: float
    """The peak memory of the process that runs Snakemake."""


def _study_arguments(folder: Path, dataset: dict[str, Any], **settings: Any) -> list[str]:
    """Write a study's config into `folder`, and return the arguments with which Python runs it."""
    config = folder / "study.json"
    datasets = {"copies": {"source": "files", **dataset}}
    config.write_text(json.dumps({"study": "large", "datasets": datasets, **_SETTINGS, **settings}))
    return ["-m", "hhtcore", "run", "--configfile", str(config), "-d", str(folder)]


def _run_study(arguments: list[str]) -> _StudyUsage:
    def cpu_of_children() -> float:
        times = psutil.Process().cpu_times()
        return times.children_user + times.children_system

    started, before, peak = time.perf_counter(), cpu_of_children(), 0
    with psutil.Popen(
        [sys.executable, *arguments], cwd=CHECKOUT, stdout=subprocess.DEVNULL
    ) as main:
        while main.status() != psutil.STATUS_ZOMBIE:
            peak = max(peak, main.memory_info().rss)
            time.sleep(0.1)
        if main.wait():
            raise RuntimeError("The study failed.")
    return _StudyUsage(time.perf_counter() - started, cpu_of_children() - before, peak / 1e6)


def _copy_recordings(folder: Path, n_subjects: int) -> None:
    """Each subject gets two runs of one minute and twelve of two, as in the real dataset."""
    files = sorted(SHARED.glob("data/eegmmidb/*/*.edf"))
    baselines = [file for file in files if file.stem.endswith(("R01", "R02"))]
    short, long = itertools.cycle(baselines), itertools.cycle(sorted({*files} - {*baselines}))
    (folder / "data").mkdir()
    for subject, run in itertools.product(range(1, n_subjects + 1), range(1, 15)):
        source = next(short if run <= 2 else long)
        shutil.copyfile(source, folder / f"data/S{subject:03}R{run:02}.edf")


def study_of(n_subjects: int) -> Iterator[Row]:
    """Run a study of `n_subjects`. The targets for CPU time and disk are scaled to its size."""
    share = n_subjects / N_SUBJECTS
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _copy_recordings(folder, n_subjects)
        dataset = {
            "files": ["data/*.edf"],
            "labels": "S{subject}R{run}.edf",
            "filter": {"highpass": 0.5, "lowpass": 32},
        }
        arguments = _study_arguments(folder, dataset)
        first, again = _run_study(arguments), _run_study(arguments)
        disk = sum(file.stat().st_size for file in folder.rglob("*") if file.is_file()) / 1e9
    work, cpu = f"{n_subjects} subjects x 14 runs", first.cpu
    value = (
        f"{cpu / 60:.1f} min, {cpu / n_subjects / 14:.2f} s a run ({first.seconds / 60:.1f} min)"
    )
    yield [f"{work}: CPU (and clock)", value, f"{60 * share:.1f} min", verdict(cpu < 3600 * share)]
    yield [
        "Disk, with the recordings",
        f"{disk:.1f} GB",
        f"{30 * share:.1f} GB",
        verdict(disk < 30 * share),
    ]
    yield ["The main process", f"{first.main_mb:.0f} MB", "2000 MB", verdict(first.main_mb < 2000)]
    yield ["A run with nothing to do", duration(again.seconds), "20 s", verdict(again.seconds < 20)]


def _a_night(decompositions: str) -> Row:
    names = ["Fp1", "Fp2", "C3", "C4", "P3", "P4", "O1", "O2"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        signals = 1e-6 * eeg(len(names), 8 * 3600 * 256)
        raw = mne.io.RawArray(signals, mne.create_info(names, 256, "eeg"), verbose="error")
        raw.export(folder / "night.edf", verbose="error")
        del signals, raw
        dataset = {"files": ["night.edf"], "filter": {"highpass": 0.5, "lowpass": 32}}
        usage = run_python(
            *_study_arguments(folder, dataset, storage={"decompositions": decompositions})
        )
    work = f"8 hours x 8 channels x 256 Hz to the report, `{decompositions}`: the largest process"
    value = f"{usage.peak_mb:.0f} MB, {usage.cpu:.0f} s of CPU"
    return [work, value, "4000 MB", verdict(usage.peak_mb < 4000)]


def rows() -> Iterator[Row]:
    yield from study_of(round(N_SUBJECTS / 10))
    yield from map(_a_night, ("keep", "discard"))
