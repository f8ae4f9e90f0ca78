"""``python -m benchmarks [SECTION ...]`` prints each section as a Markdown table."""

import os
import platform
import sys
from importlib import import_module
from pathlib import Path

SECTIONS = {
    "peers": ["Work", "Against", "Theirs", "Ours", "Ratio", "Target", ""],
    "scaling": ["Measure", "Value", "Target", ""],
    "studies": ["Study", "Against", "Their CPU", "Our CPU", "Ratio", "Target", ""],
    "ordinary": ["Measure", "Value", "Target", ""],
    "ensembles": ["Measure", "Value", "Target", ""],
    "jobs": ["Measure", "Value", "Target", ""],
    "costs": ["Variant", "CPU, method", "CPU, whole jobs", "Disk", "Full dataset: CPU", "Disk"],
    "scale": ["Measure", "Value", "Target", ""],
    "calibration": ["Study", "CPU for the calibration", "Target", ""],
    "checksums": ["Steps from the file to the tables", "Time for checksums", "Target", ""],
    "truths": ["Studies in which", "Value", "Target", ""],
    "whole": ["Measure", "Value", "Target", ""],
}
"""The column headings of each section. A section is a module of that name with `rows()`."""
_ON_REQUEST = ("whole",)
"""These sections are so slow that they run only if they are named."""


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.partition(": ")[2] for line in lines if line.startswith("model name"))
    return next(names, platform.machine())


def main(names: list[str]) -> None:
    if set(names) - set(SECTIONS):
        sys.exit(f"The sections are {', '.join(SECTIONS)}.")
    for library in ("OMP", "OPENBLAS", "MKL", "RAYON"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    print(f"{_processor()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    if not names:
        names = [name for name in SECTIONS if name not in _ON_REQUEST]
    for name in names:
        print(f"\n| {' | '.join(SECTIONS[name])} |\n{'| --- ' * len(SECTIONS[name])}|")
        for row in import_module(f"benchmarks.{name}").rows():
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
