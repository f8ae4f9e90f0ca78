"""Whole studies, against a plain script and against the first release."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.common import (
    CHECKOUT,
    SHARED,
    Row,
    best_times_in_checkouts,
    checkout_of,
    duration,
    eeg,
    run_python,
    verdict,
)

_SUBJECTS = [1, 7, 16, 23, 29, 33, 38, 41, 44, 57, 62, 66]
_FIRST_RELEASE = "8c6b611"
_MIRROR = f"mirror={SHARED / 'data'}"


def _against_a_script(folder: Path) -> Row:
    dataset = {
        "source": "gtn",
        "subjects": _SUBJECTS,
        "channels": ["Fz", "Cz", "Pz"],
        "filter": {"highpass": 0.3, "lowpass": 30},
        "resample": 250,
        "epochs": {"tmin": -0.1, "tmax": 1.0, "baseline": [-0.1, 0]},
    }
    config = folder / "study.json"
    config.write_text(
        json.dumps({"datasets": {"gtn": dataset}, "methods": {"emd": {"stop": "fixed"}}})
    )
    files = [SHARED / f"data/gtn/sub-{n}/eeg/sub-{n}_eeg.vhdr" for n in _SUBJECTS]
    study = ["-m", "hhtcore", "run", "tables", "--cores", 1, "--configfile", config]
    script_seconds, study_seconds = [], []
    for turn in range(3):  # the first turn may have to compile
        script_seconds.append(
            run_python(CHECKOUT / "benchmarks/plain_study.py", *files, cwd=folder).cpu
        )
        study_seconds.append(run_python(*study, "-d", folder / str(turn), "--config", _MIRROR).cpu)
    ratio = min(study_seconds) / min(script_seconds)
    times = duration(min(script_seconds)), duration(min(study_seconds))
    work = "12 `gtn` subjects, EMD with 10 sifts, to the tables"
    return [work, "a plain script", *times, f"{ratio:.2f}x the CPU", "1.5x", verdict(ratio <= 1.5)]


def _p300_seconds(checkout: Path, config: Path, folder: Path) -> float:
    def run(*arguments: object) -> float:
        options = ["--configfile", config, "--config", _MIRROR]
        return run_python(
            "-m", "snakemake", *arguments, "--cores", "all", *options, cwd=checkout
        ).cpu

    run("--until", "compile", "-d", folder / "kernels")
    return run("-d", folder / "study")


def _memd_against_the_release(folder: Path) -> Row:
    call, release = "memd(x, n_threads=1)", checkout_of(_FIRST_RELEASE, folder)
    before, now = best_times_in_checkouts(eeg(64, 9600), (release, call), (CHECKOUT, call))
    work, against = "Default MEMD of 64 x 9600", f"commit {_FIRST_RELEASE}"
    times = duration(before), duration(now)
    return [work, against, *times, f"{before / now:.1f}x less", "2x", verdict(before / now >= 2)]


def _against_the_release(folder: Path) -> Row:
    release = checkout_of(_FIRST_RELEASE, folder)
    config = release / "config/p300.yaml"
    before = _p300_seconds(release, config, folder / "before")
    now = _p300_seconds(CHECKOUT, config, folder / "now")
    times = duration(before), duration(now)
    ratio = before / now
    work = "That commit's `config/p300.yaml`, to the report"
    return [
        work,
        f"commit {_FIRST_RELEASE}",
        *times,
        f"{ratio:.1f}x less",
        "3.5x",
        verdict(ratio >= 3.5),
    ]


def rows() -> Iterator[Row]:
    for row in _memd_against_the_release, _against_a_script, _against_the_release:
        with tempfile.TemporaryDirectory() as name:
            yield row(Path(name))
