"""What the calibration adds to the CPU time of the shipped studies."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.common import CHECKOUT, SHARED, Row, duration, run_python, verdict


def _seconds(name: str, folder: Path, *changes: str) -> float:
    options = ["--configfile", CHECKOUT / f"config/{name}.yaml", "-d", folder, "--cores", 1]
    settings = ["--config", f"mirror={SHARED / 'data'}", *changes]
    return run_python("-m", "hhtcore", "run", *options, *settings).cpu


def rows() -> Iterator[Row]:
    for name in "config", "physionet", "arithmetic":
        with tempfile.TemporaryDirectory() as folder:
            _seconds(name, Path(folder, "compiling"))
            plain = _seconds(name, Path(folder, "off"), "calibration=false")
            added = _seconds(name, Path(folder, "on")) - plain
        value = f"{added:.1f} s, on top of {duration(plain)}"
        yield [f"`{name}.yaml`", value, "10 %, or 10 s", verdict(added <= max(0.1 * plain, 10))]
