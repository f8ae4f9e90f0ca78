"""Ordinary studies, which spend little time on decomposing, against an earlier commit."""

import json
import os
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mne
import numpy as np

from benchmarks.common import (
    CHECKOUT,
    EARLIER_COMMIT,
    SHARED,
    Row,
    Usage,
    checkout_of,
    duration,
    eeg,
    run_python,
    verdict,
)

_EMD = {"emd": {"stop": "fixed"}}
_CHANNELS = [
    "F7",
    "F3",
    "F4",
    "F8",
    "T7",
    "C3",
    "Cz",
    "C4",
    "T8",
    "P7",
    "P3",
    "Pz",
    "P4",
    "P8",
    "O1",
    "O2",
]
_BONN_SFREQ = 173.61
_FIRST_CALL = """
import numpy, hhtcore
hhtcore.emd(numpy.random.default_rng(0).standard_normal(({}, 1000)), stop="fixed", n_threads=1)
"""


def _raw(microvolts: np.ndarray, names: list[str], sfreq: float) -> mne.io.RawArray:
    return mne.io.RawArray(1e-6 * microvolts, mne.create_info(names, sfreq, "eeg"), verbose="error")


def write_groups(folder: Path) -> dict[str, Any]:
    """Write 84 made-up subjects in two groups, each a piece of real EEG, and return the config."""
    n_times = 60 * 128
    signals = eeg(64, 21 * n_times)
    (folder / "eeg").mkdir()
    people = ["participant_id,group"]
    for subject in range(84):
        piece, first_channel = divmod(subject, 4)
        microvolts = signals[first_channel::4, piece * n_times : (piece + 1) * n_times]
        _raw(microvolts, _CHANNELS, 128).export(folder / f"eeg/s{subject:02}.edf", verbose="error")
        people.append(f"s{subject:02},{'patient' if piece % 2 else 'control'}")
    (folder / "people.csv").write_text("\n".join(people))
    dataset = {
        "source": "files",
        "files": [str(folder / "eeg/*.edf")],
        "labels": "{subject}.edf",
        "participants": str(folder / "people.csv"),
        "contrasts": {"patients": {"by": "group", "groups": ["patient", "control"]}},
    }
    return {"study": "groups", "datasets": {"groups": dataset}, "methods": _EMD | {"welch": {}}}


def write_bonn(folder: Path, *, as_fif: bool = False) -> dict[str, Any]:
    """Unpack Bonn's text files, and return the config. The earlier commit needs them as FIF."""
    archive = SHARED / "data/bonn/Bonn EEG dataset.zip"
    if not archive.exists():
        sys.exit(f"{archive} is missing. Run `make recordings`, or set HHT_SHARED.")
    with zipfile.ZipFile(archive) as files:
        files.extractall(folder / "bonn")
    dataset: dict[str, Any] = {"source": "files"}
    if as_fif:
        for text in sorted(folder.glob("bonn/*/*")):
            raw = _raw(np.loadtxt(text)[None], ["EEG"], _BONN_SFREQ)
            raw.save(text.with_name(f"{text.stem}_raw.fif"), verbose="error")
        dataset |= {"files": [str(folder / "bonn/*/*.fif")], "labels": "{task}/{subject}_raw.fif"}
    else:
        dataset |= {"files": [str(folder / "bonn/*/*")], "labels": "{task}/{subject}"}
        dataset |= {"numeric_files": {"sfreq": _BONN_SFREQ}, "unit": "uV"}
    return {"study": "bonn", "datasets": {"bonn": dataset}, "methods": _EMD}


def _run_study(checkout: Path, config: dict[str, Any], folder: Path) -> Usage:
    """Run a study to its report, after a tiny study that compiles the same kernels."""

    def run(settings: dict[str, Any], project: Path) -> Usage:
        project.mkdir(parents=True)
        path = project / "study.json"
        path.write_text(json.dumps(settings))
        return run_python("-m", "hhtcore", "run", "--configfile", path, "-d", project, cwd=checkout)

    tiny = {"datasets": {"tiny": {"source": "simulated", "subjects": [1]}}}
    run(config | tiny, folder.with_suffix(".tiny"))
    return run(config, folder)


def _saving(work: str, before: float, now: float, target: float) -> Row:
    value = f"{duration(now)} against {duration(before)}: {before / now:.1f}x less"
    return [work, value, f"{target}x", verdict(before / now >= target)]


def _groups(earlier: Path, folder: Path) -> Iterator[Row]:
    config = write_groups(folder)
    before = _run_study(earlier, config, folder / "before")
    now = _run_study(CHECKOUT, config, folder / "now")
    yield _saving("84 subjects with a contrast, to the report: CPU", before.cpu, now.cpu, 3)
    yield ["Cores at work", f"{now.cpu / now.seconds:.1f} of {os.cpu_count()}", "", ""]


def _bonn(earlier: Path, folder: Path) -> Iterator[Row]:
    before = _run_study(earlier, write_bonn(folder / "fif", as_fif=True), folder / "before")
    now = _run_study(CHECKOUT, write_bonn(folder / "text"), folder / "now")
    yield _saving("Bonn's 500 files, to the report: CPU", before.cpu, now.cpu, 4)
    yield ["Cores at work", f"{now.cpu / now.seconds:.1f} of {os.cpu_count()}", "", ""]
    megabytes = (folder / "now/results/bonn/report.html").stat().st_size / 1e6
    yield ["Bonn's report", f"{megabytes:.1f} MB", "10 MB", verdict(megabytes < 10)]


def _first_call(earlier: Path, folder: Path) -> Iterator[Row]:
    """The target of 8 s is for a machine on which the earlier commit takes 17 s."""
    for n_signals in 1, 64:
        code, seconds = _FIRST_CALL.format(n_signals), []
        for checkout in earlier, CHECKOUT:
            cache = tempfile.mkdtemp(dir=folder)
            seconds.append(run_python("-c", code, cwd=checkout, NUMBA_CACHE_DIR=cache).cpu)
        before, now = seconds
        yield _saving(f"The first `emd` call, on {n_signals} x 1000: CPU", before, now, 2.1)


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        earlier = checkout_of(EARLIER_COMMIT, Path(name))
        for section in _groups, _bonn, _first_call:
            yield from section(earlier, Path(tempfile.mkdtemp(dir=name)))
